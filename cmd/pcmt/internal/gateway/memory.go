package gateway

import (
	"context"
	"fmt"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/pcmt/pcmt/internal/memory"
)

// A memoryPool bounds the blobs that all requests and streams hold together.
type memoryPool struct {
	size int64
	free *semaphore.Weighted
	used atomic.Int64
}

func newMemoryPool(size int64) *memoryPool {
	return &memoryPool{size: size, free: semaphore.NewWeighted(size)}
}

// A share is the part of the pool that one request holds.
type share struct {
	pool *memoryPool
	held atomic.Int64
}

// open returns a context whose calls to the client claim their memory from the
// pool. The caller runs release once it is done with their results, and may then
// make further calls.
func (p *memoryPool) open(ctx context.Context) (_ context.Context, release func()) {
	s := &share{pool: p}
	return memory.With(ctx, s.claim), s.release
}

// claim waits its turn, unless the share holds something already: two such
// requests could each wait for what the other holds.
func (s *share) claim(ctx context.Context, bytes int64) error {
	pool, held := s.pool, s.held.Load()
	more := bytes - held
	switch {
	case more <= 0:
		return nil
	case bytes > pool.size:
		return fmt.Errorf("this takes %d bytes of memory, and the gateway's limit is %d (--max-memory)", bytes, pool.size)
	case held > 0:
		if !pool.free.TryAcquire(more) {
			return fmt.Errorf("other requests hold the gateway's %d bytes of memory (--max-memory)", pool.size)
		}
	default:
		if pool.free.Acquire(ctx, more) != nil {
			return fmt.Errorf("while other requests held the gateway's memory (--max-memory): %w", context.Cause(ctx))
		}
	}
	s.held.Add(more)
	pool.used.Add(more)
	return nil
}

func (s *share) release() {
	bytes := s.held.Swap(0)
	s.pool.used.Add(-bytes)
	s.pool.free.Release(bytes)
}
