package sampling

import (
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

// A Hint asks one relay for the cells that a lookup of blobs will need. It only saves
// round trips: the caller runs the lookup itself, and fetches what is missing.
type Hint struct {
	Opened *verifier.Opened // nil unless it has come

	q       *Inquiry
	line    turn.Line
	askedAt time.Duration
}

// AskHint asks the likeliest of the relays that have the block, if any is up.
func (q *Inquiry) AskHint(t *turn.Turn, request wire.GetBlobs) *Hint {
	h := &Hint{q: q, askedAt: t.Now}
	if r, ok := q.likeliest(t); ok {
		q.ask(t, &h.line, r, request, func(a turn.Answer) (bool, error) { return false, h.take(t, a) })
	}
	return h
}

func (q *Inquiry) likeliest(t *turn.Turn) (relay int, ok bool) {
	for r, p := range q.relays {
		if !p.has || !t.Up(r) {
			continue
		}
		if t.Trusted(r) && !p.outrun && !p.lacks {
			return r, true
		}
		relay = r
		ok = true
	}
	return relay, ok
}

// Pending reports whether the reply is still to come.
func (h *Hint) Pending() bool { return h.line.Busy }

// Settled reports whether the hint has come, or is not worth waiting for.
func (h *Hint) Settled(t *turn.Turn) bool {
	othersCanServe := len(h.q.relays) > 1
	return !h.Pending() || (othersCanServe && t.Reached(h.askedAt+t.Patience))
}

func (h *Hint) take(t *turn.Turn, a turn.Answer) error {
	reply, ok := a.Message.(wire.Cells)
	if !ok {
		return a.Failure()
	}
	size := int64(len(reply.Opening))
	if limit := min(t.Budget, wire.MaxCellsReply); size > limit {
		return fault.New("its lookup is over ", limit, " bytes")
	}
	h.q.purse.hinted += size
	selection, err := h.q.Descriptor.Shape.Select(reply.Cells)
	if err != nil {
		return turn.Lie("a bad opening", err)
	}
	opened, err := verifier.Opening(h.q.Descriptor.Root, selection, reply.Opening)
	if err != nil {
		return turn.Lie("a bad opening", err)
	}
	h.Opened = opened
	return nil
}
