package watcher

import (
	"container/list"
	"context"
	"sync"
	"time"
)

// A queue holds each item once, due now or later. So it is no longer than the
// table that its items come from, and adding to it never blocks.
type queue[T comparable] struct {
	mu     sync.Mutex
	due    list.List
	places map[T]*list.Element
	later  map[T]*time.Timer
	ready  chan struct{}
}

func newQueue[T comparable]() *queue[T] {
	return &queue[T]{places: map[T]*list.Element{}, later: map[T]*time.Timer{}, ready: make(chan struct{}, 1)}
}

func (q *queue[T]) add(item T) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.makeDue(item)
}

func (q *queue[T]) makeDue(item T) {
	q.cancel(item)
	if q.places[item] == nil {
		q.places[item] = q.due.PushBack(item)
		signal(q.ready)
	}
}

// addAfter leaves an item that is in the queue as it is.
func (q *queue[T]) addAfter(pause time.Duration, item T) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.places[item] != nil || q.later[item] != nil {
		return
	}
	q.later[item] = time.AfterFunc(pause, func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		if q.later[item] != nil {
			q.makeDue(item)
		}
	})
}

func (q *queue[T]) length() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.places) + len(q.later)
}

// hurry makes everything due.
func (q *queue[T]) hurry() {
	q.mu.Lock()
	defer q.mu.Unlock()
	for item := range q.later {
		q.makeDue(item)
	}
}

// remove reports whether the item was there.
func (q *queue[T]) remove(item T) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	place := q.places[item]
	if place != nil {
		q.due.Remove(place)
		delete(q.places, item)
	}
	return q.cancel(item) || place != nil
}

func (q *queue[T]) cancel(item T) bool {
	timer := q.later[item]
	if timer != nil {
		timer.Stop()
		delete(q.later, item)
	}
	return timer != nil
}

// serve starts workers, which hand items to do, oldest first, until ctx ends.
func (q *queue[T]) serve(ctx context.Context, group *sync.WaitGroup, workers int, do func(T)) {
	for range workers {
		group.Go(func() {
			for await(ctx, q.ready) {
				if item, ok := q.take(); ok {
					do(item)
				}
			}
			q.hurry() // which stops the timers
		})
	}
}

func (q *queue[T]) take() (item T, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.due.Len() == 0 {
		return item, false
	}
	item = q.due.Remove(q.due.Front()).(T)
	if delete(q.places, item); q.due.Len() > 0 {
		signal(q.ready)
	}
	return item, true
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// await reports whether c delivered while ctx lived.
func await[T any](ctx context.Context, c <-chan T) bool {
	select {
	case <-c:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

func sleep(ctx context.Context, pause time.Duration) bool { return await(ctx, time.After(pause)) }
