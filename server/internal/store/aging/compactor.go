package aging

import (
	"context"
	"errors"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/compact"
)

// A tree that cannot be compacted is left for leftFor, or until it is stored again.
const (
	leftFor = 24 * time.Hour
	maxLeft = 4096
)

// A Compactor replaces old trees with compact blocks, from one goroutine.
type Compactor struct {
	queue
	after  time.Duration
	report func(store.TreeInfo, error)
	left   *lru.Cache[core.Hash, time.Time] // when
}

// NewCompactor does no I/O. It will tell report of each tree that is compacted (nil) or
// left (compact.ErrUnsound), and passOver of each record that it cannot read.
func NewCompactor(s store.Store, after time.Duration, report func(store.TreeInfo, error), passOver func(error)) *Compactor {
	c := &Compactor{after: after, report: report}
	c.left, _ = lru.New[core.Hash, time.Time](maxLeft) // fails only for a size below 1
	c.queue = queue{store: s, task: c, passOver: passOver, keeper: keeper{note: "compaction"}, sweepEvery: sweepPace(after)}
	return c
}

// Run compacts what is due. It goes on past a tree that fails, and then fails itself,
// as does each later Run until that tree is compacted or gone.
func (c *Compactor) Run(ctx context.Context) error { return c.run(ctx) }

// Save notes how far it has got, which Run does only now and then.
func (c *Compactor) Save(ctx context.Context) error { return c.save(ctx) }

// start leaves the trees that are there already to the sweep, which takes a page of them
// for the price of one.
func (c *Compactor) start(_ context.Context, length uint64) (uint64, error) { return length, nil }

// concerns includes a wanted block, since its tree may come after the walk has passed.
func (c *Compactor) concerns(tree store.TreeInfo) bool {
	if at, ok := c.left.Peek(tree.Commitment); ok && time.Since(at) < leftFor && tree.Stored.Before(at) {
		return false
	}
	return tree.IsWanted() || !tree.Compact && tree.Size > store.SmallTree
}

func (c *Compactor) isDue(oldest store.TreeInfo) bool { return time.Since(oldest.Stored) >= c.after }

func (c *Compactor) act(ctx context.Context, tree store.TreeInfo) (bool, error) {
	if tree.IsWanted() {
		return false, nil
	}
	done, err := compact.Replace(ctx, c.store, tree)
	switch {
	case done:
		c.report(tree, nil)
	case errors.Is(err, compact.ErrUnsound):
		c.left.Add(tree.Commitment, time.Now())
		c.report(tree, err)
	case errors.Is(err, compact.ErrNoSaving):
		c.left.Add(tree.Commitment, time.Now())
	case !errors.Is(err, store.ErrNotFound): // which means that it was pruned meanwhile
		return false, err
	}
	return done, nil
}
