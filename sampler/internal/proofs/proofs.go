// Package proofs gets one relay's word on fraud proofs: for calls, and afterwards for
// every block that a proof could still overturn. It also finds out if an idle link has
// died. The loop judges each proof that comes, so here even a forged one is just an answer.
package proofs

import (
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/asking"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

const (
	heartbeat   = 30 * time.Second
	maxRechecks = 8 * wire.MaxCommitments
)

// A Question asks whether a relay has a proof against a block.
type Question = asking.Question[core.Hash]

// Blocks is what the client knows of blocks.
type Blocks interface {
	// Overturnable lists those that a proof could still overturn.
	Overturnable() []core.Hash
	Convicted(core.Hash) bool
}

// A Queue is what one relay has yet to say. Its questions go one at a time, as GetProof.
// Its rechecks, which nobody waits for, go many at once, as GetConvicted.
type Queue struct {
	asking.Queue[core.Hash]

	rechecks   []core.Hash
	overflowed bool // some did not fit, so everything is to be checked again
	line       turn.Line
	link       int
	checkedAt  time.Duration
}

// Recheck asks about a block, along with others.
func (q *Queue) Recheck(commitment core.Hash) {
	if len(q.rechecks) == maxRechecks {
		q.overflowed = true
		return
	}
	q.rechecks = append(q.rechecks, commitment)
}

// Step sends what is due.
func (q *Queue) Step(t *turn.Turn, relay int, blocks Blocks) {
	for _, commitment := range q.Shed(t) {
		q.Recheck(commitment)
	}
	if !t.Up(relay) {
		return
	}
	q.Withdraw(t, relay, blocks.Convicted)
	for _, question := range q.Due(t, relay) {
		if q.MaySend(t, relay, question) {
			q.askForProof(t, relay, question)
		}
	}
	q.stepRechecks(t, relay, blocks)
}

func (q *Queue) askForProof(t *turn.Turn, relay int, question *Question) {
	question.Sent(t)
	t.Ask(relay, wire.GetProof{Commitment: question.About}, func(a turn.Answer) {
		question.Bytes += int64(a.Size)
		switch a.Message.(type) {
		case wire.Proof, wire.NotFound:
			q.Answer(t, relay, question)
		default:
			question.Fail(t, a.Failure())
		}
	})
}

func (q *Queue) stepRechecks(t *turn.Turn, relay int, blocks Blocks) {
	// Pushes are not replayed, so a new link is asked about everything.
	reconnected := q.link != t.Relays[relay].Link
	drained := len(q.rechecks) == 0 && q.Len() <= 1
	if reconnected || (q.overflowed && drained) {
		q.link = t.Relays[relay].Link
		q.rechecks = blocks.Overturnable()
		q.overflowed = false
		q.checkedAt = t.Now
		q.line.Hurry()
	}

	count := min(len(q.rechecks), wire.MaxCommitments)
	if q.Len()+count > asking.MaxOpen {
		count = 0 // there must be room for any answer, or a relay could keep the queue churning
	}
	due := count > 0 || t.Reached(q.checkedAt+heartbeat)
	if due && q.line.Free(t, relay) {
		q.askWhichAreConvicted(t, relay, q.rechecks[:count])
	}
}

func (q *Queue) askWhichAreConvicted(t *turn.Turn, relay int, commitments []core.Hash) {
	q.line.Ask(t, relay, wire.GetConvicted{Commitments: commitments}, func(a turn.Answer) (failed bool) {
		reply, ok := a.Message.(wire.Convicted)
		if !ok {
			return true
		}
		q.rechecks = q.rechecks[len(commitments):]
		q.checkedAt = t.Now
		q.NoteRecovery(t)
		for _, i := range reply.Indexes {
			if i < len(commitments) {
				q.Ask(commitments[i])
			}
		}
		return false
	})
}
