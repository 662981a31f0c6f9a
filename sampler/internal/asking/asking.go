// Package asking keeps the questions of one kind that one relay has yet to answer. They
// outlive the calls that put them: the client goes on asking, and the age of the oldest
// says whether the relay is late.
package asking

import (
	"slices"
	"time"

	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// MaxOpen bounds a queue.
const MaxOpen = 4096

// trickle is the pause between requests for which the rate limit has no room.
const trickle = 50 * time.Millisecond

// A Question is about a height or a block. Whoever put it may watch it.
type Question[Subject comparable] struct {
	About   Subject
	Failure error // of the last try

	Answered   bool
	AnsweredAt time.Duration
	AnsweredOn int // the relay's link
	Bytes      int64

	// It is owed from when a call first waits for it, or else from when it is first sent.
	// Until then this is turn.Never: the client's own pacing must not make a relay late.
	since time.Duration
	line  turn.Line // urgent while a call may be waiting
}

// A Queue holds open questions.
type Queue[Subject comparable] struct {
	open      []*Question[Subject]
	link      int
	trickleAt time.Duration
}

// AskAfresh puts a question for a call. No reply that is already on its way answers it.
func (q *Queue[Subject]) AskAfresh(t *turn.Turn, about Subject) *Question[Subject] {
	oldest := q.oldest()
	question := q.find(func(open *Question[Subject]) bool {
		outlastsCall := open.IsRecent(t) || open == oldest // any other may be shed while the call waits
		return open.About == about && !open.line.Busy && outlastsCall
	})
	if question == nil {
		question = q.add(about)
	}
	question.Await(t)
	return question
}

// IsRecent reports whether the question has been open for less than the short wait.
func (question *Question[Subject]) IsRecent(t *turn.Turn) bool {
	return t.Now-t.Patience < question.since
}

// Await notes that a call is waiting for the answer.
func (question *Question[Subject]) Await(t *turn.Turn) {
	question.since = min(question.since, t.Now)
	question.line.Urgent = true
	question.line.ShortenPause(t)
}

// Ask puts a question that no call waits for, unless it is open already.
func (q *Queue[Subject]) Ask(about Subject) *Question[Subject] {
	if question := q.find(func(open *Question[Subject]) bool { return open.About == about }); question != nil {
		return question
	}
	return q.add(about)
}

func (q *Queue[Subject]) find(matches func(*Question[Subject]) bool) *Question[Subject] {
	if i := slices.IndexFunc(q.open, matches); i >= 0 {
		return q.open[i]
	}
	return nil
}

func (q *Queue[Subject]) add(about Subject) *Question[Subject] {
	question := &Question[Subject]{About: about, since: turn.Never}
	q.open = append(q.open, question)
	return question
}

// Len counts the open questions.
func (q *Queue[Subject]) Len() int { return len(q.open) }

// OwedSince is when the oldest was put, or turn.Never.
func (q *Queue[Subject]) OwedSince() time.Duration {
	if oldest := q.oldest(); oldest != nil {
		return oldest.since
	}
	return turn.Never
}

func (q *Queue[Subject]) oldest() (oldest *Question[Subject]) {
	for _, question := range q.open {
		if oldest == nil || question.since < oldest.since {
			oldest = question
		}
	}
	return oldest
}

// Shed gives up the questions that have been open for a whole timeout, or are over the
// bound, for the owner to ask in some cheaper way. The oldest always stays, so that a
// late relay is late until it answers.
func (q *Queue[Subject]) Shed(t *turn.Turn) (shed []Subject) {
	oldest := q.oldest()
	excess := len(q.open) - MaxOpen
	q.open = slices.DeleteFunc(q.open, func(question *Question[Subject]) bool {
		overdue := question.since != turn.Never && t.Reached(question.since+t.Timeout)
		if overdue {
			question.line.Urgent = false
		}
		if question == oldest || (!overdue && len(shed) >= excess) {
			return false
		}
		shed = append(shed, question.About)
		return true
	})
	return shed
}

// Withdraw closes the questions whose answers have become known in some other way.
func (q *Queue[Subject]) Withdraw(t *turn.Turn, relay int, known func(Subject) bool) {
	for _, question := range q.open {
		if known(question.About) {
			question.close(t, relay)
			t.Changed = true
		}
	}
	q.dropAnswered()
}

func (question *Question[Subject]) close(t *turn.Turn, relay int) {
	question.Answered = true
	question.AnsweredAt = t.Now
	question.AnsweredOn = t.Relays[relay].Link
}

func (q *Queue[Subject]) dropAnswered() {
	q.open = slices.DeleteFunc(q.open, func(question *Question[Subject]) bool { return question.Answered })
}

// Due lists the questions that can be sent now, in the order in which they were put.
func (q *Queue[Subject]) Due(t *turn.Turn, relay int) (due []*Question[Subject]) {
	if !t.Up(relay) {
		return nil
	}
	reconnected := q.link != t.Relays[relay].Link
	q.link = t.Relays[relay].Link
	for _, question := range q.open {
		if reconnected {
			question.line.Hurry()
		}
		if question.line.Free(t, relay) {
			due = append(due, question)
		}
	}
	return due
}

// MaySend keeps what no call waits for within the relay's rate limit. Even when calls use
// all of that, a trickle gets through, since a question that is never put hides a rival.
func (q *Queue[Subject]) MaySend(t *turn.Turn, relay int, question *Question[Subject]) bool {
	if question.isAwaited(t, relay) || t.Spare(relay) {
		return true
	}
	if !t.Reached(q.trickleAt) {
		return false
	}
	q.trickleAt = t.Now + trickle
	return true
}

// isAwaited holds for only the newest questions to a late relay, since no call waits long for one.
func (question *Question[Subject]) isAwaited(t *turn.Turn, relay int) bool {
	isFirstTry := question.Failure == nil && question.IsRecent(t)
	return question.line.Urgent && (isFirstTry || !t.Late(relay))
}

// Sent notes that a request is out. It ends in Answer, Retry or Fail.
func (question *Question[Subject]) Sent(t *turn.Turn) {
	question.since = min(question.since, t.Now)
	question.line.Busy = true
}

// Retry lets a question be sent again at once.
func (question *Question[Subject]) Retry() { question.line.Busy = false }

// Fail lets a question be sent again after a pause.
func (question *Question[Subject]) Fail(t *turn.Turn, cause error) {
	question.Failure = cause
	question.line.Busy = false
	question.line.Pause(t)
}

// Answer closes a question.
func (q *Queue[Subject]) Answer(t *turn.Turn, relay int, question *Question[Subject]) {
	question.close(t, relay)
	q.dropAnswered()
	q.NoteRecovery(t)
}

// NoteRecovery is for a sign that the relay can answer again. The oldest question is then
// put soon, or the client's own backoff would keep the relay late.
func (q *Queue[Subject]) NoteRecovery(t *turn.Turn) {
	if oldest := q.oldest(); oldest != nil {
		oldest.line.ShortenPause(t)
	}
}
