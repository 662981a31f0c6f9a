package sim

import (
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
)

// A contact is what has passed between one session and one relay.
type contact struct {
	*session
	relay *relay
	name  string

	link        *link // nil while it is down
	connectedAt moment
	downSince   moment // never, once it is up and has caught up with its answers
	lateUntil   moment // the last time that it answered while it was late
	refusedAt   moment // of the last dial that was
	repliedAt   moment // of the last answer to a real request
	soundSince  moment // from when it can be counted on, after its last outage
	questions   map[topic]moment
	unanswered  map[uint32]moment // by id: the requests on this link that hold such questions
	dials       allowance
	requests    map[string]int // by kind

	// What it has said of the chain. A header that is not signed counts as none.
	subscribedOnce bool
	foreign        bool                      // it has given a header that is not signed
	heads          []dated[*header]          // each, in order
	owesBelow      []dated[uint64]           // for each head: the heights that it claims, and gives no signed header for
	furthest       *header                   // of all that it has given, one of the latest key
	reached        *header                   // the highest that it has given on this link
	standingHead   *header                   // the highest on this link, unless it has gone back on it
	words          map[uint64]dated[*header] // its last on each height
	claims         map[uint64]branch         // all that it has ever given as its own chain
	denials        []denial

	// What it has said of blocks.
	spoke      map[*block]bool                   // whether it has a proof
	audits     map[*block]dated[wire.AuditState] // its last, and when that was asked for
	vouchedFor map[*block]bool
	noWatcher  bool
	handed     map[*block]map[core.Cell]bool

	saidAstray      bool // by the client
	tooOld, saidOld bool // it refused a request about blobs as unknown, and the client said why
}

// A topic is what an open question is about. The zero value is a test of the link.
type topic struct {
	kind   string
	block  *block
	height uint64
}

// A denial is a reply that had no header for some heights, both included.
type denial struct {
	from, to uint64
	askedAt  moment
}

func (s *session) newContact(r *relay) *contact {
	c := &contact{
		session: s, relay: r, name: s.label + "-" + r.label, downSince: s.now, lateUntil: longAgo, refusedAt: longAgo, repliedAt: longAgo,
		questions: map[topic]moment{}, unanswered: map[uint32]moment{}, requests: map[string]int{}, words: map[uint64]dated[*header]{}, claims: map[uint64]branch{},
		spoke: map[*block]bool{}, audits: map[*block]dated[wire.AuditState]{}, vouchedFor: map[*block]bool{},
		handed: map[*block]map[core.Cell]bool{},
	}
	if r.trouble.outages > 0 {
		c.soundSince = never
	}
	return c
}

// timely reports whether the relay is honest, and has answered in time since a moment.
func (c *contact) timely(since moment) bool {
	return c.relay.honest && c.soundSince <= since && !c.crashed()
}

// steady is timely, with no dial refused either: if all are, a call need not wait.
func (c *contact) steady(since moment) bool { return c.timely(since) && c.refusedAt < since }

// newsKnownBy returns the last moment whose pushes have arrived by another.
func (c *contact) newsKnownBy(then moment) moment {
	return max(c.opened-1, then-c.relay.latency-c.relay.jitter-1)
}

func (c *contact) signedHeadAt(then moment) *header {
	if head := c.relay.headAt(then); c.pin.signs(head) {
		return head
	}
	return nil
}

// head returns the head that the client must hold for the relay, if any.
func (c *contact) head() *header {
	if c.link == nil || len(c.heads) == 0 || c.heads[len(c.heads)-1].value != c.standingHead {
		return nil
	}
	return c.standingHead
}

// headsSince lists the head that stood at a moment, and those after it.
func (c *contact) headsSince(since moment) (heads branch) {
	for _, head := range slices.Backward(c.heads) {
		heads = append(heads, head.value)
		if head.at < since {
			break
		}
	}
	return heads
}

// headPassed reports whether the relay has come to owe a header only since a moment.
func (c *contact) headPassed(height uint64, since moment) bool {
	first := slices.IndexFunc(c.owesBelow, func(bound dated[uint64]) bool { return height < bound.value })
	return first >= 0 && c.owesBelow[first].at >= since && len(c.claims[height]) == 0
}

func (c *contact) wordOn(height uint64) *header { return c.wordSince(height, longAgo) }

// wordSince returns the header that the relay has given since a moment, or has as its
// head, on this link. One that has also given another, or denied it, has no word.
func (c *contact) wordSince(height uint64, since moment) *header {
	word := c.words[height]
	fresh := word.at > since || word.value == c.head()
	if !fresh || word.at < c.connectedAt || len(c.claims[height]) != 1 || c.deniedSince(height, word.at) {
		return nil
	}
	return word.value
}

func (c *contact) deniedSince(height uint64, since moment) bool {
	return slices.ContainsFunc(c.denials, func(d denial) bool { return d.askedAt >= since && d.from <= height && height <= d.to })
}

func (c *contact) everContradicted(checkpoint *header) bool {
	byHeader := func(h *header) bool { return contradicts(checkpoint, h, nil) }
	byHead := func(head dated[*header]) bool { return contradicts(checkpoint, nil, head.value) }
	if slices.ContainsFunc(c.claims[checkpoint.Height], byHeader) || slices.ContainsFunc(c.heads, byHead) {
		return true
	}
	if c.relay.honest && !c.foreign {
		return false
	}
	// With no signed head to go by, any header that it gave may be its highest.
	for _, claimed := range c.claims {
		if slices.ContainsFunc(claimed, func(h *header) bool { return contradicts(checkpoint, nil, h) }) {
			return true
		}
	}
	return false
}

func (c *contact) oldestQuestion() moment {
	oldest := never
	for _, asked := range c.questions {
		oldest = min(oldest, asked)
	}
	for _, asked := range c.unanswered { // an answer to its twin does not close one
		oldest = min(oldest, asked)
	}
	return oldest
}

func (c *contact) connected(l *link) {
	c.link = l
	c.connectedAt = c.now
	c.standingHead = nil
	c.reached = nil
}

func (c *contact) disconnected(l *link) {
	if c.link == l {
		c.link = nil
		c.downSince = min(c.downSince, c.now, c.oldestQuestion())
		clear(c.unanswered)
	}
}
