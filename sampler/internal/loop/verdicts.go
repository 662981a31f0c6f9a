package loop

import (
	"cmp"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/records"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/sampler/internal/verification"
	"github.com/pcmt/pcmt/verifier"
)

// evidence gathers what now stands against a block.
func (l *Loop) evidence(s verdict.Subject) verdict.Evidence {
	e := verdict.Evidence{Conviction: l.ledger.Conviction(s.Commitment)}
	if l.chain == nil {
		return e
	}
	e.Stop = l.chain.Stop()
	if s.AtHeight {
		e.Dispute = cmp.Or(l.chain.Dispute(l.t, s.Height), l.chain.Denial(l.t, s.Height, s.Commitment))
	} else if e.Stop != nil {
		e.Lowest = l.chain.LowestSettled(l.t, s.Commitment)
	}
	return e
}

// publish remembers a verdict, so that it can be taken back, and reports it. With
// onlyIfNews it does not repeat a status.
func (l *Loop) publish(result verification.Result, onlyIfNews bool) {
	subject := result.Finding.Subject
	if !subject.Named && result.Header == nil {
		return // no block was found to give a verdict on
	}
	// An event is about a commitment, so a proof makes it fraud even where the relays differ.
	result.Finding.Named = true
	if l.ledger.Conviction(subject.Commitment) != "" {
		result.Verdict = verdict.Decide(result.Finding, l.evidence(subject))
	}
	record := &verdict.Record{Finding: result.Finding, Verdict: result.Verdict, Header: result.Header}
	switch {
	case subject.AtHeight:
		record.Hold = l.chain.Query(subject.Height)
	case result.Header != nil:
		record.Hold = l.chain.Query(result.Header.Height)
	}
	if !l.ledger.Has(subject.Commitment) {
		l.recheck(subject.Commitment) // it was forgotten meanwhile, and any push about it too
	}
	previous := l.ledger.Meet(subject.Commitment).Remember(record)
	if result.Status == verdict.Available {
		l.notePass(records.Pass{Commitment: subject.Commitment, Header: result.Header})
	}
	if !onlyIfNews || previous != result.Status {
		l.emit(Verdict(result))
	}
}

// reviseVerdicts takes back the remembered verdicts that new evidence overturns.
func (l *Loop) reviseVerdicts() {
	if !l.newEvidence {
		return
	}
	l.newEvidence = false
	for _, block := range l.ledger.Blocks {
		for _, record := range block.Records {
			l.revise(record)
		}
	}
}

func (l *Loop) revise(record *verdict.Record) {
	if record.Verdict.Status == "" {
		return // an earlier run gave it
	}
	subject := record.Finding.Subject
	wasPass := record.Verdict.Status == verdict.Available
	newlyConvicted := record.Verdict.Status != verdict.Fraud && l.ledger.Conviction(subject.Commitment) != ""
	if !wasPass && !newlyConvicted {
		return
	}
	evidence := l.evidence(subject)
	if l.chain != nil {
		evidence.Stop = l.chain.announced.stop // one that may yet be lifted takes nothing back
	}
	revised := verdict.Revise(record.Verdict, record.Finding, evidence)
	matters := wasPass || revised.Status == verdict.Fraud
	if matters && revised.Status != record.Verdict.Status {
		record.Verdict = revised
		l.emit(Verdict{Verdict: revised, Finding: record.Finding, Header: record.Header})
	}
}

// notePass adds a block to the recent passes, which are written at most once a second.
func (l *Loop) notePass(pass records.Pass) {
	l.forgetPass(pass.Commitment)
	s := &l.storage
	s.passes = append(s.passes[max(0, len(s.passes)+1-records.MaxPasses):], pass)
	if s.passesDue <= l.t.Now {
		s.passesDue = max(l.t.Now, s.passesDue+time.Second)
	}
	var pin verifier.Chain
	if l.chain != nil {
		pin = l.chain.Pin
	}
	passes := s.passes
	l.save(&write{name: "the list of passes", vital: true, due: s.passesDue, op: func(s records.Shelves) error {
		return s.SavePasses(pin, passes)
	}})
}

// forgetPass makes a new list, since a write that is under way reads the old one.
func (l *Loop) forgetPass(commitment core.Hash) {
	others := slices.Clone(l.storage.passes)
	l.storage.passes = slices.DeleteFunc(others, func(p records.Pass) bool { return p.Commitment == commitment })
}

// recallPasses asks about the blocks that earlier runs passed, whose proofs may have been
// pushed since.
func (l *Loop) recallPasses() {
	l.storage.passesDue = -time.Second
	var passes []core.Hash
	l.read(func(s records.Shelves) (err error) {
		passes, err = s.LoadPasses()
		return err
	}, func(err error) {
		if err != nil {
			l.t.Report(turn.Nobody, err)
			return
		}
		for _, commitment := range passes {
			l.ledger.Meet(commitment)
			l.recheck(commitment)
		}
	})
}
