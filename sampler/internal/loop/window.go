package loop

import (
	"cmp"
	"slices"

	"github.com/pcmt/pcmt/sampler/internal/records"
	"github.com/pcmt/pcmt/sampler/internal/run"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/sampler/internal/verification"
)

// parallelBlocks is how many blocks of a chain are sampled at once.
const parallelBlocks = 8

// A try is a verification of one of the window's blocks.
type try struct {
	*verification.Verification
	slot *run.Slot
}

// stepWindow samples what is due, and reports what that comes to.
func (f *follower) stepWindow() {
	t, chain := f.l.t, f.l.chain
	if f.window == nil {
		f.window = run.NewWindow(f.run, *cmp.Or(f.resume, &f.run.First), f.failures)
	}
	if !f.run.CatchingUp(t) {
		f.window.Advance(f.run)
	}
	f.reportSkipped()
	stop := uint64(run.None)
	if chain.Stop() != nil {
		stop = chain.Stop().Height
	}
	f.stepTries(stop)

	if announced := chain.announced.stop; announced != nil && announced != f.takenBack {
		f.takenBack = announced
		f.window.TakeBack(announced.Height)
	}
	f.window.Forgive(chain.KeyFrom())
	f.reportSkipped()
	f.saveProgress(stop)
	if height, ok := f.window.Confirmed(stop); f.confirmed != (Confirmed{height, !ok}) {
		f.confirmed = Confirmed{height, !ok}
		f.l.emit(f.confirmed)
	}
}

func (f *follower) reportSkipped() {
	for _, span := range f.window.Skipped {
		f.l.emit(Skipped(span))
	}
	f.window.Skipped = nil
}

func (f *follower) stepTries(stop uint64) {
	t := f.l.t
	f.tries = slices.DeleteFunc(f.tries, func(try try) (done bool) {
		done = try.Step(t)
		if done {
			f.conclude(try)
		}
		return done
	})

	// A wait for fraud uses no bandwidth, so it gives up its turn.
	busy := 0
	for _, try := range f.tries {
		if try.UsesNetwork() {
			busy++
		}
	}
	for ; busy < parallelBlocks; busy++ {
		slot := f.window.Take(t, stop)
		if slot == nil {
			return
		}
		f.tries = append(f.tries, try{verification.Start(t, client{f.l}, f.orderFor(slot)), slot})
		t.Changed = true
	}
}

func (f *follower) orderFor(slot *run.Slot) verification.Order {
	subject := verdict.Subject{Height: slot.Height, AtHeight: true}
	if slot.Header != nil {
		subject.Commitment = slot.Header.Commitment
		subject.Named = true
	}
	return verification.Order{
		Subject:    subject,
		Purpose:    verification.ForFollow,
		Confidence: f.order.Confidence,
		FraudWait:  f.order.FraudWait,
		Seed:       slot.Seed,
	}
}

func (f *follower) conclude(try try) {
	t := f.l.t
	t.Changed = true
	defer try.Release()
	try.slot.Seed = try.Seed
	if try.Result.Err != nil {
		t.Report(turn.Nobody, try.Result.Err)
		f.window.Retry(t, try.slot)
		return
	}
	f.l.publish(try.Result, try.slot.Judged)
	if try.Result.Status == verdict.Available {
		f.window.Passed(try.slot)
	} else {
		f.window.Failed(t, try.slot)
	}
}

// saveProgress moves the stored checkpoint only past blocks that are accounted for, and
// never up to a stop, where the run may be on the wrong branch.
func (f *follower) saveProgress(stop uint64) {
	c := f.l.chain
	before := c.progress
	c.progress.Failures = f.window.Failures
	if end := min(f.window.Judged(), stop); end > 0 {
		tip := f.run.At(end - 1)
		if tip != nil && (before.Checkpoint == nil || tip.Height > before.Checkpoint.Height) {
			c.progress.Checkpoint = tip
		}
	}
	moved := c.progress.Checkpoint != before.Checkpoint
	if !moved && slices.Equal(c.progress.Failures.Heights, before.Failures.Heights) {
		return
	}
	if moved && c.Checkpoint() == nil {
		_ = c.SetCheckpoint(*c.progress.Checkpoint) // it is signed
	}

	// This write may replace one that was never made, so it clears what that one would have.
	for _, span := range before.Failures.Heights {
		c.superseded = c.superseded.With(span)
	}
	pin, progress, superseded := c.Pin, c.progress, c.superseded
	f.l.save(&write{name: "the checkpoint", vital: true, op: func(s records.Shelves) error {
		return s.SaveProgress(pin, progress, superseded)
	}, saved: func() {
		if slices.Equal(c.progress.Failures.Heights, progress.Failures.Heights) {
			c.superseded = nil
		}
	}})
}
