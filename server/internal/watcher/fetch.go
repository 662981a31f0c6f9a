package watcher

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server/internal/limits"
)

const (
	shortestPause = 500 * time.Millisecond
	longestPause  = time.Hour

	// A download lasts at most this many timeouts, so that a producer which drips
	// cells holds no worker for long. A retry has longer, to suit a slow link.
	fetchTimeouts = 3
	slowLink      = 1 << 20 // bytes a second
)

// A tryKind says which workers a try runs on.
type tryKind int

const (
	newBlockTry tryKind = iota
	historyTry
	retry
)

// requeue leaves no block in a queue that remove has been through already.
func (w *Watcher) requeue(q *queue[*block], pause time.Duration, b *block) {
	if pause == 0 {
		q.add(b)
	} else {
		q.addAfter(pause, b)
	}
	if b.ctx.Err() != nil {
		q.remove(b)
	}
}

// try fetches and decodes a block, and sets a time for the next try if that fails.
// If turn ends first, the download is left for a history worker to finish.
func (w *Watcher) try(turn context.Context, b *block, kind tryKind) {
	if kind != historyTry { // which begins once there is room for its download
		b.markBegun()
	}
	defer b.markTried()
	if b.ctx.Err() != nil || w.settleFromStore(b) || w.passOverIfPruned(b) {
		return
	}
	err := w.fetch(turn, b, kind)
	if errors.Is(err, sampler.ErrFraud) {
		sleep(b.ctx, holdBack) // the proof is on its way through the events
	}
	if turn.Err() != nil {
		w.requeue(w.history, 0, b)
		return
	}
	if w.askKept(); w.saidToBePruned(b) && b.height()+1 >= w.known() {
		sleep(b.ctx, shortestPause) // it may only seem to be the head
	}
	if w.passOverIfPruned(b) {
		return
	}
	w.reportUndecodable(b, err)
	// The header's age survives a restart, but the producer can date it ahead.
	age := max(time.Since(time.UnixMilli(b.header().Time)), time.Since(b.since))
	w.requeue(w.retries, pauseAt(age, longestPause), b)
}

// pauseAt grows with the age of what is tried, which backs off as doubling would.
func pauseAt(age, longest time.Duration) time.Duration {
	pause := min(max(age/4, shortestPause), longest)
	return pause + rand.N(pause/4)
}

// settleFromStore ends work on a block that was finished before it was tracked.
func (w *Watcher) settleFromStore(b *block) bool {
	if proof, err := w.Proof(b.ctx, b.commitment); err == nil {
		w.settleConvicted(b.commitment, proof)
		return true
	}
	// Asking a bucket about each new block would cost more than the rare second fetch.
	isNew := b.height() >= w.Length() && !w.AuditedLately(b.commitment)
	if b.refetch || isNew {
		return false
	}
	if stored, _ := w.StoresTree(b.ctx, b.commitment); !stored {
		return false
	}
	if err := w.auditStored(b.ctx, b.commitment); err != nil {
		return b.ctx.Err() != nil // as after a conviction
	}
	if w.remove(b) {
		w.config.OnOutcome(Outcome{Header: b.header(), Status: Decoded})
	}
	return true
}

func (w *Watcher) fetch(ctx context.Context, b *block, kind tryKind) error {
	p, err := w.poolToFill(ctx, b)
	if err != nil {
		return err
	}
	defer w.pools.release(p)
	length, limit := p.descriptor.Shape.Length(), fetchTimeouts*w.config.Timeout
	switch kind {
	case historyTry:
		if err := w.historyRoom.Acquire(ctx, historyShare(length)); err != nil {
			return err
		}
		defer w.historyRoom.Release(historyShare(length))
		b.markBegun()
	case retry:
		limit += time.Duration(length/slowLink) * time.Second
	}
	ctx, stop := context.WithTimeoutCause(ctx, limit, errors.New("the download is slow"))
	defer stop()
	collectErr := w.client.Collect(ctx, p.descriptor, p)
	if errors.Is(collectErr, sampler.ErrFraud) {
		return collectErr
	}
	// What came before a relay failed may be enough.
	if err := w.decode(b, p); err != nil {
		w.pools.keepFetched(p)
		return cmp.Or(collectErr, err)
	}
	return nil
}

// poolToFill waits for no relay's word on proofs: the audit will find any fraud.
func (w *Watcher) poolToFill(ctx context.Context, b *block) (*pool, error) {
	if p := w.pools.find(b); p != nil {
		return p, nil
	}
	descriptor, err := w.client.Describe(ctx, b.commitment)
	if err != nil {
		return nil, err
	}
	if refusal := w.tooLarge(descriptor); refusal != nil {
		if w.putOff(b) {
			w.leaveUnaudited(b.header(), refusal.Label, refusal)
		}
		return nil, refusal
	}
	return w.pools.open(b, descriptor)
}

func (w *Watcher) tooLarge(descriptor core.Descriptor) *limits.Refusal {
	if length := descriptor.Shape.Length(); length > w.config.MaxBlock {
		return limits.Over(wire.Failed, "max-block", "the block has %d bytes, and the watcher audits at most %d", length, w.config.MaxBlock)
	}
	return nil
}

func (w *Watcher) leaveUnaudited(header core.Header, reason string, cause error) {
	w.Metrics.Unaudited.WithLabelValues(reason).Inc()
	w.warn("a block goes unaudited", "height", header.Height, "commitment", header.Commitment, "error", cause)
	w.config.OnOutcome(Outcome{Header: header, Status: Unaudited, Err: cause})
}

func (w *Watcher) reportUndecodable(b *block, err error) {
	b.storing.Lock() // so that this never follows the block's final outcome
	defer b.storing.Unlock()
	if b.undecodable.Swap(true) {
		w.Log.Debug("block is still undecodable", "height", b.height(), "commitment", b.commitment, "error", err)
		return
	}
	w.Metrics.Undecodable.Inc()
	w.warn("block is undecodable, and will be tried again", "height", b.height(), "commitment", b.commitment, "error", err)
	w.config.OnOutcome(Outcome{Header: b.header(), Status: Undecodable, Err: err})
}
