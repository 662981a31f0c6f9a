package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/store"
)

// A Case is the lowest evidence against one key. Each key has its own, since
// clients stop minding a key once the chain has reached the next.
type Case struct {
	// InChain has the headers that the store finds by their commitments. Aside has
	// the others: a rival's, one that is ahead of the chain, or a block that an earlier
	// key signed too. A producer can sign those for any height, so they must not hide
	// InChain from a client of an earlier release, which minds only its own branch.
	InChain, Aside Convictions
	Equivocation   *wire.Equivocation
}

// Cases has a case, perhaps empty, for each place in the pin.
type Cases [store.MaxKeys]Case

// Cases returns the evidence that a new subscriber must hear.
func (c *Catalog) Cases() Cases {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.cases
}

// RestsOn reports whether a block is a lowest conviction against some key.
func (cases *Cases) RestsOn(commitment core.Hash) bool {
	return slices.ContainsFunc(cases[:], func(against Case) bool {
		return against.InChain.beginsWith(commitment) || against.Aside.beginsWith(commitment)
	})
}

// AddEquivocation announces and stores verified evidence, unless there is some
// against that key at that height or a lower one. Refresh repeats a failed write.
func (c *Catalog) AddEquivocation(ctx context.Context, headers [2]core.Header) error {
	c.changing.Lock()
	defer c.changing.Unlock()
	if !c.noteEquivocation(headers) {
		return nil
	}
	c.unsavedSlots[store.Slot{Kind: store.Equivocation, Key: c.keyAt(headers[0].Height)}] = true
	return c.saveSlots(ctx)
}

func (c *Catalog) noteEquivocation(headers [2]core.Header) (news bool) {
	height := headers[0].Height
	key := c.keyAt(height)
	if known := c.Cases()[key].Equivocation; known != nil && known.Headers[0].Height <= height {
		return false
	}
	evidence := wire.Equivocation{Headers: headers}
	c.mu.Lock()
	c.cases[key].Equivocation = &evidence
	c.mu.Unlock()
	c.Log.Error("the producer signed two headers for one height", "height", height)
	c.Metrics.Equivocation.Set(1)
	c.announce(evidence)
	return true
}

// saveSlots stores what changed in the cases. A slot's record is its headers, end to end.
func (c *Catalog) saveSlots(ctx context.Context) error {
	for slot := range c.unsavedSlots {
		against := c.Cases()[slot.Key]
		headers := []core.Header(against.Aside)
		if slot.Kind == store.Equivocation {
			headers = against.Equivocation.Headers[:]
		}
		var record []byte
		for _, header := range headers {
			record = append(record, header.Bytes()...)
		}
		if err := c.Store.PutEvidence(ctx, slot, record); err != nil && !errors.Is(err, store.ErrReadOnly) {
			return err
		}
		delete(c.unsavedSlots, slot)
	}
	return nil
}

// loadCases files all the stored evidence, by the pin that is now in force.
func (c *Catalog) loadCases(ctx context.Context) error {
	c.dropRejectedEvidence()
	if err := c.loadConvictions(ctx); err != nil {
		return fmt.Errorf("list the fraud proofs: %w", err)
	}
	return c.loadSlots(ctx)
}

// dropRejectedEvidence forgets what a new pin gives to another key. Convictions in
// the chain are then filed again, and the others are no longer evidence.
func (c *Catalog) dropRejectedEvidence() {
	c.mu.Lock()
	defer c.mu.Unlock()
	equivocated := 0.0
	for key := range c.cases {
		against := &c.cases[key]
		misfiled := func(h core.Header) bool { return c.rejects(h) || c.keyAt(h.Height) != key }
		against.InChain = against.InChain.without(misfiled)
		against.Aside = against.Aside.without(misfiled)
		switch {
		case against.Equivocation == nil:
		case misfiled(against.Equivocation.Headers[0]):
			against.Equivocation = nil
			delete(c.unsavedSlots, store.Slot{Kind: store.Equivocation, Key: key})
		default:
			equivocated = 1
		}
	}
	c.Metrics.Equivocation.Set(equivocated)
}

func (c *Catalog) loadSlots(ctx context.Context) error {
	for slot := range store.Slots() {
		record, err := c.Store.Evidence(ctx, slot)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err != nil {
			return fmt.Errorf("read the record %s: %w", slot.Name(), err)
		}
		if err := c.takeRecord(ctx, slot.Kind, record); err != nil {
			c.PassOver(fmt.Errorf("the record %s: %w", slot.Name(), err))
		}
	}
	return nil
}

func (c *Catalog) takeRecord(ctx context.Context, kind store.EvidenceKind, record []byte) error {
	if kind == store.Writer {
		c.writerAudits.Store(string(record) == watcherRole)
		return nil
	}
	headers, err := parseHeaders(record)
	if err != nil {
		return err
	}
	if kind == store.ConvictedAside {
		for _, header := range slices.DeleteFunc(headers, c.rejects) {
			c.accuse(ctx, header)
		}
		return nil
	}
	if len(headers) != 2 || headers[0].Height != headers[1].Height || headers[0].Hash() == headers[1].Hash() {
		return ErrDamaged
	}
	if !slices.ContainsFunc(headers, c.rejects) {
		c.noteEquivocation([2]core.Header(headers))
	}
	return nil
}

func parseHeaders(record []byte) ([]core.Header, error) {
	var headers []core.Header
	for encoded := range slices.Chunk(record, core.HeaderSize) {
		header, err := core.ParseHeader(encoded)
		if err != nil {
			return nil, ErrDamaged
		}
		headers = append(headers, header)
	}
	return headers, nil
}
