package run

import (
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

var errOtherBranch = errors.New("it serves another branch of the chain")

// A source is one relay, as a giver of the next headers.
type source struct {
	line    turn.Line
	link    int
	length  uint64 // of its chain, when it was last looked at
	stuck   bool   // it has failed to give them, and that is reported
	hangUps int    // since it last gave any

	contradicts    bool // its headers do not link to the tip
	contradictedAt time.Duration
}

func (r *Run) extend(t *turn.Turn) {
	for relay := range r.sources {
		// A pushed head that extends the tip takes no request.
		head := r.book.Head(relay)
		if head != nil && head.Height == r.Next() && r.serves(relay, head.Height) {
			_ = r.link(t, *head) // if it does not fit, askUpwards finds out why
		}
	}
	for relay := range r.sources {
		r.askUpwards(t, relay, r.Next())
	}
	r.DeadEnd = r.isDeadEnd(t)
}

func (r *Run) link(t *turn.Turn, h core.Header) error {
	if err := headers.CheckDate(t, h, r.Tolerance); err != nil {
		return err
	}
	if len(r.links) > 0 && verifier.Child(r.tip(), h) != nil {
		return errOtherBranch
	}
	r.add(h)
	return nil
}

// askUpwards overlaps by one. If the next header does not fit, the one below is the
// evidence; and a lone header at some absurd height cannot begin the run.
func (r *Run) askUpwards(t *turn.Turn, relay int, next uint64) {
	s := &r.sources[relay]
	length := r.book.Length(relay)
	if length > s.length || s.link != t.Relays[relay].Link {
		s.line.Hurry()
	}
	s.length = length
	s.link = t.Relays[relay].Link
	if length <= next || !r.serves(relay, next) || !s.line.Free(t, relay) {
		return
	}

	from := next - min(next, 1)
	count := int(min(length-from, headers.PerRequest))
	s.line.Ask(t, relay, wire.GetHeaders{From: from, Count: count}, func(a turn.Answer) (failed bool) {
		err := a.Failure()
		if reply, ok := a.Message.(wire.Headers); ok {
			err = r.take(t, relay, reply.Headers[:min(len(reply.Headers), count)], from, next)
		}
		r.noteOutcome(t, relay, a, err)
		return err != nil
	})
}

// take links a reply, which should run from one height up to next at least.
func (r *Run) take(t *turn.Turn, relay int, given []core.Header, from, next uint64) error {
	for i, h := range given {
		defer r.book.Hold(h.Height).Release() // so that the book compares each with the one before
		if err := r.book.Take(relay, h); err != nil {
			return err
		}
		if h.Height != from+uint64(i) {
			return fault.New("it withholds header ", from+uint64(i))
		}
	}
	if uint64(len(given)) <= next-from {
		return fault.New("it withholds header ", next)
	}
	if r.phase == released {
		return nil
	}
	if r.phase == fetchingOrigin {
		return r.beginWith(t, given, next)
	}
	if len(given) == headers.PerRequest {
		r.leaptAt = t.Now
	}
	return r.linkAll(t, given)
}

// beginWith starts the run at an origin, if the headers reach it.
func (r *Run) beginWith(t *turn.Turn, given []core.Header, origin uint64) error {
	r.First = origin
	err := r.linkAll(t, given)
	if len(r.Linked) == 0 {
		r.releaseLinks()
		return err
	}
	r.enter(t, linking)
	return err
}

func (r *Run) linkAll(t *turn.Turn, given []core.Header) error {
	for _, h := range given {
		if held := r.At(h.Height); held != nil && held.Hash() != h.Hash() {
			return errOtherBranch
		}
		if len(r.links) > 0 && h.Height != r.Next() {
			continue
		}
		if err := r.link(t, h); err != nil {
			return err
		}
	}
	return nil
}

// noteOutcome reports the first failure of a series.
func (r *Run) noteOutcome(t *turn.Turn, relay int, a turn.Answer, err error) {
	s := &r.sources[relay]
	if r.phase == released {
		return
	}
	if err == nil {
		s.hangUps = 0
		s.contradicts = false
		s.stuck = s.stuck && r.book.Length(relay) > r.Next()
		return
	}
	if errors.Is(err, errOtherBranch) && !s.contradicts {
		s.contradicts = true
		s.contradictedAt = t.Now
	}
	if a.Err != nil && !errors.Is(a.Err, turn.ErrTimeout) {
		s.hangUps++
		err = errors.New("it hung up before linking its head, more than once")
		if s.hangUps == 1 {
			return // a lost link has a report of its own
		}
	}
	if !s.stuck {
		s.stuck = true
		t.Report(relay, err)
	}
}

// isDeadEnd reports whether the tip is a retired key's, and the relays that have reached a
// later key contradict it. If some do not, they get a timeout to take it to that key.
func (r *Run) isDeadEnd(t *turn.Turn) bool {
	tip := r.tip().Height
	if !r.book.Retired(tip) {
		return false
	}
	firstAt, everyone := turn.Never, true
	for relay, s := range r.sources {
		switch {
		case !t.Up(relay) || !r.book.CanSettle(relay, tip):
		case s.contradicts:
			firstAt = min(firstAt, s.contradictedAt)
		default:
			everyone = false
		}
	}
	return firstAt != turn.Never && (everyone || t.Reached(firstAt+t.Timeout))
}

// CatchingUp reports whether more headers are about to move the tip a long way.
func (r *Run) CatchingUp(t *turn.Turn) bool {
	for relay, s := range r.sources {
		if s.line.Busy && !s.stuck && r.book.Length(relay) > r.Next() {
			return !t.Reached(r.leaptAt + t.Patience)
		}
	}
	return false
}
