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
	"github.com/pcmt/pcmt/verifier"
)

// A Catalog is safe for concurrent use. What it lacks gives store.ErrNotFound.
type Catalog struct {
	Store   store.Store
	Log     *slog.Logger
	Metrics *metrics.Metrics

	files     map[core.Hash]*store.File
	verified  *lru.Cache[core.Hash, []byte]    // proofs
	damaged   *lru.Cache[core.Hash, time.Time] // when a proof was last found so
	audited   *lru.Cache[core.Hash, struct{}]
	unaudited *lru.Cache[core.Hash, time.Time] // when the store last said so
	loading   chan struct{}                    // holds a token while a proof is read

	pin          atomic.Pointer[verifier.Chain] // nil if unknown
	writerAudits atomic.Bool

	// changing makes each change and its announcement one step.
	changing     sync.Mutex
	listeners    []func(wire.Message)
	length       atomic.Uint64 // of the chain, as announced
	doubtful     bool          // a failed write may have stored a header after all
	storedPin    string
	unsavedSlots map[store.Slot]bool
	unfiled      map[core.Hash]bool // convicted blocks whose headers could not be read
	unread       unread

	mu        sync.RWMutex
	expected  map[core.Hash][]core.Header // the lowest under each key
	convicted map[core.Hash]uint64        // heights; announced, or in the store from the start
	unsaved   map[core.Hash][]byte
	cases     Cases
}

// unread is the evidence that a poll found, until it has been read.
type unread struct {
	proofs []core.Hash
	slots  bool
	pin    bool // it changed, so the cases must be filed again
}

// New reads what it must of a store, which stays the caller's to close.
func New(ctx context.Context, s store.Store, log *slog.Logger, m *metrics.Metrics) (*Catalog, error) {
	c := &Catalog{
		Store: s, Log: log, Metrics: m, files: map[core.Hash]*store.File{},
		loading: make(chan struct{}, 1), unsavedSlots: map[store.Slot]bool{}, unfiled: map[core.Hash]bool{},
		expected: map[core.Hash][]core.Header{}, convicted: map[core.Hash]uint64{}, unsaved: map[core.Hash][]byte{},
	}
	c.verified, _ = lru.New[core.Hash, []byte](cachedProofs) // fails only for a size below 1
	c.damaged, _ = lru.New[core.Hash, time.Time](cachedProofs)
	c.audited, _ = lru.New[core.Hash, struct{}](cachedAudits)
	c.unaudited, _ = lru.New[core.Hash, time.Time](cachedAudits)
	head, err := c.Head(ctx)
	if err == nil {
		c.setLength(head.Height + 1)
	} else if !errors.Is(err, store.ErrNotFound) {
		return nil, fmt.Errorf("read the head of the chain: %w", err)
	}
	if err := c.loadPin(ctx); err != nil {
		return nil, fmt.Errorf("read the stored pin: %w", err)
	}
	if err := c.loadCases(ctx); err != nil {
		return nil, err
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
	c.fileUnfiled(ctx)
	return errors.Join(err, c.resolveDoubt(ctx), c.saveProofs(ctx), c.saveSlots(ctx))
}

// announceEvidence keeps what it cannot read for next time, since a poll reports
// each change only once.
func (c *Catalog) announceEvidence(ctx context.Context, changes store.Changes) (failure error) {
	unread := &c.unread
	if changes.Pin != "" {
		c.takeStoredPin(changes.Pin)
		unread.pin = true
	}
	unread.proofs = append(unread.proofs, changes.Convicted...)
	// A slot can show before the proof that it refers to, so a proof has them read again.
	if len(changes.Evidence) > 0 || len(unread.proofs) > 0 {
		unread.slots = true
	}

	unread.proofs = slices.DeleteFunc(unread.proofs, func(commitment core.Hash) bool {
		err := c.announceStoredProof(ctx, commitment)
		failure = cmp.Or(failure, err)
		return err == nil
	})
	var err error
	switch {
	case unread.pin:
		err = c.loadCases(ctx)
	case unread.slots:
		err = c.loadSlots(ctx)
	}
	if err == nil {
		unread.pin, unread.slots = false, false
	}
	return cmp.Or(failure, err)
}

// Close closes the files that AddFile opened.
func (c *Catalog) Close() {
	for _, file := range c.files {
		_ = file.Close()
	}
}
