package run

import (
	"math"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

// heads lists those that the run could start from.
func (r *Run) heads() (heads []core.Header) {
	for relay := range r.sources {
		if head := r.book.Head(relay); head != nil && r.serves(relay, head.Height) {
			heads = append(heads, *head)
		}
	}
	return heads
}

// newest is the latest date among heads, though never in the future.
func newest(t *turn.Turn, heads []core.Header) (date int64) {
	for _, head := range heads {
		date = max(date, min(head.Time, t.Wall))
	}
	return date
}

// awaitHeads gives every relay time to show its head.
func (r *Run) awaitHeads(t *turn.Turn) {
	heads := r.heads()
	if len(heads) == 0 || r.Stale != nil {
		return
	}
	r.firstHeadAt = min(r.firstHeadAt, t.Now)
	wait := t.Patience
	if headers.Between(newest(t, heads), t.Wall) > headers.StaleAfter {
		wait = t.Timeout / 2 // those may be replays
	}
	if !r.Archive && r.expectsHead(t, wait) {
		return
	}

	r.checkAge(t, newest(t, heads))
	switch {
	case r.Stale != nil:
	case r.Checkpoint == nil:
		r.enter(t, fetchingOrigin)
	default:
		r.askForWindow(heads)
		r.enter(t, fetchingWindow)
	}
}

// expectsHead reports whether a relay may yet show a lower head. One that is connected gets as
// long as a verdict would give it, unless named watchers decide that. The rest get the wait.
func (r *Run) expectsHead(t *turn.Turn, wait time.Duration) bool {
	for relay := range r.sources {
		if r.book.Subscribed(relay) || t.Late(relay) {
			continue
		}
		limit := wait
		if t.Up(relay) && t.Quorum == 0 {
			limit = t.Timeout
		}
		if !t.Reached(r.firstHeadAt + limit) {
			return true
		}
	}
	return false
}

func (r *Run) checkAge(t *turn.Turn, newest int64) {
	if r.Checkpoint == nil || r.Archive {
		return
	}
	age := headers.Between(r.Checkpoint.Time, newest)
	if age <= r.MaxAge {
		return
	}
	stale := fault.New("the checkpoint at height ", r.Checkpoint.Height, " is ", age.String(), " older than the head, past the limit of ", r.MaxAge.String())
	r.Checkpoint = nil
	if r.Given {
		r.Stale = fault.New(stale, ": give a newer one, or none to start from the head")
	} else {
		t.Report(turn.Nobody, fault.New(stale, ": starting from the head"))
	}
}

// windowBelow is the lowest height of a window that hangs from a head.
func (r *Run) windowBelow(head uint64) uint64 { return head + 1 - min(head+1, r.Window) }

// fetchOrigin starts a window below the lowest head, so that a higher one moves the window
// only by linking to it. A head that is an hour older than the newest is left out, unless
// the newer ones come to nothing.
func (r *Run) fetchOrigin(t *turn.Turn) {
	heads := r.heads()
	if len(heads) == 0 {
		return
	}
	takesAny := t.Reached(r.phaseAt + t.Timeout/2)
	lowest := uint64(math.MaxUint64)
	for _, head := range heads {
		if takesAny || headers.Between(head.Time, newest(t, heads)) <= headers.StaleAfter {
			lowest = min(lowest, head.Height)
		}
	}
	origin := max(r.windowBelow(lowest), r.Floor)
	if r.Archive {
		origin = 0
	}
	for relay := range r.sources {
		r.askUpwards(t, relay, origin)
	}
}

// askForWindow covers the part of the window that lies below the checkpoint, since those
// blocks may not have passed last time.
func (r *Run) askForWindow(heads []core.Header) {
	r.First = r.Checkpoint.Height
	if r.Archive {
		return
	}
	lowest := heads[0].Height
	for _, head := range heads {
		lowest = min(lowest, head.Height)
	}
	r.First = min(r.First, r.windowBelow(max(lowest, r.Checkpoint.Height)))
	for height := r.First; height < r.Checkpoint.Height; height++ {
		r.below = append(r.below, r.book.Query(height))
	}
}

// fetchWindow begins the run with as many of those headers as lead up to the checkpoint.
func (r *Run) fetchWindow(t *turn.Turn) {
	for _, hold := range r.below {
		if hold.Header() == nil && !t.Reached(r.phaseAt+t.Timeout) {
			return
		}
	}
	from := len(r.below)
	for child := r.Checkpoint; from > 0; from-- {
		parent := r.below[from-1].Header()
		if parent == nil || verifier.Child(*parent, *child) != nil {
			break
		}
		if headers.CheckDate(t, *parent, r.Tolerance) != nil {
			break
		}
		child = parent
	}
	for _, hold := range r.below[from:] {
		r.add(*hold.Header())
	}
	r.add(*r.Checkpoint)
	_ = r.book.See(*r.Checkpoint) // now that its height is held
	r.releaseBelow()
	r.enter(t, linking)
}
