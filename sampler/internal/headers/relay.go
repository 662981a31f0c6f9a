package headers

import (
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/asking"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// A relay is what one relay has shown of its own chain.
type relay struct {
	head     *core.Header // its highest signed header, which outlasts a link until the next subscribes
	headLink int
	stranger error // its head is of another chain

	subscribeOwedSince time.Duration // turn.Never unless Subscribe is open, on this link or an earlier one
	subscribeFailure   error
	questions          asking.Queue[uint64]
	needsReview        bool // it may owe words that no open question asks for

	subscription
}

// A subscription is the part of that which lasts for one link.
type subscription struct {
	link           int // 0 while it is down
	line           turn.Line
	subscribed     bool
	length         uint64 // of its chain, by its own account
	reportedAstray bool
}

// isBelow reports whether a relay's head is known to be lower than a height.
func (r *relay) isBelow(height uint64) bool { return r.subscribed && r.length <= height }

// NoteLinks ends the subscriptions whose links are gone. It must come before anything
// reads the book in a turn.
func (b *Book) NoteLinks(t *turn.Turn) {
	for r := range b.relays {
		link := 0
		if t.Up(r) {
			link = t.Relays[r].Link
		}
		if b.relays[r].link != link {
			b.relays[r].subscription = subscription{link: link}
		}
	}
}

// Step asks each relay for what it owes.
func (b *Book) Step(t *turn.Turn) {
	for r := range b.relays {
		relay := &b.relays[r]
		if !relay.subscribed && relay.line.Free(t, r) {
			b.subscribe(t, r)
		}
		b.stepQuestions(t, r)
		b.reportIfAstray(t, r)
	}
}

// StaleAfter is the age at which a head earns a warning, since a relay can replay an old one.
const StaleAfter = time.Hour

// doubt says what is odd about the head that a relay gave on connecting.
func (b *Book) doubt(t *turn.Turn, head core.Header) error {
	if b.checkpoint != nil && head.Height < b.checkpoint.Height {
		return fault.New("its head is at height ", head.Height, ", below the checkpoint at ", b.checkpoint.Height, ": the relay is behind")
	}
	if age := Between(head.Time, t.Wall); age > StaleAfter {
		return fault.New("its newest header is ", age.String(), " old: the chain is idle, the relay is behind, or this machine's clock is fast")
	}
	return nil
}

func (b *Book) subscribe(t *turn.Turn, r int) {
	relay := &b.relays[r]
	relay.subscribeOwedSince = min(relay.subscribeOwedSince, t.Now)
	relay.line.Urgent = !t.Late(r)
	relay.line.Ask(t, r, wire.Subscribe{}, func(a turn.Answer) (failed bool) {
		reply, ok := a.Message.(wire.Headers)
		if !ok {
			b.subscribeFailed(t, r, a)
			return true
		}
		b.subscribeAnswered(t, r, reply.Headers)
		return false
	})
	if b.checkpoint != nil {
		relay.questions.Ask(b.checkpoint.Height).Await(t)
	}
}

// subscribeFailed reports the first refusal of a run. A lost link has a report of its own.
func (b *Book) subscribeFailed(t *turn.Turn, r int, a turn.Answer) {
	relay := &b.relays[r]
	if a.Err != nil {
		return
	}
	if relay.subscribeFailure == nil {
		t.Report(r, a.Failure())
	}
	relay.subscribeFailure = a.Failure()
}

func (b *Book) subscribeAnswered(t *turn.Turn, r int, heads []core.Header) {
	relay := &b.relays[r]
	relay.subscribed = true
	relay.subscribeOwedSince = turn.Never
	relay.subscribeFailure = nil
	relay.stranger = nil
	relay.needsReview = true
	if len(heads) > 0 {
		b.TakeHead(t, r, heads[0])
	}
	if relay.headLink != relay.link {
		relay.head = nil // it was of an earlier link
	}
	if relay.head != nil && b.Astray(r) == nil {
		t.Report(r, b.doubt(t, *relay.head))
	}
}

// TakeHead takes the head that a relay gave or pushed, and reports whether it is news.
func (b *Book) TakeHead(t *turn.Turn, r int, head core.Header) (news bool) {
	relay := &b.relays[r]
	news = head.Height >= relay.length
	err := b.Take(r, head)
	if err == nil {
		return news
	}
	if relay.stranger == nil {
		t.Report(r, err)
	}
	// It may have gone on under a key that this pin lacks, and still hold our heights.
	relay.stranger = err
	relay.grow(head.Height)
	return false
}

// Take takes a header that a relay gives as part of its own chain. An error means that
// it is of another chain.
func (b *Book) Take(r int, h core.Header) error {
	if err := b.see(h); err != nil {
		return err
	}
	b.shown = true
	relay := &b.relays[r]
	if p := b.heights[h.Height]; p != nil {
		p.words[r] = word{relay.link, shareIfSame(p.first, h)}
		p.wasShown = true
		b.Disputed = b.Disputed || p.contested
	}
	isHighest := relay.head == nil || relay.headLink != relay.link || h.Height >= relay.head.Height
	if isHighest {
		relay.head = &h
		relay.headLink = relay.link
	}
	relay.grow(h.Height)
	return nil
}

func shareIfSame(held *core.Header, h core.Header) *core.Header {
	if *held == h {
		return held
	}
	return &h
}

// grow notes that a relay's chain has reached a height.
func (r *relay) grow(height uint64) {
	if height >= r.length {
		r.length = height + 1
		r.needsReview = true
	}
}

// Subscribed reports whether a relay has answered Subscribe on its present link. With a
// checkpoint, that takes its word on that height too: until then it may be astray.
func (b *Book) Subscribed(r int) bool {
	return b.relays[r].subscribed && b.spokeOfCheckpoint(r)
}

// OwesCheckpoint reports whether that word is all that it lacks.
func (b *Book) OwesCheckpoint(r int) bool {
	return b.relays[r].subscribed && !b.spokeOfCheckpoint(r)
}

// SubscribeFailure is how a relay has refused Subscribe, if it has.
func (b *Book) SubscribeFailure(r int) error { return b.relays[r].subscribeFailure }

// OwedSince is when a relay's oldest open question about the chain was put, or turn.Never.
func (b *Book) OwedSince(r int) time.Duration {
	return min(b.relays[r].subscribeOwedSince, b.relays[r].questions.OwedSince())
}

// Head returns a relay's highest signed header, if it has shown one.
func (b *Book) Head(r int) *core.Header { return b.relays[r].head }

// Length is how many headers a relay says that it has, on its present link.
func (b *Book) Length(r int) uint64 { return b.relays[r].length }

// CanSettle reports whether a relay's header at a height is enough, if nobody differs.
func (b *Book) CanSettle(r int, height uint64) bool {
	if b.Astray(r) != nil || !b.spokeOfCheckpoint(r) {
		return false
	}
	if !b.Retired(height) {
		return true
	}
	// Whoever holds a retired key can make up a chain of it, but cannot lead it to the next.
	head := b.relays[r].head
	return head != nil && b.Pin.KeyAt(head.Height) > b.Pin.KeyAt(height)
}

// Tip returns the highest head of the relays that can settle their own, if any has one.
func (b *Book) Tip() (tip *core.Header) {
	for r := range b.relays {
		head := b.relays[r].head
		if head != nil && b.CanSettle(r, head.Height) && (tip == nil || head.Height > tip.Height) {
			tip = head
		}
	}
	return clone(tip)
}

// Reaches reports whether some relay that could settle a height says that it has it.
func (b *Book) Reaches(height uint64) bool {
	for r := range b.relays {
		if b.relays[r].length > height && b.CanSettle(r, height) {
			return true
		}
	}
	return false
}

// OtherChain is set if no relay at all knows the chain, so that the pin must be wrong.
func (b *Book) OtherChain() error {
	if b.shown {
		return nil
	}
	for r := range b.relays {
		if b.relays[r].stranger == nil {
			return nil
		}
	}
	return fault.New("no relay serves this chain: ", b.relays[0].stranger)
}
