package headers

import (
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// Dispute names the relays on each side if they differ on a held height, and is
// otherwise empty.
func (b *Book) Dispute(t *turn.Turn, height uint64) (reason string) {
	p := b.heights[height]
	if p == nil || !p.disputed() {
		return ""
	}
	sides := ""
	named := make([]bool, len(p.words))
	for r, w := range p.words {
		if w.header == nil || named[r] {
			continue
		}
		side := t.Names[r]
		for other := r + 1; other < len(p.words); other++ {
			if theirs := p.words[other].header; theirs != nil && same(*theirs, *w.header) {
				named[other] = true
				side += ", " + t.Names[other]
			}
		}
		if sides != "" {
			sides += " against "
		}
		sides += side
	}
	return fault.Text("the relays differ on the header at height ", height, ": ", sides)
}

func (p *page) disputed() bool {
	var one *core.Header
	for _, w := range p.words {
		switch {
		case w.header == nil:
		case one == nil:
			one = w.header
		case !same(*one, *w.header):
			return true
		}
	}
	return false
}

// Denial names a relay whose chain has another block at a held height, if there is one. That
// outlasts a dispute, which a liar can end by going back on its header.
func (b *Book) Denial(t *turn.Turn, height uint64, commitment core.Hash) (reason string) {
	p := b.heights[height]
	if p == nil {
		return ""
	}
	for r, w := range p.words {
		if w.header != nil && w.header.Commitment != commitment {
			return fault.Text(t.Names[r], " has another block at height ", height)
		}
	}
	return ""
}

// LowestUndenied returns the lowest header of a block, less any at whose height a relay has another.
func (b *Book) LowestUndenied(t *turn.Turn, commitment core.Hash) (lowest *core.Header) {
	for h := range b.Held() {
		isLower := h.Commitment == commitment && (lowest == nil || h.Height < lowest.Height)
		if isLower && b.Denial(t, h.Height, commitment) == "" {
			lowest = h
		}
	}
	return clone(lowest)
}

// LowestSettled returns the lowest header of a block whose height is settled, with the relays
// in agreement. No other will do to place a block below a stop, since a key that has cheated
// can sign it at any height.
func (b *Book) LowestSettled(t *turn.Turn, commitment core.Hash) (lowest *core.Header) {
	for _, p := range b.heights {
		holdsBlock := slices.ContainsFunc(p.words, func(w word) bool { return w.header != nil && w.header.Commitment == commitment })
		if !holdsBlock || (lowest != nil && p.height > lowest.Height) {
			continue
		}
		h := b.settlingHeader(p)
		if h != nil && !p.disputed() && b.awaitedHaveSpoken(t, p) {
			lowest = h
		}
	}
	return clone(lowest)
}

// awaitedHaveSpoken takes a quorum of the named watchers, or every relay that is not late.
func (b *Book) awaitedHaveSpoken(t *turn.Turn, p *page) bool {
	everyone, watchers := true, 0
	for r := range p.words {
		spoke := b.hasWord(r, p)
		if !spoke && !t.Late(r) {
			everyone = false
		}
		if spoke && t.Watchers[r] {
			watchers++
		}
	}
	return everyone || (t.Quorum > 0 && watchers >= t.Quorum)
}
