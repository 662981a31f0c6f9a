package run

import (
	"math"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/standing"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// MaxBacklog is how many blocks can be waiting for their first verdict.
const MaxBacklog = 1024

// None is above any height.
const None = math.MaxUint64

// Failures is what a window must remember through a restart.
type Failures struct {
	Heights Spans  // whose last verdict was not a pass
	First   uint64 // the lowest height that was ever due, or None
}

// A Window says which blocks of a run are due to be sampled. It hangs from the run's tip,
// which no unlinked header can move.
type Window struct {
	Failures Failures
	Skipped  []Span // news, which the owner takes away

	resume uint64  // below this, an earlier run accounted for the blocks
	next   uint64  // the lowest height that is neither due nor skipped
	slots  []*Slot // ascending
}

// A Slot is a block that has not passed.
type Slot struct {
	Height uint64
	Header *core.Header // nil if the run does not hold it
	Seed   [32]byte     // of its draw, which retries may need for longer than it is stored
	Judged bool         // it has had a verdict, which a try that ends in an error does not give

	running bool
	tried   bool
	retryAt time.Duration
	backoff standing.Backoff
}

// NewWindow starts with a run that has begun. It reports skipped blocks from resume on.
func NewWindow(r *Run, resume uint64, failures Failures) *Window {
	if len(failures.Heights) == 0 {
		failures.First = None
	}
	return &Window{Failures: failures, resume: resume, next: min(r.First, resume)}
}

// Advance moves the window up to the tip.
func (w *Window) Advance(r *Run) {
	start := max(r.First, r.windowBelow(r.Next()-1))
	if from := max(w.next, w.resume); from < start {
		w.Skipped = append(w.Skipped, Span{from, start - 1})
	}
	for w.next = max(w.next, start); w.next < r.Next(); w.next++ {
		w.slots = append(w.slots, &Slot{Height: w.next, Header: r.At(w.next)})
		w.Failures.First = min(w.Failures.First, w.next)
	}
	w.keepRetrying(r, start)
	w.shedBacklog()
}

// keepRetrying leaves a failed block its slot while it is in the window, or is what holds
// Confirmed back.
func (w *Window) keepRetrying(r *Run, start uint64) {
	lowest := w.lowestFailed()
	w.slots = slices.DeleteFunc(w.slots, func(s *Slot) bool {
		return s.Judged && !s.running && s.Height < start && s.Height != lowest
	})
	hasSlot := slices.ContainsFunc(w.slots, func(s *Slot) bool { return s.Height == lowest })
	if lowest < w.next && !hasSlot {
		w.slots = append([]*Slot{{Height: lowest, Header: r.At(lowest), Judged: true}}, w.slots...)
	}
}

func (w *Window) shedBacklog() {
	excess := len(w.slots) - MaxBacklog
	w.slots = slices.DeleteFunc(w.slots, func(s *Slot) bool {
		if excess <= 0 || s.Judged || s.running {
			return false
		}
		excess--
		w.Skipped = append(w.Skipped, Span{s.Height, s.Height})
		return true
	})
}

func (w *Window) lowestFailed() uint64 {
	if len(w.Failures.Heights) == 0 {
		return None
	}
	return w.Failures.Heights[0].From
}

// Take returns a block to sample, new ones first. Nothing from the stop up is tried twice.
func (w *Window) Take(t *turn.Turn, stop uint64) (due *Slot) {
	for _, s := range w.slots {
		if s.running || (s.Judged && s.Height >= stop) {
			continue
		}
		if !s.tried {
			due = s
			break
		}
		if t.Reached(s.retryAt) && (due == nil || s.retryAt < due.retryAt) {
			due = s
		}
	}
	if due != nil {
		due.running = true
	}
	return due
}

// Passed ends a slot.
func (w *Window) Passed(slot *Slot) {
	w.slots = slices.DeleteFunc(w.slots, func(s *Slot) bool { return s == slot })
	if w.Failures.Heights.Has(slot.Height) {
		w.Failures.Heights = w.Failures.Heights.Without(Span{slot.Height, slot.Height})
	}
}

// Failed notes any other verdict.
func (w *Window) Failed(t *turn.Turn, slot *Slot) {
	slot.Judged = true
	w.Failures.Heights = w.Failures.Heights.With(Span{slot.Height, slot.Height})
	w.Retry(t, slot)
}

// Retry makes a slot due again after a pause.
func (w *Window) Retry(t *turn.Turn, slot *Slot) {
	slot.running = false
	slot.tried = true
	slot.retryAt = t.Now + slot.backoff.Next(time.Second, t.Jitter)
}

// TakeBack fails every block so far from a stop up, including those that had passed.
func (w *Window) TakeBack(stop uint64) {
	if from := max(stop, w.Failures.First); from < w.next {
		w.Failures.Heights = w.Failures.Heights.With(Span{from, w.next - 1})
	}
}

// Forgive skips the failed blocks below a height, so that they hold Confirmed back no longer.
func (w *Window) Forgive(below uint64) {
	if w.lowestFailed() >= below {
		return
	}
	w.Skipped = append(w.Skipped, w.Failures.Heights.Without(Span{below, None})...)
	w.Failures.Heights = w.Failures.Heights.Without(Span{0, below - 1})
	w.slots = slices.DeleteFunc(w.slots, func(s *Slot) bool { return s.Judged && s.Height < below })
}

// Judged returns the height below which every block has had a verdict or was skipped.
func (w *Window) Judged() uint64 {
	judged := w.next
	for _, s := range w.slots {
		if !s.Judged {
			judged = min(judged, s.Height)
		}
	}
	return judged
}

// Confirmed returns the height up to which every block has passed or was skipped.
func (w *Window) Confirmed(stop uint64) (height uint64, ok bool) {
	end := min(w.Judged(), w.lowestFailed(), stop)
	if end <= w.Failures.First {
		return 0, false
	}
	return end - 1, true
}
