package hearing

import (
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// Missing returns the error of a finished hearing in which no relay had the height.
func (h *Hearing) Missing(t *turn.Turn) error {
	if h.Lookup.WasShown() {
		return nil // so the others were not asked afresh
	}
	if err := h.Book.OtherChain(); err != nil {
		return err
	}
	// If every relay has gone, the hearing ended before the others could answer.
	if h.Any() && !h.q.Deserted(t) {
		return fault.New(errs.ErrNotFound, ": no relay has a header at height ", h.Lookup.Height())
	}
	return nil
}

// Unsettled says why a finished hearing has not settled its height, and is empty if it
// has: some relay whose word counts has given a signed header, and the awaited relays
// have answered, and none differs.
func (h *Hearing) Unsettled(t *turn.Turn) (reason string) {
	height := h.Lookup.Height()
	if !h.Any() || !h.Lookup.Shown() {
		return h.Reason(t)
	}
	if dispute := h.Book.Dispute(t, height); dispute != "" {
		return dispute
	}
	if h.Lookup.Header() != nil {
		return ""
	}
	for r, name := range t.Names {
		if err := h.Book.Astray(r); err != nil && h.Lookup.GivenBy(r) != nil {
			return fault.Text("height ", height, " is not settled: ", name, ": ", err)
		}
	}
	if h.Book.Retired(height) {
		return fault.Text("height ", height, " is a retired key's, and no relay that has it has reached the next key")
	}
	return h.Reason(t)
}
