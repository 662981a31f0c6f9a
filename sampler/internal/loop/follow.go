package loop

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/run"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

// FollowOrder is sampler.FollowOptions, checked and completed.
type FollowOrder struct {
	run.Options
	Pin        verifier.Chain
	Confidence float64
	FraudWait  time.Duration
}

// A follower is one call to Follow.
type follower struct {
	l     *Loop
	order FollowOrder
	load  func() (done bool, err error)

	run      *run.Run    // nil until the chain is loaded
	window   *run.Window // nil until the run has begun, and for an archive
	resume   *uint64     // the lowest height that an earlier run did not account for, if there was one
	failures run.Failures
	tries    []try

	restarts    int
	saidDeadEnd bool
	takenBack   *headers.Stop
	confirmed   Confirmed
}

// Follow tracks a chain until the context ends.
func (l *Loop) Follow(ctx context.Context, order FollowOrder) error {
	f := &follower{l: l, order: order, confirmed: Confirmed{None: true}}
	var err error
	closed := l.call(ctx, nil, func(j *job) (done bool) {
		err = j.interrupted
		if err == nil {
			err = f.step()
		}
		if err != nil {
			f.end()
		}
		return err != nil
	})
	l.awaitWrites() // whoever starts another client next must find the checkpoint
	return cmp.Or(closed, err)
}

// Confirmed returns the last Confirmed event of the running call to Follow.
func (l *Loop) Confirmed() Confirmed {
	confirmed := Confirmed{None: true}
	_ = l.do(func() {
		if l.follower != nil {
			confirmed = l.follower.confirmed
		}
	})
	return confirmed
}

func (l *Loop) archiving() bool { return l.follower != nil && l.follower.order.Archive }

func (f *follower) step() error {
	if f.run == nil {
		if ready, err := f.begin(); !ready || err != nil {
			return err
		}
	}
	t, chain := f.l.t, f.l.chain
	f.run.Step(t)
	if err := cmp.Or(f.run.Stale, chain.OtherChain()); err != nil || !f.run.Begun() {
		return err
	}
	for _, h := range f.run.Linked {
		f.l.emit(Header{h})
		f.l.recheck(h.Commitment)
	}
	f.run.Linked = nil
	if !f.order.Archive {
		f.stepWindow()
	}
	if f.run.DeadEnd {
		f.leaveDeadEnd()
	}
	return nil
}

// begin makes the run, once the chain is loaded.
func (f *follower) begin() (ready bool, err error) {
	l := f.l
	if l.follower == nil {
		l.follower = f
		if l.chain == nil || l.chain.Pin != f.order.Pin {
			l.track(f.order.Pin)
		}
		f.load = l.chainLoader()
	}
	if l.follower != f {
		return false, errors.New("the client is already following a chain")
	}
	if ready, err := f.load(); !ready || err != nil {
		return false, err
	}

	options := f.order.Options
	if !options.Archive {
		f.recallProgress(&options)
	}
	if options.Checkpoint != nil {
		f.resume = new(options.Checkpoint.Height + 1)
	} else if len(f.failures.Heights) > 0 {
		f.resume = new(f.failures.First) // the earlier run ended before it could store a checkpoint
	}
	if options.Given {
		_ = l.chain.SetCheckpoint(*options.Checkpoint) // the caller has checked it
	}
	f.run = run.New(l.t, l.chain.Book, options)
	return true, nil
}

func (f *follower) recallProgress(options *run.Options) {
	stored := f.l.chain.progress
	f.failures = stored.Failures
	switch {
	case options.Given:
		// The caller vouches for all that lies below.
		if height := options.Checkpoint.Height; height > 0 {
			f.failures.Heights = f.failures.Heights.Without(run.Span{To: height - 1})
		}
	case stored.Checkpoint == nil:
	case f.order.Pin.Header(*stored.Checkpoint) != nil:
		f.l.t.Report(turn.Nobody, fault.New("the pin rejects the stored checkpoint at height ", stored.Checkpoint.Height, ": starting from the head"))
		f.l.chain.progress.Checkpoint = nil
	default:
		options.Checkpoint = stored.Checkpoint
	}
}

// leaveDeadEnd starts again from the head. A full node only says so, and keeps its branch.
func (f *follower) leaveDeadEnd() {
	t, chain := f.l.t, f.l.chain
	deadEnd := fault.New(errs.ErrDeadEnd, ": they end at height ", f.run.Next()-1, ", and that key signs from ", chain.KeyFrom())
	if f.order.Archive {
		if !f.saidDeadEnd {
			t.Report(turn.Nobody, deadEnd)
		}
		f.saidDeadEnd = true
		return
	}
	t.Report(turn.Nobody, fault.New(deadEnd, ": starting from the head"))
	options := f.order.Options
	options.Checkpoint = nil
	options.Given = false
	if f.restarts > 0 {
		options.Floor = chain.KeyFrom() + 1 // a relay keeps leading it astray below there
	}
	f.restarts++
	f.resume = new(f.window.Judged())
	f.failures = f.window.Failures
	f.window = nil
	f.release()
	f.run = run.New(t, chain.Book, options)
	t.Changed = true
}

func (f *follower) release() {
	for _, try := range f.tries {
		try.Release()
	}
	f.tries = nil
	if f.run != nil {
		f.run.Release()
	}
}

func (f *follower) end() {
	f.release()
	if f.l.follower == f {
		f.l.follower = nil
	}
}
