package aging

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/server/internal/store"
)

// A Pruner deletes the trees that fall outside a retention, oldest first, from one
// goroutine. Proofs, headers and audit marks stay.
type Pruner struct {
	queue
	keep       store.Retention
	deleted    func(store.TreeInfo)
	complaints rate.Sometimes
	stuckAt    int64 // the total that a run last left over the limit
	begun      bool
}

// NewPruner does no I/O. It will tell deleted of each tree that it deletes, and
// passOver of each record that it cannot read or delete.
func NewPruner(s store.Store, keep store.Retention, deleted func(store.TreeInfo), passOver func(error)) *Pruner {
	p := &Pruner{keep: keep, deleted: deleted, complaints: rate.Sometimes{Interval: time.Minute}}
	p.queue = queue{store: s, task: p, passOver: passOver, keeper: keeper{note: "retention"}, sweepEvery: slowestSweep}
	if keep.MaxAge > 0 {
		p.sweepEvery = sweepPace(keep.MaxAge)
	}
	return p
}

// Run deletes what is due. It goes on past a tree that it cannot delete, and then fails.
func (p *Pruner) Run(ctx context.Context) error {
	if !p.begun {
		p.begun = true
		p.recountIfFarOver()
	}
	err := p.run(ctx)
	// What the walk cannot bring within the limit may be strays, so the sweep hurries.
	total := p.store.Stats().Bytes
	if p.keep.MaxBytes > 0 && total > p.keep.MaxBytes && total != p.stuckAt {
		p.stuckAt, p.sweptAt = total, time.Time{}
	}
	return err
}

// recountIfFarOver takes no large deletion on trust. Trees may have gone since the total
// was saved, by hand or under an earlier release, and younger ones would pay for them.
func (p *Pruner) recountIfFarOver() {
	excess := p.store.Stats().Bytes - p.keep.MaxBytes
	if p.keep.MaxBytes > 0 && excess > p.keep.MaxBytes/10 {
		p.store.Recount()
	}
}

// Save notes how far it has got, which Run does only now and then.
func (p *Pruner) Save(ctx context.Context) error { return p.save(ctx) }

// start finds the first tree that an earlier release has not pruned. It gallops up from
// 0 and then bisects.
func (p *Pruner) start(ctx context.Context, length uint64) (uint64, error) {
	isPruned := func(height uint64) bool {
		if height >= length {
			return false
		}
		_, err := p.store.TreeAt(ctx, height)
		return errors.Is(err, store.ErrNotFound)
	}
	low, step := uint64(0), uint64(1)
	for ; isPruned(low + step - 1); step *= 2 {
		low += step
	}
	for step /= 2; step > 0; step /= 2 {
		if isPruned(low + step - 1) {
			low += step
		}
	}
	return low, ctx.Err()
}

func (p *Pruner) concerns(store.TreeInfo) bool { return true }

func (p *Pruner) isDue(oldest store.TreeInfo) bool {
	if p.keep.MaxAge > 0 && time.Since(oldest.Stored) > p.keep.MaxAge {
		return true
	}
	// A store that refuses some deletions must not lose younger trees in their place.
	total := p.store.Stats().Bytes
	for _, tree := range p.failed {
		total -= tree.Size
	}
	return p.keep.MaxBytes > 0 && total > p.keep.MaxBytes && p.hasYounger(oldest)
}

func (p *Pruner) act(ctx context.Context, tree store.TreeInfo) (bool, error) {
	done, err := p.store.Expire(ctx, tree)
	if done {
		p.deleted(tree)
	}
	if err != nil && ctx.Err() == nil {
		p.complaints.Do(func() { p.passOver(fmt.Errorf("tree %s: %w", tree.Commitment, err)) })
	}
	return done, err
}
