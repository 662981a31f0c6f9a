// Package hearing says whom a result waits for. Of each awaited relay the client needs
// three answers: to Subscribe, if a chain is pinned; for the header, if the call has a
// height; and whether it has a proof, if the call is about a block. A refusal is no answer.
package hearing

import (
	"cmp"
	"slices"

	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/proofs"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// A Hearing tracks those answers for one stage of a call. Each field is nil if the call
// does not need that answer.
type Hearing struct {
	Book   *headers.Book
	Lookup *headers.Lookup
	Proofs []*proofs.Question // by relay

	q     *sampling.Inquiry
	heard []bool // by relay: it has given them all
}

// New starts one, which ends with the inquiry's stage at the latest.
func New(t *turn.Turn, q *sampling.Inquiry) *Hearing {
	return &Hearing{q: q, heard: make([]bool, len(t.Relays))}
}

// AskAbout adds a height to a hearing that had none. A relay that has hung up since its
// other answers owes this one too.
func (h *Hearing) AskAbout(t *turn.Turn, book *headers.Book, height uint64) {
	h.Book = book
	h.Lookup = book.LookUp(t, height)
	clear(h.heard)
	h.Step(t)
}

// Step takes note of the answers that have come.
func (h *Hearing) Step(t *turn.Turn) {
	for r := range h.heard {
		h.heard[r] = h.spokeOfProofs(r) && h.spokeOfChain(r)
		if !h.heard[r] {
			t.Wanted[r] = true
		}
	}
}

func (h *Hearing) spokeOfProofs(r int) bool { return h.Proofs == nil || h.Proofs[r].Answered }

// spokeOfChain can turn false again: a relay whose head has passed the height owes its header.
func (h *Hearing) spokeOfChain(r int) bool {
	if h.Book == nil {
		return true
	}
	if h.Lookup != nil && h.Book.OwesCheckpoint(r) {
		return false // until then its header settles nothing, whatever it has answered before
	}
	if !h.Book.Subscribed(r) {
		return h.heard[r] // one that gave every answer, and then hung up, has still been heard
	}
	return h.Lookup == nil || h.Lookup.Answered(r)
}

// Heard reports whether a relay has given every answer.
func (h *Hearing) Heard(r int) bool { return h.heard[r] }

// Any reports whether some relay has.
func (h *Hearing) Any() bool { return slices.Contains(h.heard, true) }

// HeardEveryone reports whether every relay has answered, is late, or has had the whole timeout.
func (h *Hearing) HeardEveryone(t *turn.Turn) bool {
	if h.q.Over(t) {
		return true
	}
	for r, heard := range h.heard {
		if !heard && h.q.WaitsFor(t, r, h.Any()) {
			return false
		}
	}
	return true
}

// HeardAwaited is HeardEveryone, except that a quorum of the named watchers is enough
// once the height has a header.
func (h *Hearing) HeardAwaited(t *turn.Turn) bool {
	hasHeader := h.Lookup == nil || h.Lookup.Header() != nil
	if hasHeader && h.heardQuorum(t) {
		return true
	}
	return h.HeardEveryone(t)
}

func (h *Hearing) heardQuorum(t *turn.Turn) bool {
	watchers := 0
	for r, heard := range h.heard {
		if heard && t.Watchers[r] {
			watchers++
		}
	}
	return t.Quorum > 0 && watchers >= t.Quorum
}

// Unheard names the relays that have not given every answer.
func (h *Hearing) Unheard(t *turn.Turn) (names []string) {
	for r, heard := range h.heard {
		if !heard {
			names = append(names, t.Names[r])
		}
	}
	return names
}

// Reason says what went wrong with each relay, here or elsewhere in the stage.
func (h *Hearing) Reason(t *turn.Turn) string {
	for r, heard := range h.heard {
		if !heard && t.Up(r) {
			h.q.Blame(r, h.failure(r))
		}
	}
	return h.q.Reason(t)
}

func (h *Hearing) failure(r int) (err error) {
	if h.Book != nil {
		err = h.Book.SubscribeFailure(r)
	}
	if h.Lookup != nil {
		err = cmp.Or(err, h.Lookup.Failure(r))
	}
	if h.Proofs != nil {
		err = cmp.Or(err, h.Proofs[r].Failure)
	}
	return cmp.Or(err, turn.ErrTimeout)
}
