package verification

import (
	"cmp"
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/proofs"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/verifier"
)

// A Result is a verdict with its details, or an error.
type Result struct {
	Err error
	verdict.Verdict
	Finding verdict.Finding

	Header  *core.Header
	Unheard []string
	Audited []string
	Pruned  bool
	Bytes   int64
	Shape   *core.Shape
	Clients int64
	Samples []sampling.Sample
}

// hearOut decides the verdict. The relays are heard out even if sampling has failed, since
// a proof outranks that.
func (v *Verification) hearOut(t *turn.Turn) {
	v.settleLowestHeight(t)
	if !v.readyToDecide(t) {
		return
	}
	finding := v.finding(t)
	evidence := v.client.Evidence(v.Subject)
	soFar := verdict.Decide(finding, evidence)

	if err := v.failure(t); err != nil && soFar.Status != verdict.Fraud {
		if !v.failsBlock(err) {
			v.Result = Result{Err: err, Finding: verdict.Finding{Subject: v.Subject}}
			v.phase = done
			return
		}
		finding.Failure = err.Error()
	}
	// Only a block that has passed so far is worth waiting for its audit, or for fraud.
	if soFar.Status == verdict.Available {
		if v.audit != nil && !v.audit.Settled(t, v.hearing, v.header(t)) {
			return
		}
		if until, owed := v.fraudWaitOwed(t); owed {
			v.closeHandover()
			v.waitUntil = until
			v.phase = awaitingFraud
			return
		}
	}
	if v.audit != nil {
		finding.Unaudited = v.audit.Shortfall(t, v.hearing, v.header(t))
	}
	v.setResult(t, finding, verdict.Decide(finding, evidence))
	v.beginHandingOver(t)
}

// readyToDecide reports whether storage and the awaited relays have had their say.
func (v *Verification) readyToDecide(t *turn.Turn) bool {
	return v.recalls == 0 && v.hearing.HeardAwaited(t)
}

// settleLowestHeight is for a bare commitment that some header places below the stop. That
// header counts only once the relays have been heard on its height.
func (v *Verification) settleLowestHeight(t *turn.Turn) {
	book := v.client.Book()
	if v.hearing.Lookup != nil || book == nil || book.Stop() == nil {
		return
	}
	if lowest := book.LowestUndenied(t, v.Commitment); lowest != nil && lowest.Height < book.Stop().Height {
		v.hearing.AskAbout(t, book, lowest.Height)
	}
}

func (v *Verification) finding(t *turn.Turn) verdict.Finding {
	f := verdict.Finding{Subject: v.Subject, Heard: v.hearing.Any(), Opened: v.err == nil && v.opened()}
	// Work that was done ahead can be heard with no reply in this stage.
	f.Reached = (f.Heard || v.Inquiry.AnyReplied(t)) && !v.Inquiry.Deserted(t)
	if f.Opened {
		f.Confidence = v.plan.Confidence
	}
	if v.AtHeight {
		f.Failure = v.unsettled(t)
		f.Settled = f.Failure == ""
	}
	if v.pruned() {
		f.Failure = cmp.Or(f.Failure, fault.Text("every relay says that it has pruned the blocks below height ", v.kept.From()))
	}
	if !f.Reached || !f.Heard || !f.Opened {
		f.Failure = cmp.Or(f.Failure, v.hearing.Reason(t))
	}
	return f
}

// unsettled is empty only if the height is settled, the relays agree on its header, and that
// holds this very block. The finding keeps that, whatever a relay takes back afterwards.
func (v *Verification) unsettled(t *turn.Turn) (reason string) {
	if reason := v.hearing.Unsettled(t); reason != "" {
		return reason
	}
	if signed := v.hearing.Lookup.Header(); signed.Commitment != v.Commitment {
		return fault.Text("the relays have shown two headers for height ", signed.Height)
	}
	return ""
}

// failure returns the error, if any, that takes the place of a verdict.
func (v *Verification) failure(t *turn.Turn) error {
	if !v.AtHeight {
		return v.err
	}
	if err := v.hearing.Missing(t); err != nil {
		return err
	}
	if v.Named && v.hearing.Unsettled(t) == "" {
		if signed := v.hearing.Lookup.Header().Commitment; signed != v.Commitment {
			return fault.New(errs.ErrWrongBlock, ": at height ", v.Height, " the producer signed ", signed.String())
		}
	}
	return v.err
}

// failsBlock reports whether an error is to be a failed verdict after all. Follow has no
// caller to give it to, and must account for every block.
func (v *Verification) failsBlock(err error) bool {
	return v.Purpose == ForFollow && v.block != nil && !errors.Is(err, errs.ErrStorage)
}

