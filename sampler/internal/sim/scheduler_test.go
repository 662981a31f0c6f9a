package sim

import (
	"cmp"
	"container/heap"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"testing/synctest"
	"time"
)

// A moment is the simulated time since the world began.
type moment = time.Duration

const (
	never   moment = math.MaxInt64 / 2
	longAgo        = -never
)

var epoch = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

// A scheduler runs one event at a time, on the test's goroutine. The client's
// goroutines touch nothing of the world: they post their effects here.
type scheduler struct {
	now    moment
	queue  agenda
	serial int
	timers atomic.Int32 // of the client's, still to fire

	mu      sync.Mutex
	effects []effect
}

type event struct {
	at     moment
	serial int
	run    func()
	spent  atomic.Bool // it has run, or was stopped
}

// An effect is something that the client did. Those of one step are applied in
// the order of their sources, so that Go's scheduler does not steer the world.
type effect struct {
	source source
	name   string
	apply  func()
}

type source int

const (
	fromEvents source = iota
	fromCalls
	fromStorage
	fromNetwork
	fromClock
)

func (s *scheduler) post(from source, name string, apply func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.effects = append(s.effects, effect{from, name, apply})
}

func (s *scheduler) after(d time.Duration, run func()) { s.add(d, &event{run: run}) }

func (s *scheduler) add(d time.Duration, e *event) {
	s.serial++
	e.serial = s.serial
	e.at = s.now + min(max(d, 0), never-s.now)
	heap.Push(&s.queue, e)
}

// step runs the next event, unless that lies past the limit.
func (s *scheduler) step(limit moment) (ran bool) {
	for len(s.queue) > 0 && s.queue[0].at <= limit {
		e := heap.Pop(&s.queue).(*event)
		if e.spent.Swap(true) {
			continue
		}
		s.now = e.at
		e.run()
		s.quiesce()
		return true
	}
	s.now = limit
	return false
}

// quiesce lets the client run until it blocks, and applies what it did. An effect
// may wake it again.
func (s *scheduler) quiesce() {
	for {
		synctest.Wait()
		effects := s.takeEffects()
		if len(effects) == 0 {
			return
		}
		for _, e := range effects {
			e.apply()
		}
	}
}

func (s *scheduler) takeEffects() []effect {
	s.mu.Lock()
	defer s.mu.Unlock()
	effects := s.effects
	s.effects = nil
	slices.SortStableFunc(effects, func(a, b effect) int {
		return cmp.Or(cmp.Compare(a.source, b.source), cmp.Compare(a.name, b.name))
	})
	return effects
}

// Now and AfterFunc make a scheduler the client's clock.
func (s *scheduler) Now() time.Time { return epoch.Add(s.now) }

func (s *scheduler) AfterFunc(d time.Duration, f func()) (stop func() bool) {
	e := &event{run: func() {
		s.timers.Add(-1)
		go f()
	}}
	s.timers.Add(1)
	s.post(fromClock, "", func() { s.add(d, e) })
	return func() bool {
		stopped := !e.spent.Swap(true)
		if stopped {
			s.timers.Add(-1)
		}
		return stopped
	}
}

// An agenda is a heap of events, soonest first.
type agenda []*event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(*event)) }

func (a agenda) Less(i, j int) bool {
	return cmp.Or(cmp.Compare(a[i].at, a[j].at), a[i].serial-a[j].serial) < 0
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
