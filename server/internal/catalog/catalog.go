// Package catalog is what a node knows: the store's opaque records as trees,
// headers and fraud proofs. Every change goes through it, and it tells listeners.
package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/store"
)

// A Catalog is safe for concurrent use. What it lacks gives store.ErrNotFound.
type Catalog struct {
	Store   store.Store
	Log     *slog.Logger
	Metrics *metrics.Metrics

	files    map[core.Hash]*store.File
	verified *lru.Cache[core.Hash, []byte]    // proofs
	damaged  *lru.Cache[core.Hash, time.Time] // when a proof was last found so
	loading  chan struct{}                    // holds a token while a proof is read

	// changing makes each change and its announcement one step.
	changing  sync.Mutex
	listeners []func(wire.Message)
	length    atomic.Uint64 // of the chain, as announced
	doubtful  bool          // a failed write may have stored a header after all
	unread    store.Changes // evidence that a poll found, but that could not be read

	mu             sync.RWMutex
	expected       map[core.Hash]*core.Header
	convicted      map[core.Hash]uint64 // heights; announced, or in the store from the start
	unsaved        map[core.Hash][]byte
	inChain, aside Convictions
	equivocation   *wire.Equivocation
}

// New reads what it must of a store, which stays the caller's to close.
func New(ctx context.Context, s store.Store, log *slog.Logger, m *metrics.Metrics) (*Catalog, error) {
	c := &Catalog{
		Store: s, Log: log, Metrics: m, files: map[core.Hash]*store.File{},
		loading:  make(chan struct{}, 1),
		expected: map[core.Hash]*core.Header{}, convicted: map[core.Hash]uint64{}, unsaved: map[core.Hash][]byte{},
	}
	c.verified, _ = lru.New[core.Hash, []byte](cachedProofs) // fails only for a size below 1
	c.damaged, _ = lru.New[core.Hash, time.Time](cachedProofs)
	head, err := c.Head(ctx)
	if err == nil {
		c.setLength(head.Height + 1)
	} else if !errors.Is(err, store.ErrNotFound) {
		return nil, fmt.Errorf("read the head of the chain: %w", err)
	}
	if err := c.loadConvictions(ctx); err != nil {
		return nil, fmt.Errorf("list the fraud proofs: %w", err)
	}
	if err := c.loadEquivocation(ctx); err != nil {
		c.PassOver(fmt.Errorf("evidence of equivocation: %w", err))
	}
	return c, nil
}

// Listen has hear called with each new wire.Proof, wire.Headers and
// wire.Equivocation, in order. It must not block, or change the catalog.
func (c *Catalog) Listen(hear func(wire.Message)) {
	c.changing.Lock()
	defer c.changing.Unlock()
	c.listeners = append(c.listeners, hear)
}

func (c *Catalog) announce(news wire.Message) {
	for _, hear := range c.listeners {
		hear(news)
	}
}

// PassOver reports a record that cannot be read, and that work goes on without.
func (c *Catalog) PassOver(err error) {
	c.Log.Error("passed over a bad record", "error", err)
	c.Metrics.BadRecords.Inc()
}

// Knows reports whether the node has the block or a header for it.
func (c *Catalog) Knows(ctx context.Context, commitment core.Hash) (bool, error) {
	if header, err := c.HeaderOf(ctx, commitment); header != nil || err != nil {
		return header != nil, err
	}
	return c.HasTree(ctx, commitment)
}

// Refresh announces what another process has added to the store, and finishes
// what a failed write left undone. Call it about once a second.
func (c *Catalog) Refresh(ctx context.Context) error {
	changes, err := c.Store.Poll(ctx)
	if err != nil {
		return err
	}
	c.changing.Lock()
	defer c.changing.Unlock()
	err = c.announceEvidence(ctx, changes)
	for _, stored := range changes.Headers {
		if header, err := core.ParseHeader(stored.Bytes); err != nil {
			c.PassOver(fmt.Errorf("header %d: %w", stored.Height, err))
		} else {
			c.announceHeader(ctx, header)
		}
	}
	return errors.Join(err, c.resolveDoubt(ctx), c.saveProofs(ctx))
}

// announceEvidence keeps what it cannot read for next time, since a poll reports
// each change only once.
func (c *Catalog) announceEvidence(ctx context.Context, changes store.Changes) (failure error) {
	unread := &c.unread
	unread.Convicted = slices.DeleteFunc(append(unread.Convicted, changes.Convicted...), func(commitment core.Hash) bool {
		err := c.announceStoredProof(ctx, commitment)
		failure = cmp.Or(failure, err)
		return err == nil
	})
	if unread.Evidence = append(unread.Evidence, changes.Evidence...); len(unread.Evidence) > 0 {
		if err := c.loadEquivocation(ctx); err != nil {
			return cmp.Or(failure, err)
		}
		unread.Evidence = nil
	}
	return failure
}

// Close closes the files that AddFile opened.
func (c *Catalog) Close() {
	for _, file := range c.files {
		_ = file.Close()
	}
}