// fraudWaitOwed reports whether the relays were last asked before the block's wait for
// fraud was over. That wait runs once, from when its samples first opened. Named watchers
// take its place.
func (v *Verification) fraudWaitOwed(t *turn.Turn) (until time.Duration, owed bool) {
	if v.FraudWait <= 0 || t.Quorum > 0 {
		return 0, false
	}
	v.openedAt = min(v.openedAt, t.Now) // its last cells may have come after the fetch gave up
	until = v.openedAt + v.FraudWait
	return until, v.askedAt < until
}

// awaitFraud asks again afterwards, since silence counts only if a relay is still there to break it.
func (v *Verification) awaitFraud(t *turn.Turn) {
	if t.Reached(v.waitUntil) || v.client.Convicted(v.Commitment) {
		v.hearAgain(t, func(int, *proofs.Question) bool { return false })
		v.askedAt = t.Now
		v.phase = hearingOut
	}
}

func (v *Verification) beginHandingOver(t *turn.Turn) {
	v.closeHandover()
	if v.handover != nil && t.Quorum > 0 && len(v.Result.Audited) >= t.Quorum {
		v.handover.Abandon() // the watchers have the whole block
	}
	v.waitUntil = min(t.Now+t.Patience, v.Inquiry.Deadline())
	v.phase = handingOver
}

func (v *Verification) awaitHandover(t *turn.Turn) {
	if v.handover != nil && v.Purpose == ForCall {
		v.handover.Step(t)
		if !v.handover.Done() && !t.Reached(v.waitUntil) {
			return
		}
	}
	v.Result.Verdict = v.Revised()
	v.phase = done
}

// Revised judges the result again, by the evidence as it now stands.
func (v *Verification) Revised() verdict.Verdict {
	return verdict.Revise(v.Result.Verdict, v.Result.Finding, v.client.Evidence(v.Subject))
}

// Undelivered judges it again after its blobs could not be fetched, as if a sample had failed.
func (v *Verification) Undelivered(reached bool, reason string) verdict.Verdict {
	finding := v.Result.Finding
	finding.Opened = false
	finding.Reached = reached
	finding.Failure = reason
	return verdict.Decide(finding, v.client.Evidence(v.Subject))
}

// convict ends the verification of a named block at once. Fraud outranks every other
// outcome, even an error or a cancellation.
func (v *Verification) convict(t *turn.Turn) {
	finding := verdict.Finding{Subject: v.Subject}
	v.setResult(t, finding, verdict.Decide(finding, v.client.Evidence(v.Subject)))
	v.Result.Unheard = nil
	v.phase = done
}

func (v *Verification) awaitRecall(t *turn.Turn) {
	if v.Named && v.recalls > 0 && !v.Inquiry.Impatient(t) {
		return
	}
	v.Result = Result{Err: v.err}
	v.phase = done
}

func (v *Verification) setResult(t *turn.Turn, finding verdict.Finding, decided verdict.Verdict) {
	v.Result = Result{
		Verdict: decided,
		Finding: finding,
		Header:  v.header(t),
		Unheard: v.hearing.Unheard(t),
		Pruned:  v.pruned(),
		Bytes:   v.Bytes(),
		Shape:   v.Inquiry.Descriptor.Shape,
	}
	if v.audit != nil {
		v.Result.Audited = v.audit.Vouched(t, v.hearing, v.Result.Header)
	}
	if v.plan == nil {
		return
	}
	v.Result.Clients = v.Result.Shape.Clients(v.plan.Draw.Miss)
	v.Result.Samples = make([]sampling.Sample, len(v.plan.Samples))
	for i, sample := range v.plan.Samples {
		sample.Opened = v.opened() || (v.fetch != nil && v.fetch.Opened[v.plan.Indexes[i]])
		v.Result.Samples[i] = sample
	}
}

// Bytes counts what the relays have sent about the block.
func (v *Verification) Bytes() int64 {
	total := v.Inquiry.Received + v.proofBytes
	for _, question := range v.hearing.Proofs {
		total += question.Bytes
	}
	return total
}

// Openings returns the verified cells that a lookup of blobs can begin with. It is not
// ready while the hint is worth waiting for.
func (v *Verification) Openings(t *turn.Turn) (openings []*verifier.Opened, ready bool) {
	if v.hint != nil && !v.hint.Settled(t) {
		return nil, false
	}
	openings = v.fetch.Openings()
	if v.hint != nil && v.hint.Opened != nil {
		openings = append(openings, v.hint.Opened)
	}
	return openings, true
}
