package catalog

import (
	"context"
	"errors"
	"sort"
	"sync"
	"time"

	"github.com/pcmt/pcmt/server/internal/store"
)

// keptFor keeps a flood of questions from becoming a flood of requests to the store.
const keptFor = time.Second

// Kept finds where a catalog's trees begin. It asks the store rather than keep a
// record, so it is also right for a replica, and after a bucket's expiry rule.
type Kept struct {
	catalog *Catalog

	mu    sync.Mutex
	from  uint64
	err   error
	asked time.Time
}

// NewKept does no I/O.
func NewKept(c *Catalog) *Kept { return &Kept{catalog: c} }

// From returns the height below which trees have been pruned. It takes them to
// go in the order of the chain, and stops at a block that is wanted or convicted.
func (k *Kept) From(ctx context.Context) (uint64, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if time.Since(k.asked) < keptFor {
		return k.from, k.err
	}
	from, err := k.search(ctx)
	if ctx.Err() != nil {
		return k.from, ctx.Err()
	}
	k.from, k.err, k.asked = from, err, time.Now()
	return from, err
}

// search gallops up from the last answer and then bisects.
func (k *Kept) search(ctx context.Context) (_ uint64, failure error) {
	ends := func(height uint64) bool {
		if failure != nil {
			return true
		}
		var gone bool
		gone, failure = k.catalog.pruned(ctx, height)
		return !gone
	}
	low, step := k.from, 1
	for ; !ends(low + uint64(step-1)); step *= 2 {
		low += uint64(step)
	}
	low += uint64(sort.Search(step-1, func(i int) bool { return ends(low + uint64(i)) }))
	if failure != nil {
		return k.from, failure
	}
	return low, nil
}

// pruned is false past the head.
func (c *Catalog) pruned(ctx context.Context, height uint64) (bool, error) {
	headers, err := c.Store.Headers(ctx, height, 1)
	if err != nil || len(headers) == 0 {
		return false, err
	}
	commitment := headers[0].Commitment
	if c.files[commitment] != nil {
		return false, nil
	}
	if _, err := c.Store.Stat(ctx, commitment); !errors.Is(err, store.ErrNotFound) {
		return false, err
	}
	if _, err := c.Store.Proof(ctx, commitment); !errors.Is(err, store.ErrNotFound) {
		return false, err
	}
	return true, nil
}
