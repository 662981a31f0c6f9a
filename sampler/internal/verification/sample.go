package verification

import (
	"cmp"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/hearing"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// findHeader does not wait for the height to be settled. Any one relay's header is enough
// to sample by, since the verdict fails if another differs.
func (v *Verification) findHeader(t *turn.Turn) {
	lookup := v.hearing.Lookup
	switch {
	case v.Named && lookup.Of(v.Commitment) != nil:
		v.phase = describing
	case !v.Named && lookup.Header() != nil:
		v.Commitment = lookup.Header().Commitment
		v.Inquiry.Begin(t) // the block has a whole timeout of its own
		v.meetBlock(t)
		v.phase = describing
	case v.readyToDecide(t):
		v.phase = hearingOut
	}
}

// header is the block's, if it is known.
func (v *Verification) header(t *turn.Turn) *core.Header {
	if v.AtHeight {
		return v.hearing.Lookup.Of(v.Commitment)
	}
	if book := v.client.Book(); book != nil {
		return book.LowestUndenied(t, v.Commitment)
	}
	return nil
}

func (v *Verification) describe(t *turn.Turn) {
	switch {
	case v.err != nil || v.client.Convicted(v.Commitment):
		v.phase = hearingOut
	case v.Inquiry.Described():
		v.auditIfLarge(t)
		v.saveDraw(t)
		v.phase = savingDraw
	case !v.descriptor.Settled(t):
	case v.AtHeight:
		v.kept = v.Inquiry.AskKept()
		v.phase = askingIfPruned
	default:
		v.phase = hearingOut
	}
}

// auditIfLarge starts a new timeout. Otherwise a liar could give the descriptor so late that
// the watchers had no time to object.
func (v *Verification) auditIfLarge(t *turn.Turn) {
	if t.Quorum == 0 && v.Inquiry.Descriptor.Shape.Length() > hearing.LargeBlock {
		v.Inquiry.Begin(t)
		v.audit = hearing.AskAudit(t, &v.Inquiry)
	}
}

func (v *Verification) askIfPruned(t *turn.Turn) {
	v.kept.Ask(t)
	if v.kept.Settled(t) {
		v.phase = hearingOut
	}
}

func (v *Verification) pruned() bool { return v.kept != nil && v.kept.From() > v.Height }

func (v *Verification) saveDraw(t *turn.Turn) {
	// An earlier try's seed matters if newer draws have pushed its record out of storage.
	draw := sampling.Draw{Seed: cmp.Or(v.Seed, v.block.Seed), Miss: 1 - v.Confidence}
	// A descriptor that comes at the last moment must not make storage look broken.
	deadline := max(v.Inquiry.Deadline(), t.Now+t.Patience)
	began := t.Now
	v.client.SaveDraw(v.Inquiry.Descriptor, draw, deadline, func(plan sampling.Plan, err error) {
		if err != nil {
			v.fail(err)
			return
		}
		if v.phase == savingDraw && t.Now-began > t.Patience {
			v.Inquiry.Begin(t) // a slow storage must not use up the relays' time
		}
		v.plan = &plan
		v.Seed = plan.Draw.Seed
		v.block.Seed = plan.Draw.Seed
		v.block.Miss = min(cmp.Or(v.block.Miss, 1), plan.Draw.Miss)
	})
}

func (v *Verification) awaitDraw() {
	switch {
	case v.err != nil:
		v.phase = hearingOut
	case v.plan != nil:
		v.phase = awaitingRoom
	}
}

func (v *Verification) awaitRoom(t *turn.Turn) {
	switch {
	case v.Purpose == Ahead && v.room == 0:
	case v.reliesOnEarlierPass():
		v.noteOpened(t)
		v.phase = hearingOut
	default:
		v.askForSamples(t)
		v.phase = fetchingSamples
	}
}

func (v *Verification) askForSamples(t *turn.Turn) {
	v.fetch = v.Inquiry.Sample(v.plan)
	v.fetch.Step(t) // so that the samples are asked for before the hint
	v.handover = v.fetch.HandOver(v.header(t))
	v.client.HandOver(v.handover)
	if v.needsHint() {
		request := *v.Lookup
		request.Commitment = v.Commitment
		v.hint = v.Inquiry.AskHint(t, request)
	}
}

func (v *Verification) reliesOnEarlierPass() bool {
	return v.Purpose == ForFollow && v.plan.Draw.Passed
}

func (v *Verification) needsHint() bool { return v.Lookup != nil && !v.plan.TakesWholeBlock() }

func (v *Verification) fetchSamples(t *turn.Turn) {
	if !v.fetch.Step(t) {
		return
	}
	if v.opened() {
		v.noteOpened(t)
	}
	v.phase = hearingOut
}

// opened reports whether every sample has.
func (v *Verification) opened() bool {
	if v.fetch != nil {
		return v.fetch.Missing == 0
	}
	return v.plan != nil && v.reliesOnEarlierPass()
}

func (v *Verification) noteOpened(t *turn.Turn) {
	v.block.OpenedAt = min(v.block.OpenedAt, t.Now)
	v.openedAt = v.block.OpenedAt
	if v.Purpose == ForFollow && !v.plan.Draw.Passed {
		v.client.SavePass(v.Commitment, v.plan.Draw)
	}
}
