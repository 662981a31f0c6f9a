package catalog

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/store"
)

// offChain is the height of a convicted block that the stored chain does not hold.
const offChain = math.MaxUint64

// Convictions lists the headers of the lowest convicted blocks, ascending. Those
// after the first stand in for a proof that is damaged. A list is never changed
// in place, so readers can keep it.
type Convictions []core.Header

const listedConvictions = 16

// with reports false if the list has that height already, or is full of lower ones.
func (list Convictions) with(header core.Header) (Convictions, bool) {
	at, listed := slices.BinarySearchFunc(list, header, func(a, b core.Header) int { return cmp.Compare(a.Height, b.Height) })
	if listed || at == listedConvictions {
		return list, false
	}
	longer := slices.Concat(list[:at], Convictions{header}, list[at:])
	return longer[:min(len(longer), listedConvictions)], true
}

func (list Convictions) without(unwanted func(core.Header) bool) Convictions {
	return slices.DeleteFunc(slices.Clone(list), unwanted)
}

func (list Convictions) beginsWith(commitment core.Hash) bool {
	return len(list) > 0 && list[0].Commitment == commitment
}

// IsConvicted reports whether a proof has been announced, or was in the store from
// the start. It does not read the proof.
func (c *Catalog) IsConvicted(commitment core.Hash) bool {
	c.mu.RLock()
	defer c.mu.RUnlock()
	_, convicted := c.convicted[commitment]
	return convicted
}

// Evidence is Proof with a header of the block, if there is one.
func (c *Catalog) Evidence(ctx context.Context, commitment core.Hash) (wire.Proof, error) {
	proof, err := c.Proof(ctx, commitment)
	if err != nil {
		return wire.Proof{}, err
	}
	header := cmp.Or(c.storedHeaderOrNil(ctx, commitment), c.asideHeaderOf(commitment))
	return wire.Proof{Header: header, Proof: proof}, nil
}

func (c *Catalog) asideHeaderOf(commitment core.Hash) *core.Header {
	for _, against := range c.Cases() {
		for _, header := range against.Aside {
			if header.Commitment == commitment {
				return &header
			}
		}
	}
	return nil
}

// storedHeaderOrNil keeps an unreadable header from holding back a proof.
func (c *Catalog) storedHeaderOrNil(ctx context.Context, commitment core.Hash) *core.Header {
	header, err := c.StoredHeaderOf(ctx, commitment)
	if err != nil {
		c.PassOver(fmt.Errorf("header of %s: %w", commitment, err))
	}
	return header
}

// headerToFile is storedHeaderOrNil for a block whose conviction is being filed. After
// a failure, Refresh tries again.
func (c *Catalog) headerToFile(ctx context.Context, commitment core.Hash) *core.Header {
	header, err := c.StoredHeaderOf(ctx, commitment)
	if err != nil {
		c.PassOver(fmt.Errorf("header of %s: %w", commitment, err))
		c.unfiled[commitment] = true
	}
	return header
}

// fileUnfiled says nothing of a header that still cannot be read, since that has been reported.
func (c *Catalog) fileUnfiled(ctx context.Context) {
	for commitment := range c.unfiled {
		header, err := c.StoredHeaderOf(ctx, commitment)
		if err != nil {
			continue
		}
		delete(c.unfiled, commitment)
		if header != nil {
			c.accuse(ctx, *header)
		}
	}
}

// Accuse holds a signed header against its key, if its block is convicted. Refresh
// repeats a failed write.
func (c *Catalog) Accuse(ctx context.Context, header core.Header) error {
	if !c.IsConvicted(header.Commitment) {
		return nil
	}
	c.changing.Lock()
	defer c.changing.Unlock()
	c.accuse(ctx, header)
	return c.saveSlots(ctx)
}

// accuse repeats a proof with a header that came after it, since followers need the
// two together to stop.
func (c *Catalog) accuse(ctx context.Context, header core.Header) {
	if !c.IsConvicted(header.Commitment) {
		return
	}
	if lowest := c.file(header, c.storedHeaderOrNil(ctx, header.Commitment)); !lowest {
		return
	}
	proof, err := c.Proof(ctx, header.Commitment)
	if err != nil {
		c.PassOver(err)
		return
	}
	c.announce(wire.Proof{Header: &header, Proof: proof})
}

func (c *Catalog) announceStoredProof(ctx context.Context, commitment core.Hash) error {
	proof, err := c.Proof(ctx, commitment)
	if err == nil {
		c.announceProof(ctx, commitment, proof, nil, false)
	}
	return err
}

// announceProof sends a new or repaired proof once, and again with each other header
// of the block that is the lowest against its key.
func (c *Catalog) announceProof(ctx context.Context, commitment core.Hash, proof []byte, signed []core.Header, repaired bool) {
	stored := c.headerToFile(ctx, commitment)
	if stored != nil {
		signed = slices.Concat([]core.Header{*stored}, signed)
	}
	owed := c.noteConvicted(commitment) || repaired
	if owed {
		c.Log.Warn("block convicted of incorrect coding", "commitment", commitment)
	}
	for _, header := range signed {
		if lowest := c.file(header, stored); lowest || owed {
			c.announce(wire.Proof{Header: &header, Proof: proof})
			owed = false
		}
	}
	if owed {
		c.announce(wire.Proof{Proof: proof})
	}
}

func (c *Catalog) noteConvicted(commitment core.Hash) (news bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if _, known := c.convicted[commitment]; known {
		return false
	}
	c.convicted[commitment] = offChain
	c.Metrics.Convicted.Set(float64(len(c.convicted)))
	return true
}

// file puts a convicted block's header in the case against its key. It takes the
// block's lowest stored header too, if there is one. It reports whether the header
// is now the lowest of its list, and has not gone out before.
func (c *Catalog) file(header core.Header, stored *core.Header) (news bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := c.keyAt(header.Height)
	against := &c.cases[key]
	var added bool
	switch {
	case stored != nil && stored.Hash() == header.Hash():
		c.convicted[header.Commitment] = header.Height
		told := slices.Contains(against.Aside, header)
		against.Aside = against.Aside.without(func(h core.Header) bool { return h == header })
		against.InChain, added = against.InChain.with(header)
		return added && !told && against.InChain[0] == header
	case stored != nil && stored.Height <= header.Height && c.keyAt(stored.Height) == key:
		return false // the stored header says all that this one does
	}
	against.Aside, added = against.Aside.with(header)
	if added {
		c.unsavedSlots[store.Slot{Kind: store.ConvictedAside, Key: key}] = true
	}
	return added && against.Aside[0] == header
}

func (c *Catalog) loadConvictions(ctx context.Context) error {
	convicted, err := c.Store.Convicted(ctx)
	for _, commitment := range convicted {
		c.noteConvicted(commitment)
		if stored := c.headerToFile(ctx, commitment); stored != nil {
			c.file(*stored, stored)
		}
	}
	return err
}
