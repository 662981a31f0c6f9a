// Package aging compacts and deletes a store's trees as they grow old.
//
// Nothing lists trees by age, but the chain is nearly such a list. So each task
// walks up the chain, and holds only the next few trees. A slow sweep of the
// whole store, a page at a time, finds the strays that the walk misses: trees
// with no header, and trees that were stored again after it had passed.
package aging

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

const (
	// lookAhead is how many trees the walk holds, and so how far they can be out of
	// the chain's order and still be taken oldest first.
	lookAhead = 32
	// maxFailures ends a run, since so many are more likely the store's than the trees'.
	maxFailures = 4
	// slowestSweep is the longest time between two pages of the sweep.
	slowestSweep = time.Minute
)

// A task is what a queue does with its trees.
type task interface {
	// start returns the height at which to begin the very first walk.
	start(ctx context.Context, length uint64) (uint64, error)
	// concerns reports whether the tree will ever be due.
	concerns(tree store.TreeInfo) bool
	// isDue reports whether to act on the oldest tree now.
	isDue(oldest store.TreeInfo) bool
	// act reports false if the tree is no longer as it was listed.
	act(ctx context.Context, tree store.TreeInfo) (done bool, err error)
}

// A queue hands a store's trees to a task, oldest first. Both of its lists are in that order.
type queue struct {
	store    store.Store
	task     task
	passOver func(error)
	keeper   keeper

	next   uint64           // the height that the walk takes next
	walked []store.TreeInfo // from below it
	failed []store.TreeInfo // in this run

	sweepEvery time.Duration
	cursor     string
	swept      []store.TreeInfo // the page before the cursor
	sweptAt    time.Time
	fruitful   bool // the page had a stray that was due, so the next may too
}

// run acts on every tree that is due. It returns the first failure, and the next run
// tries those trees again.
func (q *queue) run(ctx context.Context) error {
	length, err := q.chainLength(ctx)
	if err != nil {
		return err
	}
	if err := q.restore(ctx, length); err != nil {
		return err
	}
	if time.Since(q.sweptAt) >= q.sweepEvery {
		if err := q.sweep(ctx); err != nil {
			return err
		}
	}
	err = q.drain(ctx, length)
	for _, tree := range q.failed {
		q.hold(tree)
	}
	q.failed = nil
	q.saveIfDue(ctx)
	return err
}

func (q *queue) chainLength(ctx context.Context) (uint64, error) {
	head, err := q.store.Head(ctx)
	if errors.Is(err, store.ErrNotFound) {
		return 0, nil
	}
	return head.Height + 1, err
}

func (q *queue) drain(ctx context.Context, length uint64) (failure error) {
	for len(q.failed) < maxFailures {
		if err := q.walk(ctx, length); err != nil {
			return err
		}
		tree, isStray := q.oldest()
		due := tree != nil && q.task.isDue(*tree)
		switch {
		case due && (isStray || !q.fruitful):
			failure = cmp.Or(failure, q.take(ctx, *tree, isStray))
		case q.fruitful:
			if err := q.sweep(ctx); err != nil {
				return err
			}
		default:
			return failure
		}
		q.saveIfDue(ctx)
	}
	// If the store is sound, one is left to the sweep, so that a few bad trees cannot
	// hold up all the others.
	if !errors.Is(failure, store.ErrFull) && q.store.Check(ctx) == nil {
		q.failed = q.failed[1:]
	}
	return failure
}

// walk goes on up the chain until it holds enough trees.
func (q *queue) walk(ctx context.Context, length uint64) error {
	for ctx.Err() == nil && q.next < length && len(q.walked)+len(q.failed) < lookAhead {
		tree, err := q.store.TreeAt(ctx, q.next)
		switch {
		case err == nil:
			q.hold(tree)
		case errors.Is(err, store.ErrNotFound):
		case ctx.Err() != nil || q.store.Check(ctx) != nil:
			return err
		default:
			q.passOver(fmt.Errorf("the block at height %d: %w", q.next, err))
		}
		q.next++
		q.saveIfDue(ctx)
	}
	return ctx.Err()
}

func (q *queue) sweep(ctx context.Context) error {
	page, err := q.store.Trees(ctx, q.cursor)
	if err != nil {
		return err
	}
	for _, unreadable := range page.Unreadable {
		q.passOver(unreadable)
	}
	q.swept = slices.DeleteFunc(page.Trees, func(tree store.TreeInfo) bool {
		return !q.task.concerns(tree) || slices.ContainsFunc(q.failed, is(tree.Commitment))
	})
	slices.SortStableFunc(q.swept, byAge)
	q.cursor, q.sweptAt, q.fruitful = page.Next, time.Now(), false
	return nil
}

func (q *queue) hold(tree store.TreeInfo) {
	if q.task.concerns(tree) && !slices.ContainsFunc(q.walked, is(tree.Commitment)) {
		q.walked = append(q.walked, tree)
		slices.SortStableFunc(q.walked, byAge)
	}
}

// oldest returns nil if the queue is empty.
func (q *queue) oldest() (tree *store.TreeInfo, isStray bool) {
	for len(q.swept) > 0 && slices.ContainsFunc(q.walked, is(q.swept[0].Commitment)) {
		q.swept = q.swept[1:]
	}
	switch {
	case len(q.swept) > 0 && (len(q.walked) == 0 || byAge(q.swept[0], q.walked[0]) < 0):
		return &q.swept[0], true
	case len(q.walked) > 0:
		return &q.walked[0], false
	}
	return nil, false
}

// hasYounger reports whether the oldest tree is known not to be the newest too. Among
// trees of one age, the walk's order decides.
func (q *queue) hasYounger(oldest store.TreeInfo) bool {
	isOther := func(tree store.TreeInfo) bool { return tree.Commitment != oldest.Commitment }
	isYounger := func(tree store.TreeInfo) bool { return isOther(tree) && byAge(oldest, tree) < 0 }
	return slices.ContainsFunc(q.walked, isOther) || slices.ContainsFunc(q.swept, isYounger)
}

func (q *queue) take(ctx context.Context, tree store.TreeInfo, isStray bool) error {
	q.walked = slices.DeleteFunc(q.walked, is(tree.Commitment))
	q.swept = slices.DeleteFunc(q.swept, is(tree.Commitment))
	done, err := q.task.act(ctx, tree)
	if err == nil && !done {
		err = q.holdIfChanged(ctx, tree)
	}
	if err != nil {
		q.failed = append(q.failed, tree)
		return fmt.Errorf("tree %s: %w", tree.Commitment, err)
	}
	q.fruitful = q.fruitful || done && isStray
	return nil
}

func (q *queue) holdIfChanged(ctx context.Context, listed store.TreeInfo) error {
	current, err := q.store.Stat(ctx, listed.Commitment)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	}
	if err == nil && !current.Equal(listed) && len(q.walked) < 2*lookAhead {
		q.hold(current)
	}
	return err
}

func byAge(a, b store.TreeInfo) int { return a.Stored.Compare(b.Stored) }

func is(commitment core.Hash) func(store.TreeInfo) bool {
	return func(tree store.TreeInfo) bool { return tree.Commitment == commitment }
}

// sweepPace keeps the sweep of a small store well within the age that a task waits for.
func sweepPace(age time.Duration) time.Duration { return min(age/4, slowestSweep) }
