package loop

import (
	"context"
	"errors"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// pollEveryone runs a poll on a caller's goroutine, and then has conclude read it on the loop.
func (l *Loop) pollEveryone(ctx context.Context, start func(*sampling.Inquiry) *sampling.Poll, conclude func(*sampling.Inquiry) error) error {
	q := &sampling.Inquiry{SkipsAbsent: true}
	var poll *sampling.Poll
	return l.await(ctx, func() (bool, error) {
		if poll == nil {
			q.Begin(l.t)
			poll = start(q)
		}
		poll.Ask(l.t)
		if !poll.Settled(l.t) {
			return false, nil
		}
		return true, conclude(q)
	})
}

// Spread hands a fraud proof to every relay, and says which did not take it.
func (l *Loop) Spread(ctx context.Context, proof []byte) error {
	taken := 0
	read := func(_ int, a turn.Answer) (again bool, failure error) {
		switch a.Message.(type) {
		case wire.Done:
			taken++
			return false, nil
		case wire.NotFound:
			return false, sampling.ErrUnknown
		}
		return false, a.Failure()
	}
	return l.pollEveryone(ctx, func(q *sampling.Inquiry) *sampling.Poll {
		return q.Poll(wire.PutProof{Proof: proof}, read)
	}, func(q *sampling.Inquiry) error {
		if taken < len(l.relays) {
			return errors.New(q.Reason(l.t))
		}
		return nil
	})
}

// KeptFrom returns the height below which every relay says that it has pruned its trees.
func (l *Loop) KeptFrom(ctx context.Context) (from uint64, err error) {
	var kept *sampling.KeptPoll
	err = l.pollEveryone(ctx, func(q *sampling.Inquiry) *sampling.Poll {
		kept = q.AskKept()
		return kept.Poll
	}, func(*sampling.Inquiry) error {
		from = kept.From()
		return nil
	})
	return from, err
}
