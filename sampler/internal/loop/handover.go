package loop

import (
	"context"
	"errors"
	"slices"

	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// owedBudgets is how many budgets of samples may wait to be handed over.
const owedBudgets = 4

var errHandoverDropped = errors.New("too many samples are waiting for a slow watcher, so one block's are dropped")

// handOver adds a block's samples, and drops the oldest if too many are waiting.
func (l *Loop) handOver(h *sampling.Handover) {
	owed := int64(0)
	for _, old := range slices.Backward(l.handovers) {
		owed += old.Leftover()
		if old.Leftover() > 0 && !old.Done() && owed/owedBudgets > l.t.Budget {
			old.Abandon()
			l.t.Report(turn.Nobody, errHandoverDropped)
		}
	}
	l.handovers = append(l.handovers, h)
}

func (l *Loop) stepHandovers() {
	for _, h := range l.handovers {
		if l.closed || l.ledger.Conviction(h.Commitment()) != "" {
			h.Abandon()
		}
		h.Step(l.t)
		l.t.Changed = l.t.Changed || h.Done()
	}
	l.handovers = slices.DeleteFunc(l.handovers, (*sampling.Handover).Done)
}

// Flush waits for the samples that are owed now, and not for later ones: a follower may
// always have some.
func (l *Loop) Flush(ctx context.Context) error {
	var owed []*sampling.Handover
	err := l.do(func() {
		l.desk.Clear()
		owed = slices.Clone(l.handovers)
	})
	if err != nil {
		return err
	}
	return l.await(ctx, func() (bool, error) {
		owed = slices.DeleteFunc(owed, (*sampling.Handover).Done)
		return len(owed) == 0, nil
	})
}
