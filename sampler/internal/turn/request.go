package turn

import (
	"errors"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/standing"
)

// Ways in which a relay fails.
var (
	ErrLie        = errors.New("it sent")
	ErrTimeout    = errors.New("no answer within the timeout")
	ErrWrongReply = errors.New("it sent the wrong kind of reply")
)

// Lie describes a message that no honest relay sends.
func Lie(what string, cause error) error { return fault.New(ErrLie, " ", what, ": ", cause) }

// A Request gets exactly one Answer, even if whoever made it has stopped waiting.
type Request struct {
	Relay   int
	Message wire.Message
	Then    func(Answer)
}

// Ask sends a request to a relay that is up.
func (t *Turn) Ask(relay int, m wire.Message, then func(Answer)) {
	t.Relays[relay].Pace.Sent(t.Now)
	t.Requests = append(t.Requests, Request{relay, m, then})
}

// An Answer has a nil Message and no error for a reply that did not parse.
type Answer struct {
	Message wire.Message
	Size    int
	Err     error // no reply came
}

// Failure says why an answer is not the one that was wanted.
func (a Answer) Failure() error {
	if refusal, ok := a.Message.(wire.Refusal); ok {
		return refusal
	}
	if a.Err != nil {
		return a.Err
	}
	return ErrWrongReply
}

// Refused reports whether the answer is a refusal with that code.
func (a Answer) Refused(code wire.Code) bool {
	refusal, ok := a.Message.(wire.Refusal)
	return ok && refusal.Code == code
}

// Transient reports whether the same request may fare better later.
func (a Answer) Transient() bool { return a.Err != nil || a.Refused(wire.Busy) }

const firstRetry = 100 * time.Millisecond

// A Line carries one request at a time to one relay, and pauses after a failure.
type Line struct {
	Busy   bool
	Urgent bool // a call waits on it, so no pause is longer than patience

	retryAt time.Duration
	backoff standing.Backoff
}

// Free reports whether the line can take a request.
func (l *Line) Free(t *Turn, relay int) bool { return !l.Busy && t.Up(relay) && t.Reached(l.retryAt) }

// Ask sends a request on a free line. If then reports a failure, the line pauses.
func (l *Line) Ask(t *Turn, relay int, m wire.Message, then func(Answer) (failed bool)) {
	l.Busy = true
	t.Ask(relay, m, func(a Answer) {
		l.Busy = false
		if then(a) {
			l.Pause(t)
		} else {
			l.Hurry()
		}
	})
}

// Pause makes the next request wait, for longer each time.
func (l *Line) Pause(t *Turn) {
	l.retryAt = t.Now + l.backoff.Next(firstRetry, t.Jitter)
	if l.Urgent {
		l.ShortenPause(t)
	}
}

// ShortenPause leaves no more than patience of a pause.
func (l *Line) ShortenPause(t *Turn) { l.retryAt = min(l.retryAt, t.Now+t.Patience) }

// Hurry ends a pause, and forgets the failures.
func (l *Line) Hurry() {
	l.retryAt = 0
	l.backoff = 0
}
