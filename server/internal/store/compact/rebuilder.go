package compact

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
)

const (
	// maxWait bounds how long a request holds up its connection. The rebuild goes on.
	maxWait = 2 * time.Second
	// roomEvery is the pace of looking for room while other trees are being read.
	roomEvery = 20 * time.Millisecond
)

// A rebuilder makes one tree at a time, and then rests for as long as that took.
// So requests for old blocks get at most half of the machine's time, and they
// have a cache of their own: no number of them starves the head of the chain.
type rebuilder struct {
	store.Store
	queue *queue
	cache *shared.Cache[core.Hash]
	// inMemory is the last tree made, if the disk would not take it.
	inMemory atomic.Pointer[memoryTree]

	logger   *slog.Logger
	warnings rate.Sometimes
	rebuilt  atomic.Uint64
	stop     context.CancelFunc
	worker   sync.WaitGroup
}

type memoryTree struct {
	commitment core.Hash
	content    tree.Buffer
}

// Rebuilding returns s with an OpenTree that makes the trees of compact blocks again.
func Rebuilding(s store.Store, options store.Options) store.Store {
	life, stop := context.WithCancel(context.Background())
	r := &rebuilder{
		Store: s, queue: newQueue(), cache: shared.NewCache[core.Hash](options.RebuildDir, options.RebuildBytes),
		logger: cmp.Or(options.Logger, slog.New(slog.DiscardHandler)), warnings: rate.Sometimes{Interval: time.Minute},
		stop: stop,
	}
	r.cache.Spare = r.queue.isLeased
	r.worker.Go(func() { r.work(life) })
	return r
}

func (r *rebuilder) OpenTree(ctx context.Context, commitment core.Hash) (store.Tree, error) {
	file, err := r.openIfMade(ctx, commitment)
	if !errors.Is(err, store.ErrCompact) {
		return file, err
	}
	j := r.queue.join(commitment)
	var done chan struct{} // never ready while the queue is full
	if j != nil {
		done = j.done
	}
	select {
	case <-done:
	case <-time.After(maxWait):
		return nil, &store.QueuedError{Ahead: r.queue.ahead(j)}
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if j.err != nil {
		return nil, fmt.Errorf("rebuild tree %s: %w", commitment, j.err)
	}
	if file, err = r.openIfMade(ctx, commitment); errors.Is(err, store.ErrCompact) {
		return nil, &store.QueuedError{Ahead: r.queue.ahead(r.queue.join(commitment))}
	}
	return file, err
}

func (r *rebuilder) openIfMade(ctx context.Context, commitment core.Hash) (store.Tree, error) {
	file, err := r.Store.OpenTree(ctx, commitment)
	if !errors.Is(err, store.ErrCompact) {
		return file, err
	}
	if made := r.made(commitment); made != nil {
		r.queue.touch(commitment)
		return made, nil
	}
	return nil, err
}

// made returns the block's tree, or nil.
func (r *rebuilder) made(commitment core.Hash) store.Tree {
	if cached := r.cache.Get(commitment); cached != nil {
		return cached
	}
	if held := r.inMemory.Load(); held != nil && held.commitment == commitment {
		return store.InMemory(held.content)
	}
	return nil
}

func (r *rebuilder) work(life context.Context) {
	for life.Err() == nil {
		j := r.queue.first()
		if j == nil {
			select {
			case <-r.queue.arrived:
			case <-life.Done():
			}
			continue
		}
		took, err := r.rebuild(life, j.commitment)
		r.queue.finish(err)
		sleep(life, took)
	}
}

func sleep(ctx context.Context, pause time.Duration) {
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
}

// rebuild returns how long it encoded for.
func (r *rebuilder) rebuild(ctx context.Context, commitment core.Hash) (took time.Duration, err error) {
	if made := r.made(commitment); made != nil {
		return 0, made.Close()
	}
	file, compact, err := r.OpenStored(ctx, commitment)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	if !compact {
		return 0, nil // stored whole meanwhile, as the next request will find
	}
	b, err := parse(file, file.Size(), commitment)
	if err != nil {
		return 0, err
	}
	for ctx.Err() == nil {
		began := time.Now()
		err := r.keep(ctx, commitment, b)
		if err == nil {
			r.rebuilt.Add(1)
		}
		if !errors.Is(err, shared.ErrNoRoom) {
			return time.Since(began), err
		}
		sleep(ctx, roomEvery) // leases end, and so do requests
	}
	return 0, ctx.Err()
}

// keep encodes a block into the cache, or else into memory. It fails with ErrNoRoom,
// before any work, while that would take a tree away from its readers.
func (r *rebuilder) keep(ctx context.Context, commitment core.Hash, b block) error {
	if held := r.inMemory.Load(); held != nil && r.queue.isLeased(held.commitment) {
		return shared.ErrNoRoom
	}
	size := b.descriptor.Shape.FileSize()
	err := r.cache.Fill(commitment, size, func(to *os.File) error { return b.encode(ctx, to) })
	diskFailed := errors.Is(err, store.ErrFull) || errors.Is(err, shared.ErrCacheDir)
	if err == nil {
		r.inMemory.Store(nil)
	}
	if !diskFailed {
		return err
	}
	if size > r.cache.Limit {
		return fmt.Errorf("--cache-dir cannot hold its %d bytes, and they are over --rebuild-cache, which bounds memory: %w", size, err)
	}
	r.warnings.Do(func() {
		r.logger.Warn("--cache-dir cannot hold a rebuilt tree, so one at a time is kept in memory", "error", err)
	})
	r.inMemory.Store(nil)
	content := make(tree.Buffer, size)
	if err := b.encode(ctx, content); err != nil {
		return err
	}
	r.inMemory.Store(&memoryTree{commitment, content})
	return nil
}

func (r *rebuilder) Stats() store.Stats {
	stats := r.Store.Stats()
	stats.Rebuilt, stats.RebuiltBytes = r.rebuilt.Load(), r.cache.Used()
	if held := r.inMemory.Load(); held != nil {
		stats.RebuiltBytes += int64(len(held.content))
	}
	return stats
}

func (r *rebuilder) Close() error {
	r.stop()
	r.worker.Wait()
	r.cache.Close()
	return r.Store.Close()
}
