// Package turn is all that the client's state machines see of the world. The loop
// gives each machine a Turn after every event. The machine reads the time and the
// relays' standing from it, and leaves in it what it wants done.
//
// No machine sets a timer. Whenever a method of Turn answers "not yet", it also arranges
// a turn for the moment when its answer will change.
package turn

import (
	"time"

	"github.com/pcmt/pcmt/sampler/internal/standing"
)

// Never is later than any time.
const Never = standing.Never

// Settings are the part of the client's configuration that machines act on.
type Settings struct {
	Names    []string // by relay, without credentials
	Watchers []bool   // by relay: the user named it as one
	Quorum   int      // how many of those must vouch for a block, or 0 if there are none
	Timeout  time.Duration
	Budget   int64
}

// A Turn names relays by their index.
type Turn struct {
	Settings
	Patience time.Duration // the short wait: how long one relay may hold up what others can do
	Now      time.Duration // since the client's start
	Wall     int64         // milliseconds since 1970
	Jitter   byte
	Relays   []standing.Standing

	Wake     time.Duration // when the next turn is due, if nothing happens before
	Changed  bool          // something has happened that a machine earlier in this turn has yet to see
	Wanted   []bool        // by relay: a call is waiting for it to come up
	Requests []Request
	Problems []Problem
}

// New returns a client's first turn.
func New(settings Settings) *Turn {
	t := &Turn{
		Settings: settings,
		Patience: min(time.Second, settings.Timeout/4),
		Wanted:   make([]bool, len(settings.Names)),
	}
	for range settings.Names {
		t.Relays = append(t.Relays, standing.New())
	}
	return t
}

// A Problem is reported to the application. One that wraps ErrLie counts against the relay.
type Problem struct {
	Relay int // or Nobody
	Err   error
}

// Nobody is the relay of a problem that is no relay's fault.
const Nobody = -1

// Report notes a problem, unless err is nil.
func (t *Turn) Report(relay int, err error) {
	if err != nil {
		t.Problems = append(t.Problems, Problem{relay, err})
	}
}

// Reached reports whether a time has come. If not, there will be a turn when it does.
func (t *Turn) Reached(at time.Duration) bool {
	if at > t.Now {
		t.Wake = min(t.Wake, at)
	}
	return at <= t.Now
}

// Up reports whether a relay can be asked just now.
func (t *Turn) Up(relay int) bool { return t.Relays[relay].State == standing.Up }

// Late reports whether a relay has been down, or left a question open, for a whole timeout.
func (t *Turn) Late(relay int) bool { return t.Reached(t.Relays[relay].LateAt(t.Timeout)) }

// WorthWaitingFor reports whether a relay that owes an answer is given more time: it is
// not late, or it is having its short wait. Asking begins that wait, if one is due.
func (t *Turn) WorthWaitingFor(relay int) bool {
	if !t.Late(relay) {
		return true
	}
	began := t.Relays[relay].ShortWait(t.Now, t.Timeout)
	return !t.Reached(began + t.Patience)
}

// Trusted reports whether a relay is up and timely, and has told no lie on this link.
func (t *Turn) Trusted(relay int) bool {
	return t.Up(relay) && !t.Late(relay) && t.Relays[relay].Conduct.Lies == 0
}

// Spare reports whether a relay's rate limit has room for a request that could wait.
func (t *Turn) Spare(relay int) bool { return t.Reached(t.Relays[relay].Pace.SpareAt()) }
