package headers

import (
	"github.com/pcmt/pcmt/core"
)

// A page is what is known of one height.
type page struct {
	height    uint64
	first     *core.Header // the first signed header seen here, from anywhere
	words     []word       // by relay
	wasShown  bool         // by some relay, which may have gone back on it since
	contested bool         // a rival of it has been seen
	holds     int
	queries   int // those of the holds that want every relay's word
	lookups   int // those of the queries that a call waits on
}

// A word is what a relay has said of a height in its own chain.
type word struct {
	link   int          // on which it said so, or 0 if it has not
	header *core.Header // nil if it has none, although its head is that high
}

// shown reports whether any relay has given a header.
func (p *page) shown() bool {
	for _, w := range p.words {
		if w.header != nil {
			return true
		}
	}
	return false
}

// A Hold keeps the headers at a height, to be compared with any that come later.
type Hold struct {
	book     *Book
	page     *page
	query    bool
	lookup   bool
	released bool
}

// Hold takes one.
func (b *Book) Hold(height uint64) *Hold {
	p := b.heights[height]
	if p == nil {
		p = b.newPage(height)
		b.heights[height] = p
	}
	p.holds++
	return &Hold{book: b, page: p}
}

func (b *Book) newPage(height uint64) *page {
	p := &page{height: height, first: b.heldAt(height), words: make([]word, len(b.relays))}
	for r := range b.relays {
		if relay := &b.relays[r]; relay.head != nil && relay.head.Height == height {
			p.words[r] = word{relay.headLink, relay.head}
			p.wasShown = true
		}
	}
	return p
}

// Query takes a hold, and gets every relay's word on the height for as long as it lasts.
// A relay that has no header there is asked when its head gets that high.
func (b *Book) Query(height uint64) *Hold {
	h := b.Hold(height)
	h.query = true
	h.page.queries++
	for r := range b.relays {
		if b.relays[r].subscribed && !b.hasWord(r, h.page) {
			b.relays[r].questions.Ask(height)
		}
	}
	return h
}

// Release ends a hold. It does nothing the second time, or to a nil one.
func (h *Hold) Release() {
	if h == nil || h.released {
		return
	}
	h.released = true
	h.page.holds--
	if h.query {
		h.page.queries--
	}
	if h.lookup {
		h.page.lookups--
	}
	if h.page.holds == 0 {
		delete(h.book.heights, h.page.height)
	}
}

// Header returns a header from a relay whose word can settle the height, if there is one.
// That is not yet to say that the others agree.
func (h *Hold) Header() *core.Header { return clone(h.book.settlingHeader(h.page)) }

// Shown reports whether any relay at all has given a header.
func (h *Hold) Shown() bool { return h.page.shown() }

// WasShown is Shown, even if that relay has gone back on it.
func (h *Hold) WasShown() bool { return h.page.wasShown }

// GivenBy returns a relay's header, if it has given one.
func (h *Hold) GivenBy(relay int) *core.Header { return clone(h.page.words[relay].header) }

// Of returns a header that some relay has given, and that holds the block.
func (h *Hold) Of(commitment core.Hash) *core.Header {
	for _, w := range h.page.words {
		if w.header != nil && w.header.Commitment == commitment {
			return clone(w.header)
		}
	}
	return nil
}

// Height is the one that is held.
func (h *Hold) Height() uint64 { return h.page.height }

func (b *Book) settlingHeader(p *page) *core.Header {
	for r, w := range p.words {
		if w.header != nil && b.CanSettle(r, p.height) {
			return w.header
		}
	}
	return nil
}
