package loop

import (
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/proofs"
	"github.com/pcmt/pcmt/sampler/internal/records"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
)

// A client is the loop as its machines see it: a verification.Client, and proofs.Blocks.
type client struct{ l *Loop }

func (c client) Book() *headers.Book {
	if c.l.chain == nil {
		return nil
	}
	return c.l.chain.Book
}

func (c client) Meet(commitment core.Hash) *verdict.Block { return c.l.ledger.Meet(commitment) }

func (c client) Evidence(s verdict.Subject) verdict.Evidence { return c.l.evidence(s) }

func (c client) Convicted(commitment core.Hash) bool { return c.l.ledger.Conviction(commitment) != "" }

func (c client) AskForProof(relay int, commitment core.Hash) *proofs.Question {
	return c.l.relays[relay].proofs.AskAfresh(c.l.t, commitment)
}

func (c client) RecallEvidence(commitment core.Hash, then func(error)) {
	c.l.recallEvidence(commitment, then)
}

func (c client) HandOver(h *sampling.Handover) { c.l.handOver(h) }

func (c client) SaveDraw(d core.Descriptor, draw sampling.Draw, deadline time.Duration, then func(sampling.Plan, error)) {
	if draw.Seed == [32]byte{} {
		fillRandom(draw.Seed[:])
	}
	var plan sampling.Plan
	admit := func(stored sampling.Draw) (err error) {
		plan, err = sampling.Admit(d.Shape, stored, c.l.config.Budget, c.l.config.MaxCrowd)
		if err != nil {
			return fault.New(errs.ErrOverBudget, ": ", err)
		}
		return nil
	}
	c.l.useStorage(deadline, func(s records.Shelves) error {
		return s.SaveDraw(d.Commitment(), draw, admit)
	}, func(err error) {
		if err != nil {
			then(sampling.Plan{}, err)
			return
		}
		then(plan, nil)
	})
}

// SavePass is not vital: if it is lost, the same cells are asked for again.
func (c client) SavePass(commitment core.Hash, draw sampling.Draw) {
	c.l.save(&write{name: "the pass of " + commitment.String(), op: func(s records.Shelves) error {
		return s.SavePass(commitment, draw)
	}})
}

func (c client) Overturnable() (commitments []core.Hash) {
	for _, block := range c.l.ledger.Blocks {
		if !c.Convicted(block.Commitment) {
			commitments = append(commitments, block.Commitment)
		}
	}
	if c.l.follower == nil || c.l.follower.run == nil {
		return commitments
	}
	for h := range c.l.follower.run.Held {
		if !c.l.ledger.Has(h.Commitment) && !c.Convicted(h.Commitment) {
			commitments = append(commitments, h.Commitment)
		}
	}
	return commitments
}
