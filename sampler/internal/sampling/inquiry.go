package sampling

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/internal/queued"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// ErrUnknown is the failure of a relay that answers NotFound.
var ErrUnknown = errors.New("it does not have the block")

// longestStage, in timeouts, bounds the wait for a relay whose queue is moving.
const longestStage = 6

// An Inquiry is what one call has learnt of the relays. A long call has several stages,
// each with a timeout of its own, and one budget for them all.
type Inquiry struct {
	Commitment core.Hash
	Descriptor core.Descriptor // with a nil Shape until it is known
	Received   int64           // bytes

	// SkipsAbsent is for calls that give no verdict, and so need not wait for a relay that
	// cannot be dialled.
	SkipsAbsent bool
	// Unattended is for a wait with no caller to tell that every relay is absent.
	Unattended bool
	// Unhurried is for work that nobody waits for yet. It keeps under the relays' rate limits,
	// and allows each only twice the honest cost of its cells.
	Unhurried bool

	Began    time.Duration // this stage
	deadline time.Duration
	relays   []party
	purse    purse
}

// A party is one relay, as this call has found it.
type party struct {
	has, lacks bool // the block, by its own account; both, if it lacks some cells
	outrun     bool // others had to fetch its share

	stage partyStage
}

func (p party) deniesBlock() bool { return p.lacks && !p.has }

// AnyLacks reports whether some relay has said that it lacks the block, or part of it.
func (q *Inquiry) AnyLacks() bool {
	return slices.ContainsFunc(q.relays, func(p party) bool { return p.lacks })
}

type partyStage struct {
	setbacksBefore, repliesBefore int

	waiting     int
	failure     error
	queued      bool
	queuedAhead int
}

// Begin starts a stage.
func (q *Inquiry) Begin(t *turn.Turn) {
	if q.relays == nil {
		q.relays = make([]party, len(t.Relays))
		q.purse.spent = make([]int64, len(t.Relays))
	}
	q.Began = t.Now
	q.deadline = t.Now + t.Timeout
	for r := range q.relays {
		stage := &q.relays[r].stage
		*stage = partyStage{setbacksBefore: t.Relays[r].Setbacks, repliesBefore: t.Relays[r].Replies, waiting: stage.waiting}
	}
}

// A judge reads a reply. It says whether to ask again after a pause, and how the relay failed.
type judge func(turn.Answer) (again bool, failure error)

func (q *Inquiry) ask(t *turn.Turn, line *turn.Line, r int, request wire.Message, read judge) {
	stage := &q.relays[r].stage
	stage.waiting++
	line.Urgent = true
	line.Ask(t, r, request, func(a turn.Answer) bool {
		stage.waiting--
		q.Received += int64(a.Size)
		q.noteQueue(t, stage, a)
		again, failure := read(a)
		// A failure to serve says more than a failure to be reached.
		if failure != nil && (a.Err == nil || stage.failure == nil) {
			stage.failure = failure
		}
		if errors.Is(failure, turn.ErrLie) {
			t.Report(r, failure)
		}
		return again
	})
}

// noteQueue gives the stage a new timeout whenever a relay's queue has moved, within a bound.
func (q *Inquiry) noteQueue(t *turn.Turn, stage *partyStage, a turn.Answer) {
	if !a.Refused(wire.Busy) {
		return
	}
	ahead, isQueued := queued.Ahead(a.Message.(wire.Refusal).Reason)
	if !isQueued {
		return
	}
	moved := stage.queued && ahead < stage.queuedAhead
	if moved && t.Now < q.deadline {
		q.deadline = min(t.Now+t.Timeout, q.Began+longestStage*t.Timeout)
	}
	stage.queued = true
	stage.queuedAhead = ahead
}

// Blame notes why a relay has not answered, unless something is noted already.
func (q *Inquiry) Blame(r int, failure error) {
	stage := &q.relays[r].stage
	stage.failure = cmp.Or(stage.failure, failure)
}

func (q *Inquiry) replied(t *turn.Turn, r int) bool {
	return t.Relays[r].Replies > q.relays[r].stage.repliesBefore
}

// Absent reports whether this stage has tried to reach a relay, in vain. One that
// replies and then hangs up is there, and picks what to answer.
func (q *Inquiry) Absent(t *turn.Turn, r int) bool {
	standing := &t.Relays[r]
	tried := standing.Setbacks-q.relays[r].stage.setbacksBefore >= 2
	return tried && !t.Up(r) && (standing.Undialable || !q.replied(t, r))
}

// Deserted reports whether every relay is absent.
func (q *Inquiry) Deserted(t *turn.Turn) bool {
	for r := range q.relays {
		if !q.Absent(t, r) {
			return false
		}
	}
	return true
}

// Deadline is when the stage's time is up.
func (q *Inquiry) Deadline() time.Duration { return q.deadline }

// Over reports whether the stage's time is up, or every relay is absent.
func (q *Inquiry) Over(t *turn.Turn) bool {
	return t.Reached(q.deadline) || (!q.Unattended && q.Deserted(t))
}

// Impatient reports whether the stage has outlasted the short wait.
func (q *Inquiry) Impatient(t *turn.Turn) bool { return t.Reached(q.Began + t.Patience) }

// AnyReplied reports whether any relay has replied in this stage, and they have not all gone since.
func (q *Inquiry) AnyReplied(t *turn.Turn) bool {
	for r := range q.relays {
		if q.replied(t, r) {
			return !q.Deserted(t)
		}
	}
	return false
}

// Reason says what went wrong with each relay.
func (q *Inquiry) Reason(t *turn.Turn) (reason string) {
	for r := range q.relays {
		failure := q.failureOf(t, r)
		if failure == nil {
			continue
		}
		if reason != "" {
			reason += "; "
		}
		reason += fault.Text(t.Names[r], ": ", failure)
	}
	return cmp.Or(reason, turn.ErrTimeout.Error())
}

func (q *Inquiry) failureOf(t *turn.Turn, r int) error {
	stage := q.relays[r].stage
	switch {
	case stage.failure != nil:
		return stage.failure
	case !t.Up(r):
		return cmp.Or(t.Relays[r].Cause, turn.ErrTimeout)
	case stage.waiting > 0:
		return turn.ErrTimeout
	}
	return nil
}
