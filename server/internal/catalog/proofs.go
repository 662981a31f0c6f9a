package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/verifier"
)

const (
	cachedProofs = 256
	// ProofMemory bounds each place where proofs are held: the cache, those that
	// the store has not taken, and those that a relay is sending.
	ProofMemory = 4 * wire.MaxPayload
	// damagedFor keeps clients from having a damaged proof checked again and again.
	damagedFor = 5 * time.Second
)

// ErrDamaged marks stored evidence that no longer proves anything.
var ErrDamaged = errors.New("the stored evidence is damaged")

// Proof returns the fraud proof against a block. A client takes a forged proof
// for none at all, so a damaged one is an error here.
func (c *Catalog) Proof(ctx context.Context, commitment core.Hash) ([]byte, error) {
	if proof, ok := c.remembered(commitment); ok {
		return proof, nil
	}
	if !c.IsConvicted(commitment) {
		return c.StoredProof(ctx, commitment) // a cheap miss, unless a poll is about to find it
	}
	// One at a time, so that a crowd shares one copy.
	select {
	case c.loading <- struct{}{}:
		defer func() { <-c.loading }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if proof, ok := c.remembered(commitment); ok {
		return proof, nil
	}
	return c.load(ctx, commitment)
}

func (c *Catalog) remembered(commitment core.Hash) ([]byte, bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if proof, ok := c.unsaved[commitment]; ok {
		return proof, true
	}
	return c.verified.Get(commitment)
}

// load reads a proof that is known to have been there.
func (c *Catalog) load(ctx context.Context, commitment core.Hash) ([]byte, error) {
	damaged := fmt.Errorf("proof against %s: %w", commitment, ErrDamaged)
	if found, ok := c.damaged.Get(commitment); ok && time.Since(found) < damagedFor {
		return nil, damaged
	}
	proof, err := c.StoredProof(ctx, commitment)
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, ErrDamaged) {
		c.damaged.Add(commitment, time.Now())
		c.PassOver(damaged)
		return nil, damaged
	}
	if err == nil {
		c.cache(commitment, proof)
	}
	return proof, err
}

func (c *Catalog) cache(commitment core.Hash, proof []byte) {
	c.verified.Add(commitment, proof)
	for bytesIn(c.verified.Values()) > ProofMemory {
		c.verified.RemoveOldest()
	}
}

func bytesIn(proofs [][]byte) (total int) {
	for _, proof := range proofs {
		total += len(proof)
	}
	return total
}

// StoredProof is Proof, read afresh from the store.
func (c *Catalog) StoredProof(ctx context.Context, commitment core.Hash) ([]byte, error) {
	proof, err := c.Store.Proof(ctx, commitment)
	if err != nil {
		return nil, err
	}
	if conviction, err := verifier.Proof(proof); err != nil || conviction.Commitment != commitment {
		return nil, fmt.Errorf("proof against %s: %w", commitment, ErrDamaged)
	}
	return proof, nil
}

// Saved reports whether a sound proof against the block is in the store.
func (c *Catalog) Saved(ctx context.Context, commitment core.Hash) bool {
	c.mu.RLock()
	unsaved := c.unsaved[commitment] != nil
	c.mu.RUnlock()
	_, err := c.Proof(ctx, commitment)
	return err == nil && !unsaved
}

// AddProof stores and announces a verified proof. If the store fails, that is
// the error, but the proof is announced and served from memory all the same, and
// Refresh keeps trying to store it. It takes any signed headers that came with it.
func (c *Catalog) AddProof(ctx context.Context, commitment core.Hash, proof []byte, signed ...core.Header) error {
	if len(proof) > wire.MaxPayload {
		// It would cost every client its connection. They all refuse such a shape.
		return fmt.Errorf("a proof of %d bytes is over the protocol's limit of %d", len(proof), wire.MaxPayload)
	}
	c.mu.Lock()
	c.unsaved[commitment] = proof // served from now on, however slow the store is
	signed = slices.Concat(signed, c.expected[commitment])
	c.mu.Unlock()
	c.changing.Lock()
	defer c.changing.Unlock()
	repaired := c.damaged.Remove(commitment) // so subscribers may have gone without
	err := c.saveProof(ctx, commitment, proof)
	c.announceProof(ctx, commitment, proof, signed, repaired)
	if err != nil {
		c.trimUnsaved()
		return err
	}
	return c.saveSlots(ctx)
}

// trimUnsaved gives up the highest blocks first, since a key's lowest conviction
// covers them too. They stay convicted, so nobody is told "no proof".
func (c *Catalog) trimUnsaved() {
	c.mu.Lock()
	defer c.mu.Unlock()
	rank := func(commitment core.Hash) uint64 {
		if c.cases.RestsOn(commitment) {
			return 0
		}
		return c.convicted[commitment]
	}
	room := ProofMemory
	for _, commitment := range slices.SortedFunc(maps.Keys(c.unsaved), func(a, b core.Hash) int { return cmp.Compare(rank(a), rank(b)) }) {
		_, announced := c.convicted[commitment]
		if room -= len(c.unsaved[commitment]); room < 0 && announced {
			delete(c.unsaved, commitment)
			c.Log.Error("dropped a fraud proof that the store has not taken, for want of memory", "commitment", commitment, "limit", ProofMemory)
		}
	}
}

func (c *Catalog) saveProof(ctx context.Context, commitment core.Hash, proof []byte) error {
	if err := c.Store.PutProof(ctx, commitment, proof); err != nil {
		return err
	}
	c.cache(commitment, proof)
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.unsaved, commitment)
	return nil
}

func (c *Catalog) saveProofs(ctx context.Context) error {
	c.mu.RLock()
	unsaved := maps.Clone(c.unsaved)
	c.mu.RUnlock()
	for commitment, proof := range unsaved {
		if err := c.saveProof(ctx, commitment, proof); err != nil && !errors.Is(err, store.ErrReadOnly) {
			return err
		}
	}
	return nil
}
