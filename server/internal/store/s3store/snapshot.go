package s3store

import (
	"context"
	"sync"
	"time"
)

// A snapshot is a fact about the bucket, with its age. Callers who need it
// fresher share one request.
type snapshot[T any] struct {
	lifetime context.Context
	load     func(ctx context.Context, previous T) (T, error)

	mu      sync.Mutex
	value   T
	asked   time.Time // when the request for value began; zero once expired
	loading *loading[T]
}

type loading[T any] struct {
	done  chan struct{}
	value T
	err   error
}

func newSnapshot[T any](lifetime context.Context, load func(context.Context, T) (T, error)) *snapshot[T] {
	return &snapshot[T]{lifetime: lifetime, load: load}
}

// get returns the value, loading it first unless it is younger than maxAge.
func (s *snapshot[T]) get(ctx context.Context, maxAge time.Duration) (T, error) {
	value, load := s.refresh(maxAge)
	if load == nil {
		return value, nil
	}
	select {
	case <-load.done:
		return load.value, load.err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}

// reload returns the value from a request that begins now. Others go on using
// the old value meanwhile.
func (s *snapshot[T]) reload(ctx context.Context) (T, error) {
	s.mu.Lock()
	s.loading = nil
	s.mu.Unlock()
	return s.get(ctx, 0)
}

// refresh returns the load to wait for, if the value is too old.
func (s *snapshot[T]) refresh(maxAge time.Duration) (T, *loading[T]) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.asked.IsZero() && time.Since(s.asked) < maxAge {
		return s.value, nil
	}
	if s.loading == nil {
		s.loading = &loading[T]{done: make(chan struct{})}
		go s.run(s.loading, s.value)
	}
	return s.value, s.loading
}

func (s *snapshot[T]) run(load *loading[T], previous T) {
	defer close(load.done)
	asked := time.Now()
	load.value, load.err = s.load(s.lifetime, previous)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.loading != load {
		return // superseded meanwhile
	}
	s.loading = nil
	if load.err == nil {
		s.value, s.asked = load.value, asked
	}
}

// last returns the latest value, however old.
func (s *snapshot[T]) last() T {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.value
}

// expire follows a write: the next get uses no request that began before it.
func (s *snapshot[T]) expire() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.asked, s.loading = time.Time{}, nil
}

// update follows a request whose reply tells the value. No load that began before counts.
func (s *snapshot[T]) update(next func(previous T) T) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.value, s.asked, s.loading = next(s.value), time.Now(), nil
}
