// Package standing is what the client holds for and against one relay: the state of
// its link, its lies, its backoff, and whether it is late. It knows nothing of blocks.
// Times count from the client's start.
package standing

import (
	"math"
	"time"
)

// Never is later than any time.
const Never = time.Duration(math.MaxInt64)

// A State is where a relay's link stands.
type State uint8

// The states, in the order in which they recur.
const (
	Waiting State = iota
	Dialling
	Up
)

const (
	firstRedial  = 250 * time.Millisecond
	wantedRedial = time.Second      // the longest pause while a call waits
	steadyAfter  = 10 * time.Second // a link that lasts this long resets the backoff
)

// A Standing starts out Waiting, and due to be dialled.
type Standing struct {
	State      State
	Since      time.Duration // when it entered that state
	Cause      error         // why its last link or dial ended
	Undialable bool          // its last dial failed
	Link       int           // numbers its links, from 1
	Setbacks   int           // one for each lost link, and two for each failed dial
	Replies    int           // to any request, refusals too

	// OwesSince is when its oldest open question was put, of those that a verdict
	// waits for. It is Never if there is none.
	OwesSince time.Duration

	Conduct Conduct // on this link
	Pace    Pace

	downSince     time.Duration
	shortWaitFrom time.Duration // Never until it has had one
	backoff       Backoff
	pause         time.Duration
}

// New returns the standing of a relay that has not been dialled.
func New() Standing { return Standing{OwesSince: Never, shortWaitFrom: Never} }

// DialAt is when a Waiting relay is next dialled. Callers can shorten the pause,
// but any number of them no more than one can.
func (s *Standing) DialAt(wanted bool) time.Duration {
	if wanted {
		return s.Since + min(s.pause, wantedRedial)
	}
	return s.Since + s.pause
}

// Dial notes that an attempt has begun.
func (s *Standing) Dial(now time.Duration) { s.enter(Dialling, now) }

// Opened notes that the attempt succeeded.
func (s *Standing) Opened(now time.Duration) {
	s.enter(Up, now)
	s.Link++
	s.Undialable = false
	s.Conduct = Conduct{}
}

// Lost notes that the link or the attempt failed.
func (s *Standing) Lost(now time.Duration, cause error, jitter byte) {
	s.Undialable = s.State == Dialling
	if s.Undialable {
		s.Setbacks += 2
	} else {
		s.Setbacks++
		s.downSince = now
	}
	if s.State == Up && now-s.Since >= steadyAfter {
		s.backoff = 0
	}
	s.enter(Waiting, now)
	s.Cause = cause
	s.pause = s.backoff.Next(firstRedial, jitter)
}

// RedialAtOnce is for a link that fell silent, and so has used up a timeout already.
func (s *Standing) RedialAtOnce() { s.pause = 0 }

func (s *Standing) enter(state State, now time.Duration) {
	s.State = state
	s.Since = now
}

// LateAt is when the relay will have been down, or left a question open, for a whole timeout.
func (s *Standing) LateAt(timeout time.Duration) time.Duration {
	since := s.OwesSince
	if s.State != Up {
		since = min(since, s.downSince)
	}
	if since == Never {
		return Never
	}
	return since + timeout
}

// ShortWait returns when a late relay's short wait began. It gets one in each timeout,
// which all calls share.
func (s *Standing) ShortWait(now, timeout time.Duration) (began time.Duration) {
	if s.shortWaitFrom == Never || now >= s.shortWaitFrom+timeout {
		s.shortWaitFrom = now
	}
	return s.shortWaitFrom
}

// A Backoff gives pauses that double up to 30 seconds. The zero value starts afresh.
type Backoff time.Duration

// Next returns a pause. Jitter takes off up to half, so that clients which lost a
// relay together do not return together.
func (b *Backoff) Next(first time.Duration, jitter byte) time.Duration {
	pause := min(max(first, 2*time.Duration(*b)), 30*time.Second)
	*b = Backoff(pause)
	return pause - pause/2*time.Duration(jitter)/255
}
