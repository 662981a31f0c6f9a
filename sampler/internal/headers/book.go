// Package headers is what the client believes of one chain: the pin, each relay's word
// on each height, and the stop. It knows nothing of samples or sockets.
//
// The client never chooses between branches. Every signed header goes through
// [Book.compare], and the first sign that the key has cheated stops the chain.
package headers

import (
	"iter"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

// A Book holds headers only at the heights that someone has a [Hold] on, and besides
// them the stop's and one head for each relay. So no relay can push one out.
type Book struct {
	Pin verifier.Chain

	// Disputed is set when a relay has spoken of a height that has rival headers. The owner clears it.
	Disputed bool

	convicted func(core.Hash) bool
	heights   map[uint64]*page
	relays    []relay
	shown     bool // some relay has given a signed header

	// Only the newest key that has been seen to sign can be stopped: the rest are retired.
	key     int
	witness *core.Header // signed by that key, unless it is the first
	stop    *Stop
	rivals  []*[2]core.Header // by key: its lowest equivocation

	checkpoint     *core.Header
	checkpointHold *Hold
}

// NewBook starts one. The function says whether a proof has convicted a block.
func NewBook(t *turn.Turn, pin verifier.Chain, convicted func(core.Hash) bool) *Book {
	b := &Book{
		Pin:       pin,
		convicted: convicted,
		heights:   map[uint64]*page{},
		rivals:    make([]*[2]core.Header, len(pin.Keys())),
	}
	for range t.Relays {
		b.relays = append(b.relays, relay{subscribeOwedSince: turn.Never})
	}
	return b
}

// See takes headers from anywhere but a relay's own chain: a proof, pushed evidence, a
// checkpoint or storage. It compares them with each other too. An error means that one is
// of another chain, and so is no evidence.
func (b *Book) See(headers ...core.Header) (err error) {
	for _, h := range headers {
		defer b.Hold(h.Height).Release()
		if unsigned := b.see(h); unsigned != nil {
			err = unsigned
		}
	}
	return err
}

// see checks a header's signature, unless that very header is held, and then compares it.
func (b *Book) see(h core.Header) error {
	held := b.heldAt(h.Height)
	if held == nil || *held != h {
		if err := b.Pin.Header(h); err != nil {
			return err
		}
	}
	b.compare(h)
	if p := b.heights[h.Height]; p != nil && p.first == nil {
		p.first = &h
	}
	return nil
}

// compare is the one place where a signed header becomes evidence. It looks at no date,
// and does not care who sent the header.
func (b *Book) compare(h core.Header) {
	key := b.Pin.KeyAt(h.Height)
	if key > b.key {
		b.retireBelow(key, h)
	}
	if b.convicted(h.Commitment) {
		b.accuse(Stop{h.Height, Conviction, []core.Header{h}})
	}
	if rival := b.heldAt(h.Height); rival != nil && !same(*rival, h) {
		b.noteRivals(key, *rival, h)
		if p := b.heights[h.Height]; p != nil {
			p.contested = true
		}
		b.accuse(Stop{h.Height, Equivocation, []core.Header{*rival, h}})
	}
	if h.Height > 0 {
		b.checkLink(b.heldAt(h.Height-1), &h)
	}
	b.checkLink(&h, b.heldAt(h.Height+1))
}

// checkLink blames a key only for two headers of its own. A new key may build on any
// branch of the old one's.
func (b *Book) checkLink(parent, child *core.Header) {
	if parent == nil || child == nil {
		return
	}
	oneKey := b.Pin.KeyAt(parent.Height) == b.Pin.KeyAt(child.Height)
	if oneKey && child.Parent != parent.Hash() {
		b.accuse(Stop{child.Height, BrokenLink, []core.Header{*parent, *child}})
	}
}

// same ignores the signature, since a key can sign one statement in many ways.
func same(a, b core.Header) bool {
	a.Signature = b.Signature
	return a == b
}

// heldAt returns any header held at a height. One stands for all: if two differ, the stop
// is already at that height or below, or else their key is retired and cannot be stopped.
func (b *Book) heldAt(height uint64) *core.Header {
	if p := b.heights[height]; p != nil && p.first != nil {
		return p.first
	}
	for h := range b.loose {
		if h.Height == height {
			return h
		}
	}
	return nil
}

// loose yields the headers that are held with no Hold: the heads and the stop's.
func (b *Book) loose(yield func(*core.Header) bool) {
	for r := range b.relays {
		if head := b.relays[r].head; head != nil && !yield(head) {
			return
		}
	}
	stop := b.stop // whoever is given its headers may find a lower one
	if stop == nil {
		return
	}
	for i := range stop.Headers {
		if !yield(&stop.Headers[i]) {
			return
		}
	}
}

// Held yields every header that the book holds, in no order, and some more than once.
func (b *Book) Held() iter.Seq[*core.Header] {
	return func(yield func(*core.Header) bool) {
		for _, p := range b.heights {
			if p.first != nil && !yield(p.first) {
				return
			}
			for _, w := range p.words {
				if w.header != nil && w.header != p.first && !yield(w.header) {
					return
				}
			}
		}
		b.loose(yield)
	}
}

// Gravest returns the header that a block's conviction would weigh on most, of the held ones
// and a signed one that is offered: the lowest of those by the latest key. It may be nil.
func (b *Book) Gravest(commitment core.Hash, offered *core.Header) *core.Header {
	var gravest *core.Header
	for h := range b.Held() {
		if h.Commitment == commitment && b.graver(h, gravest) {
			gravest = h
		}
	}
	if offered != nil && offered.Commitment == commitment && b.graver(offered, gravest) && b.Pin.Header(*offered) == nil {
		gravest = offered
	}
	return clone(gravest)
}

func (b *Book) graver(h, than *core.Header) bool {
	if than == nil {
		return true
	}
	key, otherKey := b.Pin.KeyAt(h.Height), b.Pin.KeyAt(than.Height)
	if key != otherKey {
		return key > otherKey
	}
	return h.Height < than.Height
}

// clone keeps callers, who pass headers on to the application, away from the book's own.
func clone(h *core.Header) *core.Header {
	if h == nil {
		return nil
	}
	return new(*h)
}
