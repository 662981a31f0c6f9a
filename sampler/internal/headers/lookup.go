package headers

import (
	"github.com/pcmt/pcmt/sampler/internal/asking"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// A Lookup is one call's wish to settle a height. It says which relays have answered.
type Lookup struct {
	*Hold
	asked []*asking.Question[uint64] // by relay: nil if this call had no need to ask
}

// LookUp starts one, which the caller must release.
func (b *Book) LookUp(t *turn.Turn, height uint64) *Lookup {
	l := &Lookup{Hold: b.Query(height), asked: make([]*asking.Question[uint64], len(b.relays))}
	l.lookup = true
	l.page.lookups++
	for r := range b.relays {
		relay := &b.relays[r]
		hasSpoken := relay.subscribed && l.page.words[r].link == relay.link
		switch {
		case !l.Shown():
			// A push may be on its way, so only fresh replies can show that nobody has it.
			l.asked[r] = relay.questions.AskAfresh(t, height)
		case !hasSpoken && !relay.isBelow(height):
			l.asked[r] = relay.questions.Ask(height)
			l.asked[r].Await(t)
		}
	}
	return l
}

// Answered reports whether a relay that has subscribed has given its word on the height.
func (l *Lookup) Answered(r int) bool {
	if l.book.hasNothingToAdd(r, l.page) {
		return true
	}
	if l.asked[r] != nil && !l.asked[r].Answered {
		return false
	}
	return l.book.hasWord(r, l.page)
}

// Failure is how a relay's last try at answering failed, if it did.
func (l *Lookup) Failure(r int) error {
	if l.asked[r] == nil {
		return nil
	}
	return l.asked[r].Failure
}

// hasNothingToAdd reports whether a question about a height is needless: the relay has
// given its header on this link, or another has while this one's head is lower.
func (b *Book) hasNothingToAdd(r int, p *page) bool {
	relay, w := &b.relays[r], p.words[r]
	gaveHeader := w.header != nil && w.link == relay.link
	return gaveHeader || (p.shown() && relay.isBelow(p.height))
}

// hasWord takes a relay's lower head for its "none". A "none" that belies its head lasts
// only for the link on which it was said.
func (b *Book) hasWord(r int, p *page) bool {
	relay, w := &b.relays[r], p.words[r]
	deniedOnThisLink := w.link == relay.link && w.link != 0
	return w.header != nil || deniedOnThisLink || relay.isBelow(p.height)
}
