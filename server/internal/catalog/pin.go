package catalog

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/verifier"
)

// Pin says which key signs each height. It refuses a store that holds a header which
// the pin rejects, and says what to do. Call it before any header is added.
//
// A catalog that is given no pin uses the store's, or takes the chain to have one key.
func (c *Catalog) Pin(ctx context.Context, chain verifier.Chain) error {
	if err := c.checkHeaders(ctx, chain); err != nil {
		return err
	}
	c.changing.Lock()
	defer c.changing.Unlock()
	c.pin.Store(&chain)
	if c.storedPin != "" {
		if err := c.savePin(ctx); err != nil && !errors.Is(err, store.ErrReadOnly) {
			return err
		}
	}
	return c.loadCases(ctx)
}

// keyAt returns the place in the pin of the key that signs a height.
func (c *Catalog) keyAt(height uint64) int {
	if pin := c.pin.Load(); pin != nil {
		return pin.KeyAt(height)
	}
	return 0
}

// rejects reports whether the pin is known, and the key for the header's height did not sign it.
func (c *Catalog) rejects(header core.Header) bool {
	pin := c.pin.Load()
	return pin != nil && signerOf(header, *pin) != pin.KeyAt(header.Height)
}

// savePin tells replicas where the keys change.
func (c *Catalog) savePin(ctx context.Context) error {
	text := c.pin.Load().Pin()
	if text == c.storedPin {
		return nil
	}
	if err := c.Store.PutPin(ctx, text); err != nil {
		return fmt.Errorf("store the pin: %w", err)
	}
	c.storedPin = text
	return nil
}

func (c *Catalog) loadPin(ctx context.Context) error {
	text, err := c.Store.Pin(ctx)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	if err == nil {
		c.takeStoredPin(text)
	}
	return err
}

func (c *Catalog) takeStoredPin(text string) {
	c.storedPin = text
	chain, err := verifier.ParsePin(text)
	if err != nil {
		c.PassOver(fmt.Errorf("the stored pin: %w", err))
		return
	}
	c.pin.Store(&chain)
}

const noSigner = -1

// signerOf returns the place of the key that signed a header, whatever its height.
func signerOf(header core.Header, chain verifier.Chain) int {
	return slices.IndexFunc(chain.Keys(), func(key verifier.Key) bool {
		return ed25519.Verify(key.Public[:], header.Signed(), header.Signature[:])
	})
}

// checkHeaders reads only the two ends of each key's heights. The store was written
// under some pin, in which each key signs one unbroken run.
func (c *Catalog) checkHeaders(ctx context.Context, chain verifier.Chain) error {
	keys := chain.Keys()
	for i, key := range keys {
		end := c.Length()
		if i+1 < len(keys) {
			end = min(end, keys[i+1].From)
		}
		rejected, err := c.firstRejected(ctx, key.From, end, func(h core.Header) bool { return chain.Header(h) == nil })
		if err != nil {
			c.PassOver(err) // one damaged header must not keep the rest from being served
		} else if rejected != nil {
			return c.explainRejection(ctx, chain, *rejected)
		}
	}
	_, err := c.HeadOf(ctx, chain)
	return err
}

// firstRejected returns the lowest header from one height up to another that is not
// accepted, or nil. If the first is accepted, so must all be up to some height, and none after.
func (c *Catalog) firstRejected(ctx context.Context, from, end uint64, accepted func(core.Header) bool) (*core.Header, error) {
	var rejected *core.Header
	for probe := from; from < end; {
		headers, err := c.Headers(ctx, probe, 1)
		if err != nil {
			return nil, fmt.Errorf("check header %d against the pin: %w", probe, err)
		}
		if len(headers) == 0 {
			return nil, fmt.Errorf("check header %d against the pin: %w", probe, store.ErrNotFound)
		}
		if accepted(headers[0]) {
			from = probe + 1
		} else {
			rejected, end = &headers[0], probe
		}
		if rejected == nil {
			probe = end - 1
		} else {
			probe = from + (end-from)/2
		}
	}
	return rejected, nil
}

// explainRejection gives two ways out: the pin that fits the store, and a store that fits the pin.
func (c *Catalog) explainRejection(ctx context.Context, chain verifier.Chain, header core.Header) error {
	const otherChain = "the store belongs to another key or chain id"
	height, keys := header.Height, chain.Keys()
	if header.ChainID != chain.ID {
		return fmt.Errorf("%s: header %d has the chain id %q, not %q. Correct --chain-id, or give an empty --store", otherChain, height, header.ChainID, chain.ID)
	}
	if height == 0 {
		return fmt.Errorf("%s: header 0 is not signed by %s. Begin --producer with the chain's first key, or give an empty --store", otherChain, core.Hash(chain.Producer))
	}

	owner, signer := chain.KeyAt(height), signerOf(header, chain)
	var correction string
	switch {
	case signer == noSigner:
		correction = fmt.Sprintf("--producer must list the key that signed it, as KEY@%d", height)
	case signer > owner:
		correction = fmt.Sprintf("--producer must say %s@%d", core.Hash(keys[signer].Public), height)
	default:
		successor, err := c.firstRejected(ctx, height, c.Length(), func(h core.Header) bool { return signerOf(h, chain) == signer })
		if err != nil {
			return err
		}
		end := c.Length()
		if successor != nil {
			end = successor.Height
		}
		correction = fmt.Sprintf("the key before it signed up to height %d, so --producer must say %s@%d", end-1, core.Hash(keys[owner].Public), end)
	}
	return fmt.Errorf("the store holds a header at height %d that the pin rejects: it is not signed by %s. Nothing is rolled back. "+
		"If the pin is right, the store holds another branch: give an empty --store, or a backup from before that height. If the store is right, %s",
		height, core.Hash(keys[owner].Public), correction)
}
