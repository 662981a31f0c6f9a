package watcher

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/pcmt/pcmt/core"
)

// The bounds on pending blocks. Neither kind can push the other out.
const (
	maxLinked   = 2 * maxBacklog
	maxUnlinked = 256
)

var tooMany = map[string]error{
	"too-many-pending": fmt.Errorf("more than %d blocks of the chain are pending", maxLinked),
	"too-many-adopted": fmt.Errorf("more than %d blocks are pending only because clients sampled them", maxUnlinked),
}

// track makes a block pending, and queues its first try. If another block of that
// commitment is pending, it returns that one, with the better of the two claims.
func (w *Watcher) track(b *block, lane *queue[*block]) *block {
	w.mu.Lock()
	old := w.pending[b.commitment]
	if old == nil {
		w.pending[b.commitment] = b
		w.Metrics.Pending.Inc()
		w.settleClaim(b, b.claim.Load())
		close(w.arrival)
		w.arrival = make(chan struct{})
		lane.add(b)
	} else {
		b.cancel()
		w.renew(old, b.claim.Load(), lane)
		b = old
	}
	// It goes under the same lock, or two newcomers could both count on its room.
	surplus, reason := w.surplus(b)
	if surplus != nil {
		surplus.putOff.Store(true)
		w.untrack(surplus)
	}
	w.mu.Unlock()
	if surplus != nil {
		w.leaveUnaudited(surplus.header(), reason, tooMany[reason])
	}
	return b
}

func (w *Watcher) renew(b *block, c *claim, lane *queue[*block]) {
	if b.isLinked() {
		return
	}
	if w.settleClaim(b, c); b.isLinked() && w.retries.remove(b) {
		lane.add(b)
	}
}

func (w *Watcher) settleClaim(b *block, c *claim) {
	b.claim.Store(c)
	w.Expect(c.header)
	if w.unlinked[b] = struct{}{}; b.isLinked() {
		delete(w.unlinked, b)
	}
}

// surplus returns the block that must go now that the newcomer is pending, if any.
func (w *Watcher) surplus(newcomer *block) (least *block, reason string) {
	candidates, reason := maps.Keys(w.unlinked), "too-many-adopted"
	if len(w.unlinked) <= maxUnlinked {
		if len(w.pending)-len(w.unlinked) <= maxLinked {
			return nil, ""
		}
		candidates, reason = maps.Values(w.pending), "too-many-pending"
	}
	for b := range candidates {
		// The newcomer's header is about to enter the backlog, if it is linked.
		spare := b.isLinked() == newcomer.isLinked() && b.backlogged.Load() == 0 && (b != newcomer || !b.isLinked())
		if spare && (least == nil || byWorth(b, least) < 0) {
			least = b
		}
	}
	return least, reason
}

// Refetch makes a block of the chain pending again, to replace a damaged copy.
func (w *Watcher) Refetch(ctx context.Context, commitment core.Hash) {
	w.trackStored(ctx, commitment, func(b *block) { b.refetch = true })
}

func (w *Watcher) trackStored(ctx context.Context, commitment core.Hash, prepare func(*block)) {
	if header, err := w.StoredHeaderOf(ctx, commitment); err != nil {
		w.PassOver(err)
	} else if header != nil && header.Height >= w.config.From {
		b := newBlock(w.life, linked.claim(*header))
		prepare(b)
		w.track(b, w.firstTries)
	}
}

// Forget hears, from one goroutine, of each block that retention drops. It stops
// work on it, and reports whether it was pending.
func (w *Watcher) Forget(commitment core.Hash) bool {
	if height, err := w.Store.HeightOf(w.life, commitment); err == nil {
		w.dropped.Store(max(w.dropped.Load(), height+1))
	}
	b, _ := w.lookUp(commitment)
	return b != nil && w.remove(b)
}

// putOff is remove, but the block stays wanted in the store.
func (w *Watcher) putOff(b *block) bool {
	b.putOff.Store(true)
	return w.remove(b)
}

func (w *Watcher) remove(b *block) (wasPending bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.pending[b.commitment] != b {
		return false
	}
	w.untrack(b)
	return true
}

func (w *Watcher) untrack(b *block) {
	delete(w.pending, b.commitment)
	delete(w.unlinked, b)
	w.Unexpect(b.commitment)
	b.cancel()
	for _, q := range []*queue[*block]{w.firstTries, w.history, w.retries, w.decodes} {
		q.remove(b)
	}
	w.pools.drop(b)
	w.Metrics.Pending.Dec()
	if b.undecodable.Swap(true) {
		w.Metrics.Undecodable.Dec()
	}
}

// lookUp returns a pending block, or else a channel that closes at the next.
func (w *Watcher) lookUp(commitment core.Hash) (*block, <-chan struct{}) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.pending[commitment], w.arrival
}

func (w *Watcher) pendingBlocks() []*block {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Collect(maps.Values(w.pending))
}
