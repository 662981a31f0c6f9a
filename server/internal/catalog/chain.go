package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/verifier"
)

// Head returns the highest header.
func (c *Catalog) Head(ctx context.Context) (core.Header, error) {
	stored, err := c.Store.Head(ctx)
	if err != nil {
		return core.Header{}, err
	}
	return core.ParseHeader(stored.Bytes)
}

// HeadOf returns the head, or nil for an empty chain. It refuses a store that
// holds another chain than the one given.
func (c *Catalog) HeadOf(ctx context.Context, chain verifier.Chain) (*core.Header, error) {
	head, err := c.Head(ctx)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if err := chain.Header(head); err != nil {
		return nil, fmt.Errorf("the store belongs to another key or chain id: its newest %w", err)
	}
	return &head, nil
}

// Headers returns up to limit consecutive headers.
func (c *Catalog) Headers(ctx context.Context, from uint64, limit int) ([]core.Header, error) {
	if limit == 0 {
		return nil, nil
	}
	stored, err := c.Store.Headers(ctx, from, limit)
	if err != nil {
		return nil, err
	}
	headers := make([]core.Header, len(stored))
	for i := range stored {
		if headers[i], err = core.ParseHeader(stored[i].Bytes); err != nil {
			return nil, fmt.Errorf("header %d: %w", stored[i].Height, err)
		}
	}
	return headers, nil
}

// HeaderOf returns a block's lowest stored header, or else one that is expected, or nil.
func (c *Catalog) HeaderOf(ctx context.Context, commitment core.Hash) (*core.Header, error) {
	// Read first: the header may be stored, and no longer expected, in between.
	c.mu.RLock()
	expected := c.expected[commitment]
	c.mu.RUnlock()
	stored, err := c.StoredHeaderOf(ctx, commitment)
	if stored == nil && err == nil && len(expected) > 0 {
		return new(expected[0]), nil
	}
	return stored, err
}

// StoredHeaderOf is HeaderOf for the stored chain alone.
func (c *Catalog) StoredHeaderOf(ctx context.Context, commitment core.Hash) (*core.Header, error) {
	height, err := c.Store.HeightOf(ctx, commitment)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	headers, err := c.Headers(ctx, height, 1)
	if len(headers) == 0 {
		return nil, err
	}
	return &headers[0], nil
}

// Expect notes a signed header that is not stored, and may never be, so that a
// proof against its block is taken and goes out with it. It never waits.
func (c *Catalog) Expect(header core.Header) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.expect(header)
}

// ExpectToo is Expect for a block that is expected already. Otherwise it does nothing.
func (c *Catalog) ExpectToo(header core.Header) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.expected[header.Commitment] != nil {
		c.expect(header)
	}
}

// expect keeps a block's lowest header under each key, in a new list.
func (c *Catalog) expect(header core.Header) {
	headers := slices.Clone(c.expected[header.Commitment])
	sameKey := slices.IndexFunc(headers, func(h core.Header) bool { return c.keyAt(h.Height) == c.keyAt(header.Height) })
	if sameKey < 0 {
		headers = append(headers, header)
	} else if header.Height < headers[sameKey].Height {
		headers[sameKey] = header
	}
	c.expected[header.Commitment] = headers
}

// Unexpect undoes Expect, which bounds nothing itself.
func (c *Catalog) Unexpect(commitment core.Hash) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.expected, commitment)
}

// AddHeader stores the next header, and then announces it.
func (c *Catalog) AddHeader(ctx context.Context, header core.Header) error {
	c.changing.Lock()
	defer c.changing.Unlock()
	if c.keyAt(header.Height) > 0 {
		if err := c.savePin(ctx); err != nil {
			return err
		}
	}
	err := c.Store.PutHeader(ctx, store.Header{Height: header.Height, Commitment: header.Commitment, Bytes: header.Bytes()})
	if err != nil {
		c.doubtful = true
		return err
	}
	c.announceHeader(ctx, header)
	return nil
}

func (c *Catalog) announceHeader(ctx context.Context, header core.Header) {
	c.accuse(ctx, header)
	if header.Height >= c.Length() {
		c.setLength(header.Height + 1)
		c.announce(wire.Headers{Headers: []core.Header{header}})
	}
}

func (c *Catalog) setLength(length uint64) {
	c.length.Store(length)
	c.Metrics.ChainLength.Set(float64(length))
}

func (c *Catalog) resolveDoubt(ctx context.Context) error {
	if !c.doubtful {
		return nil
	}
	head, err := c.Head(ctx)
	if err == nil {
		c.announceHeader(ctx, head)
	} else if !errors.Is(err, store.ErrNotFound) {
		return err
	}
	c.doubtful = false
	return nil
}

// Length counts the headers that have been announced, or were there from the start.
func (c *Catalog) Length() uint64 { return c.length.Load() }
