package sampling

import (
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

const (
	// parcelSize is the most that one message carries, unless a single cell takes more.
	parcelSize = 1 << 20
	// leastPace is the bytes that a relay must take in each timeout, or be given up on.
	leastPace = 64 << 10
)

// A Handover passes a fetch's verified cells to the relays that lack them. This is
// what lets a watcher rebuild a block that its producer shows only to light clients.
// It begins at once, so that a relay which stalls the verdict cannot stop it.
type Handover struct {
	fetch      *Fetch
	header     *core.Header // of the block, which the relay may lack too
	closed     bool
	done       bool
	stock      Stock
	stocked    int // deliveries
	recipients []recipient
}

type recipient struct {
	line     turn.Line
	seen     int // deliveries
	owed     []core.Cell
	limit    int           // of cells in a parcel
	movedAt  time.Duration // when it last kept the pace, or was first owed a parcel
	taken    int           // bytes since then
	declined bool
}

// HandOver starts one. The header may be nil.
func (f *Fetch) HandOver(header *core.Header) *Handover {
	h := &Handover{fetch: f, header: header, stock: Stock{Descriptor: f.q.Descriptor}}
	for range f.sources {
		h.recipients = append(h.recipients, recipient{limit: cellsPerRequest, line: turn.Line{Urgent: true}})
	}
	return h
}

// Commitment names the block.
func (h *Handover) Commitment() core.Hash { return h.fetch.q.Commitment }

// Close says that the call wants no more cells, and has heard the relays out.
func (h *Handover) Close() { h.closed = true }

// Abandon gives up whatever is owed.
func (h *Handover) Abandon() { h.done = true }

// Done reports whether nothing more will be sent.
func (h *Handover) Done() bool { return h.done }

// Leftover is the bytes that it holds on to for a call that has ended.
func (h *Handover) Leftover() int64 {
	if !h.closed {
		return 0
	}
	return h.fetch.Spent
}

// Step sends what is owed.
func (h *Handover) Step(t *turn.Turn) {
	if h.done {
		return
	}
	owing := false
	for r := range h.recipients {
		if !h.needs(t, r) || !h.owes(t, r) {
			continue
		}
		owing = true
		t.Wanted[r] = true
		if h.recipients[r].line.Free(t, r) {
			h.send(t, r)
		}
	}
	h.done = h.closed && !owing
}

// needs reports whether a relay lacks the block. One that never said may be a watcher too.
func (h *Handover) needs(t *turn.Turn, r int) bool {
	p := h.fetch.q.relays[r]
	neverSaid := h.closed && !p.has && !t.Late(r)
	return !h.recipients[r].declined && (p.lacks || neverSaid)
}

// owes adds the new deliveries to a relay's due, and reports whether to go on with it.
func (h *Handover) owes(t *turn.Turn, r int) bool {
	to := &h.recipients[r]
	if len(to.owed) == 0 {
		to.movedAt = t.Now
	}
	for _, d := range h.fetch.Deliveries[to.seen:] {
		if d.Relay != r {
			to.owed = append(to.owed, d.Cells...)
		}
	}
	to.seen = len(h.fetch.Deliveries)
	if len(to.owed) == 0 {
		return false
	}
	stalled := h.closed && t.Reached(to.movedAt+t.Timeout)
	return !stalled
}

// send merges all that is owed into as few parcels as fit, and has one under way at
// a time. Else a liar, by dealing out cells singly, could clog the line to a watcher.
func (h *Handover) send(t *turn.Turn, r int) {
	to := &h.recipients[r]
	parcel := h.pack(to.owed[:min(len(to.owed), to.limit)])
	to.line.Ask(t, r, parcel, func(a turn.Answer) (failed bool) {
		_, taken := a.Message.(wire.Done)
		_, unwanted := a.Message.(wire.NotFound)
		halved := (len(parcel.Cells) + 1) / 2
		switch {
		case taken:
			to.noteTaken(t, parcel)
			return false
		case a.Refused(wire.TooLarge) && len(parcel.Cells) > 1:
			to.limit = halved
			return false
		case a.Err != nil:
			to.limit = halved // a relay hangs up on a message that is over its limit
		case a.Refused(wire.Busy):
		case unwanted:
			to.declined = true
		default:
			to.declined = true
			t.Report(r, fault.New("it did not take the samples of ", h.Commitment().String(), ": ", a.Failure()))
		}
		return true
	})
}

// pack opens as many of the cells as fit in a parcel.
func (h *Handover) pack(cells []core.Cell) wire.PutOpening {
	for _, d := range h.fetch.Deliveries[h.stocked:] {
		h.stock.Add(d.Opened)
	}
	h.stocked = len(h.fetch.Deliveries)

	descriptor := h.stock.Descriptor
	selection, _ := descriptor.Shape.Select(cells) // they have all been verified
	for len(cells) > 1 && selection.Size() > parcelSize {
		cells = cells[:len(cells)/2]
		selection, _ = descriptor.Shape.Select(cells)
	}
	opening, _ := selection.Open(nil, &h.stock) // a Stock cannot fail
	return wire.PutOpening{Commitment: h.Commitment(), Cells: cells, Opening: opening, Descriptor: descriptor.Bytes(), Header: h.header}
}

func (to *recipient) noteTaken(t *turn.Turn, parcel wire.PutOpening) {
	to.owed = to.owed[len(parcel.Cells):]
	to.taken += len(parcel.Opening)
	if to.taken >= leastPace {
		to.movedAt = t.Now
		to.taken = 0
	}
}
