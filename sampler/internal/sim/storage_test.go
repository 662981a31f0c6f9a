package sim

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pcmt/pcmt/sampler"
)

var errDisk = errors.New("the disk failed")

// A storage outlives sessions, and is shared by those open at once.
type storage struct {
	*world
	records    map[place][]byte
	order      map[string][]place // by shelf, oldest first
	latency    time.Duration
	ailment    ailment
	soundSince moment
	stuck      []func() // calls that end when the ailment does
}

type place struct{ shelf, key string }

type ailment string

const (
	healthy ailment = ""
	fails   ailment = "fails"
	isFull  ailment = "cannot write"
	doubts  ailment = "writes, and reports failure"
	hangs   ailment = "hangs"
	freezes ailment = "hangs, and ignores its context"
)

func (s *storage) fallIll(with ailment, length time.Duration) {
	s.log("the storage %s for %v", with, length)
	s.ailment = with
	s.soundSince = never
	s.after(length, s.recover)
}

func (s *storage) recover() {
	s.log("the storage is well")
	s.ailment = healthy
	s.soundSince = s.now + s.latency + 1 // calls that were under way have yet to end
	for _, resume := range s.stuck {
		s.after(0, resume)
	}
	s.stuck = nil
}

// sound reports whether the storage has worked since a moment.
func (s *storage) sound(since moment) bool { return s.soundSince <= since }

func (s *storage) has(shelf string, b *block) bool {
	return s.records[place{shelf, b.commitment.String()}] != nil
}

func (s *storage) write(shelf sampler.Shelf, at place, value []byte) {
	order := s.order[shelf.Name]
	if s.records[at] != nil {
		order = slices.DeleteFunc(order, func(p place) bool { return p == at })
	}
	order = append(order, at)
	if len(order) > shelf.Limit {
		delete(s.records, order[0])
		order = order[1:]
	}
	s.records[at] = value
	s.order[shelf.Name] = order
}

// Load and Swap make a session the client's storage.
func (s *session) Load(ctx context.Context, shelf sampler.Shelf, key string) ([]byte, error) {
	at := place{shelf.Name, key}
	return access(ctx, s, at, func() ([]byte, error) { return slices.Clone(s.storage.records[at]), nil })
}

func (s *session) Swap(ctx context.Context, shelf sampler.Shelf, key string, old, value []byte) (bool, error) {
	at := place{shelf.Name, key}
	value = slices.Clone(value)
	return access(ctx, s, at, func() (bool, error) {
		if s.storage.ailment == isFull {
			return false, errDisk
		}
		if !bytes.Equal(s.storage.records[at], old) {
			return false, nil
		}
		s.judgeSave(at)
		s.storage.write(shelf, at, value)
		if s.storage.ailment == doubts {
			return false, errDisk
		}
		return true, nil
	})
}

// access runs an operation as an event of the world, and waits for it.
func access[T any](ctx context.Context, s *session, at place, operate func() (T, error)) (result T, err error) {
	type ending struct {
		result T
		err    error
	}
	done := make(chan ending, 1)
	finish := func() {
		e := ending{err: errDisk}
		if s.storage.ailment != fails && !s.crashed() {
			e.result, e.err = operate()
		}
		done <- e
	}
	met := make(chan ailment, 1)
	s.post(fromStorage, s.label+at.shelf+at.key, func() {
		met <- s.storage.ailment
		if s.storage.ailment == freezes || s.storage.ailment == hangs {
			s.storage.stuck = append(s.storage.stuck, finish)
		} else {
			s.after(s.storage.latency, finish)
		}
	})
	select {
	case e := <-done:
		return e.result, e.err
	case <-ctx.Done():
	}
	if <-met != freezes {
		return result, ctx.Err()
	}
	e := <-done
	return e.result, e.err
}
