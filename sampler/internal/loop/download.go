package loop

import (
	"cmp"
	"context"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/hearing"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/verifier"
)

// A Download fetches a block's cells in steps, for one caller's goroutine. It is a download.Source.
type Download struct {
	l          *Loop
	ctx        context.Context
	q          *sampling.Inquiry
	descriptor core.Descriptor
}

// Download is for a full node, which waits for no relay that cannot be dialled.
func (l *Loop) Download(ctx context.Context, descriptor core.Descriptor) Download {
	q := &sampling.Inquiry{Commitment: descriptor.Commitment(), Descriptor: descriptor, SkipsAbsent: true}
	return Download{l, ctx, q, descriptor}
}

// Descriptor is the block's.
func (d Download) Descriptor() core.Descriptor { return d.descriptor }

// await is Loop.await for a call about a block, whose conviction outranks all else.
func (d Download) await(step func() (done bool, err error)) error {
	var err error
	closed := d.l.call(d.ctx, nil, func(j *job) (done bool) {
		err = j.interrupted
		if conviction := d.l.ledger.Conviction(d.q.Commitment); conviction != "" {
			err = fault.New(errs.ErrFraud, ": ", conviction)
		}
		if err == nil {
			done, err = step()
		}
		return done || err != nil
	})
	return cmp.Or(closed, err)
}

// Fetch is one step, with a timeout of its own. Cells that no relay gave are no error,
// unless none answered. It also reports whether the step used up its time.
func (d Download) Fetch(cells []core.Cell) (openings []*verifier.Opened, timedOut bool, err error) {
	selection, err := d.descriptor.Shape.Select(cells)
	if err != nil {
		return nil, false, err
	}
	t := d.l.t
	var fetch *sampling.Fetch
	err = d.await(func() (bool, error) {
		if fetch == nil {
			d.q.Begin(t)
			fetch = d.q.Fetch(cells, selection)
		}
		if !fetch.Step(t) {
			return false, nil
		}
		openings = fetch.Openings()
		timedOut = t.Now >= d.q.Deadline()
		switch {
		case fetch.Answered:
			return true, nil
		case d.q.Deserted(t):
			return true, fault.New(errs.ErrUnreachable, ": ", d.q.Reason(t))
		}
		fetch.Forfeit()
		// Silence on these cells need not mean silence on others.
		return true, fault.New(errs.ErrUnavailable, ": ", d.q.Reason(t))
	})
	return openings, timedOut, err
}

// Failure explains why the last step did not deliver.
func (d Download) Failure() error {
	return d.l.await(d.ctx, func() (bool, error) { return true, d.l.failure(d.q, d.q.Reason(d.l.t)) })
}

// Convict is Loop.Convict.
func (d Download) Convict(conviction verifier.Conviction, proof []byte) {
	d.l.Convict(conviction, proof)
}

func (l *Loop) failure(q *sampling.Inquiry, reason string) error {
	if q.AnyReplied(l.t) {
		return fault.New(errs.ErrUnavailable, ": ", reason)
	}
	return fault.New(errs.ErrUnreachable, ": ", reason)
}

// A survey finds a block's descriptor, for a call that gives no verdict. It still refuses
// a block that is known to be convicted.
type survey struct {
	l          *Loop
	q          *sampling.Inquiry
	forAudit   bool
	descriptor *sampling.Poll
	proofs     *hearing.Hearing // nil until they are asked for
	recalled   bool
	recallErr  error
}

// Describe finds the descriptor, and gives the relays a short while to offer a proof. For
// an audit, which will find any fraud itself, it asks for one only if no relay has the block.
func (l *Loop) Describe(ctx context.Context, commitment core.Hash, forAudit bool) (Download, error) {
	d := Download{l: l, ctx: ctx, q: &sampling.Inquiry{Commitment: commitment, SkipsAbsent: forAudit}}
	s := &survey{l: l, q: d.q, forAudit: forAudit}
	err := d.await(func() (bool, error) {
		done, err := s.step()
		d.descriptor = s.q.Descriptor
		return done, err
	})
	return d, err
}

func (s *survey) step() (done bool, err error) {
	t := s.l.t
	if s.descriptor == nil {
		s.begin()
	}
	s.descriptor.Ask(t)
	searchOver := s.q.Described() || s.descriptor.Settled(t)
	wantsProofs := !s.forAudit || (searchOver && !s.q.Described())
	if wantsProofs && s.proofs == nil {
		s.askForProofs()
	}
	if !searchOver || !s.recalled || (wantsProofs && !s.heardEnough()) {
		return false, nil
	}
	if s.recallErr != nil {
		return true, s.recallErr
	}
	if wantsProofs && (!s.q.Described() || !s.proofs.Any()) {
		return true, s.l.failure(s.q, s.proofs.Reason(t))
	}
	return true, nil
}

func (s *survey) begin() {
	s.q.Begin(s.l.t)
	s.l.ledger.Meet(s.q.Commitment)
	s.descriptor = s.q.AskDescriptor()
	s.l.recallEvidence(s.q.Commitment, func(err error) {
		s.recalled = true
		s.recallErr = err
	})
}

func (s *survey) askForProofs() {
	s.proofs = hearing.New(s.l.t, s.q)
	for r := range s.l.relays {
		s.proofs.Proofs = append(s.proofs.Proofs, s.l.relays[r].proofs.AskAfresh(s.l.t, s.q.Commitment))
	}
}

// heardEnough gives the other relays only the short wait, once one has given the descriptor
// and one has spoken of proofs.
func (s *survey) heardEnough() bool {
	t := s.l.t
	s.proofs.Step(t)
	canGoOn := s.q.Described() && s.proofs.Any()
	return (canGoOn && s.q.Impatient(t)) || s.proofs.HeardEveryone(t)
}
