package producer

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
)

// BatchConfig sets up a Batcher. Every field is above zero.
type BatchConfig struct {
	BlockTime      time.Duration
	BlockBytes     int64
	NamespaceBytes int64 // in one block, unless they are all of one blob
	WaitingBytes   int64
	WaitingBlobs   int
}

var errStopped = limits.Refuse(wire.Busy, "shutdown", "the producer is shutting down")

// A Batcher gathers submitted blobs into blocks, which it seals one at a time. Each
// namespace keeps its order of arrival. It is safe for concurrent use.
type Batcher struct {
	producer *Producer
	config   BatchConfig
	room     room
	wake     chan struct{}

	mu      sync.Mutex
	batches []*batch // that wait, oldest first; all but the last are due
	hurried bool
	stopped bool
}

// A batch is the blobs of one block. It takes more until it is sealed.
type batch struct {
	bundles    []*bundle
	total      load
	namespaces map[blob.Namespace]load
	due        bool // it waits only for its turn, and not for the block time
}

// NewBatcher returns a Batcher that seals nothing until Run.
func NewBatcher(p *Producer, config BatchConfig) *Batcher {
	return &Batcher{
		producer: p, config: config, wake: make(chan struct{}, 1),
		room: room{size: load{config.WaitingBlobs, config.WaitingBytes}, held: map[string]load{}},
	}
}

// add puts a bundle in a batch, unless Run has ended.
func (b *Batcher) add(next *bundle) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.stopped {
		return errStopped
	}
	chosen := b.earliestFor(next)
	if chosen == nil {
		b.makeAllDue()
		chosen = &batch{namespaces: map[blob.Namespace]load{}}
		b.batches = append(b.batches, chosen)
	}
	chosen.bundles = append(chosen.bundles, next)
	chosen.total = chosen.total.plus(next.held)
	chosen.namespaces[next.Namespace] = chosen.namespaces[next.Namespace].plus(next.held)

	isFull := !b.config.fitsInBlock(chosen.total.plus(load{blobs: 1}))
	if isFull || b.hurried {
		b.makeAllDue()
	}
	return nil
}

// earliestFor returns the first batch that has room for a bundle, and keeps it behind
// the earlier blobs of its namespace, or nil. So the backlog of one namespace does
// not hold up another.
func (b *Batcher) earliestFor(next *bundle) (earliest *batch) {
	for i := len(b.batches) - 1; i >= 0; i-- {
		candidate := b.batches[i]
		earlier, hasNamespace := candidate.namespaces[next.Namespace]
		staysReadable := !hasNamespace || earlier.plus(next.held).inBlock() <= b.config.NamespaceBytes
		if staysReadable && b.config.fitsInBlock(candidate.total.plus(next.held)) {
			earliest = candidate
		}
		if hasNamespace {
			break
		}
	}
	return earliest
}

func (c BatchConfig) fitsInBlock(l load) bool {
	return l.blobs <= blob.MaxCount && blob.HeadSize+l.inBlock() <= c.BlockBytes
}

// makeAllDue is for callers that hold b.mu.
func (b *Batcher) makeAllDue() {
	if len(b.batches) == 0 {
		return
	}
	b.batches[len(b.batches)-1].due = true
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

// Hurry seals what waits, and whatever comes later, without regard to the block
// time. It is for a shutdown.
func (b *Batcher) Hurry() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.hurried = true
	b.makeAllDue()
}

// Run seals blocks until ctx ends, and then refuses whatever is left.
func (b *Batcher) Run(ctx context.Context) {
	defer b.stop()
	pace := time.NewTicker(b.config.BlockTime)
	defer pace.Stop()
	for {
		select {
		case <-pace.C:
			b.mu.Lock()
			b.makeAllDue()
			b.mu.Unlock()
		case <-b.wake:
		case <-ctx.Done():
			return
		}
		for due := b.nextDue(); due != nil; due = b.nextDue() {
			b.seal(ctx, due)
		}
	}
}

func (b *Batcher) nextDue() *batch {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.batches) == 0 || !b.batches[0].due {
		return nil
	}
	first := b.batches[0]
	b.batches = slices.Delete(b.batches, 0, 1)
	return first
}

func (b *Batcher) seal(ctx context.Context, due *batch) {
	ids, err := b.producer.seal(ctx, due.blobs())
	switch {
	case errors.Is(err, context.Canceled): // signing is never cancelled, so no header was written
		due.fail(errStopped)
	case err != nil:
		b.producer.catalog.Log.Error("cannot seal a block", "blobs", due.total.blobs, "error", err)
		due.fail(err)
	default:
		for _, u := range due.bundles {
			count := u.held.blobs
			u.finish(ids[:count:count], nil)
			ids = ids[count:]
		}
	}
}

func (t *batch) blobs() []receivedBlob {
	blobs := make([]receivedBlob, 0, t.total.blobs)
	for _, u := range t.bundles {
		blobs = append(blobs, u.blobs...)
	}
	return blobs
}

func (t *batch) fail(err error) {
	for _, u := range t.bundles {
		u.finish(nil, err)
	}
}

func (b *Batcher) stop() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, waiting := range b.batches {
		waiting.fail(errStopped)
	}
	b.batches, b.stopped = nil, true
}
