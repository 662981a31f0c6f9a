package verification

import (
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/proofs"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
)

// hintOverhead covers the paths of a small block's lookup.
const hintOverhead = 16 << 10

// RoomWanted is the most that a verification ahead of need will fetch, once it is waiting
// to be allowed to. Otherwise it is 0.
func (v *Verification) RoomWanted(t *turn.Turn) int64 {
	if v.phase != awaitingRoom || v.room > 0 {
		return 0
	}
	wanted := 2 * v.plan.Selection.Size() * int64(len(t.Relays))
	if v.needsHint() {
		wanted += min(wire.MaxCellsReply, 2*v.Inquiry.Descriptor.Shape.Length()+hintOverhead)
	}
	return wanted
}

// Allow gives it that room.
func (v *Verification) Allow(t *turn.Turn) {
	v.room = v.RoomWanted(t)
	v.Inquiry.Begin(t) // the wait for room was no relay's doing
}

// RoomTaken is the bytes that it holds, or may yet fetch.
func (v *Verification) RoomTaken() int64 {
	fetching := v.phase == fetchingSamples || (v.hint != nil && v.hint.Pending())
	if fetching || v.phase == awaitingRoom {
		return max(v.room, v.Bytes())
	}
	return v.Bytes()
}

// Suits reports whether a verification ahead of need can serve a call at its height.
// One that has failed or been denied cannot: the relays may do better now.
func (v *Verification) Suits(order Order) bool {
	sameBlock := !order.Named || (v.block != nil && v.Commitment == order.Commitment)
	failed := v.err != nil || (!v.opened() && (v.samplingIsOver() || v.Inquiry.AnyLacks()))
	outdrawn := v.plan != nil && v.block.Miss < v.plan.Draw.Miss // another call has since asked for more confidence
	return sameBlock && !failed && !outdrawn
}

// Adopt hands it to that call. Its samples and audits stand, but it goes back to hearing the
// relays out, and decides afresh. A relay's "no proof" stands only while it is recent, and the link on which a later proof
// would have been pushed is still up.
func (v *Verification) Adopt(t *turn.Turn, order Order) {
	v.Purpose = ForCall
	v.Subject = verdict.Subject{Commitment: v.Commitment, Named: order.Named, Height: v.Height, AtHeight: true}
	v.Inquiry.Unhurried = false
	v.hearAgain(t, func(r int, question *proofs.Question) bool {
		if !question.Answered {
			return question.IsRecent(t)
		}
		sameLink := t.Up(r) && question.AnsweredOn == t.Relays[r].Link
		return sameLink && t.Now < question.AnsweredAt+t.Timeout
	})
	if v.phase == done {
		v.phase = hearingOut
	}
}
