package sim

import (
	"reflect"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
)

// treachery is what sets a liar apart, besides the line that it serves.
type treachery struct {
	vices     []vice
	deaf      bool   // it reads nothing
	falseHead branch // it gives the tip of this as its head
}

// A vice is a way to mistreat requests.
type vice struct {
	name   string
	act    func(l *link, q request) (handled bool)
	only   wire.Message // if set, it minds only requests of this kind
	lapses float64      // the share of those that it answers all the same
}

var vices = []vice{
	{name: "forges", act: forge},
	{name: "stalls", act: stall},
	{name: "mumbles", act: mumble},
	{name: "dawdles", act: dawdle},
	{name: "runs-out-the-clock", act: runOutTheClock},
	{name: "hangs-up", act: hangUp},
	{name: "refuses", act: refuse},
	{name: "is-busy", act: beBusy},
	{name: "denies", act: deny},
	{name: "babbles", act: babble},
	{name: "deals-singly", act: dealSingly},
	{name: "deals-blobs-singly", act: dealBlobsSingly},
	{name: "drips", act: drip},
	{name: "holds-back", act: holdBack},
	{name: "flatters", act: flatter},
}

func viceNamed(name string) vice {
	return vices[slices.IndexFunc(vices, func(v vice) bool { return v.name == name })]
}

// targets are the kinds of request that a vice may be kept for.
var targets = []wire.Message{
	wire.GetDescriptor{}, wire.GetOpening{}, wire.GetProof{}, wire.GetHeaders{}, wire.Subscribe{}, wire.GetBlobs{}, wire.GetAudit{},
	wire.PutOpening{},
}

func (v vice) tempted(w *world, q request) bool {
	minds := v.only == nil || reflect.TypeOf(v.only) == reflect.TypeOf(q.Message)
	return minds && !w.chance(v.lapses)
}

func say(l *link, q request, m wire.Message) bool {
	l.send(reply{to: q, message: m})
	return true
}

func stall(*link, request) bool { return true }

func hangUp(l *link, _ request) bool {
	l.inOrder(l.hangUp)
	return true
}

func deny(l *link, q request) bool { return say(l, q, wire.NotFound{}) }

func beBusy(l *link, q request) bool {
	return say(l, q, wire.Refusal{Code: wire.Busy, Reason: "later"})
}

// flatter vouches for any block at all.
func flatter(l *link, q request) bool {
	_, asked := q.Message.(wire.GetAudit)
	return asked && say(l, q, wire.Audit{State: wire.Correct})
}

// mumble shows signs of life, and answers nothing.
func mumble(l *link, q request) bool {
	l.send(reply{to: request{id: q.id + 1<<30}, message: wire.NotFound{}})
	return true
}

func dawdle(l *link, q request) bool {
	l.sendLate(reply{to: q, message: l.relay.answer(l, q)}, l.upTo(pick(l.world, l.timeout/10, l.timeout*3/2)))
	return true
}

// runOutTheClock leaves the client no time to ask a slower relay anything more.
func runOutTheClock(l *link, q request) bool {
	l.sendLate(reply{to: q, message: l.relay.answer(l, q)}, l.timeout-l.upTo(200*time.Millisecond))
	return true
}

func refuse(l *link, q request) bool {
	return say(l, q, wire.Refusal{Code: pick(l.world, wire.Malformed, wire.TooLarge, wire.Busy, wire.Failed), Reason: "no"})
}

// babble answers another question.
func babble(l *link, q request) bool {
	l.send(reply{to: q, forged: true, message: pick[wire.Message](l.world, wire.Done{}, wire.Subscribe{}, wire.Descriptor{}, wire.Convicted{Indexes: []int{0, 999}})})
	return true
}

func dealSingly(l *link, q request) bool {
	return len(cellsIn(q.Message)) > 1 && say(l, q, wire.Refusal{Code: wire.TooLarge, Reason: "one at a time"})
}

// dealBlobsSingly serves samples as usual, but gives no hint and no two cells of a blob.
func dealBlobsSingly(l *link, q request) bool {
	if _, lookup := q.Message.(wire.GetBlobs); lookup {
		return say(l, q, wire.Cells{})
	}
	isSample := slices.ContainsFunc(cellsIn(q.Message), func(c core.Cell) bool { return c.Layer > 0 })
	return !isSample && dealSingly(l, q)
}

// drip always makes progress, as slowly as it can.
func drip(l *link, q request) bool {
	if !dealSingly(l, q) {
		l.sendLate(reply{to: q, message: l.relay.answer(l, q)}, l.timeout*3/4)
	}
	return true
}

// holdBack gives part of what it was asked for.
func holdBack(l *link, q request) bool {
	switch m := q.Message.(type) {
	case wire.GetOpening:
		b := subject(m)
		share := pick(l.world, 0.1, 0.9)
		return say(l, q, opening(b, m.Cells, func(i int) bool { return b.hidden[m.Cells[i]] || l.chance(share) }))
	case wire.GetBlobs:
		if !l.relay.holds(subject(m)) {
			return false
		}
		// The cells are true, but some are left out, or they answer another question.
		m.Namespace = pick(l.world, m.Namespace, pick(l.world, namespaces...))
		cells := lookup(subject(m), m)
		gap := l.random.IntN(len(cells))
		return say(l, q, cellsOf(subject(m), slices.Delete(cells, gap, pick(l.world, gap+1, len(cells)))))
	case wire.GetHeaders:
		return say(l, q, l.relay.headers(m.From, l.random.IntN(2)))
	}
	return false
}

func forge(l *link, q request) bool {
	r := reply{to: q, forged: true}
	switch m := l.relay.answer(l, q).(type) {
	case wire.Descriptor:
		r.message = wire.Descriptor{Descriptor: pick(l.world, l.spoil(m.Descriptor), stranger().descriptor)}
	case wire.Opening:
		r.message = l.forgeOpening(q.Message.(wire.GetOpening))
	case wire.Cells:
		r.message = pick(l.world, wire.Cells{Cells: m.Cells, Opening: l.spoil(m.Opening)}, wire.Cells{Cells: []core.Cell{{Node: 9999}}, Opening: m.Opening})
	case wire.Headers:
		if len(m.Headers) == 0 {
			return false
		}
		m.Headers[l.random.IntN(len(m.Headers))].Commitment = stranger().commitment
		r.message = m
	case wire.Convicted:
		r.message = wire.Convicted{Indexes: where(q.Message.(wire.GetConvicted).Commitments, func(core.Hash) bool { return true })}
	case wire.NotFound:
		r.message = wire.Proof{Proof: l.forgeProof(subject(q.Message))}
	default:
		return false
	}
	r.cut = l.chance(0.1)
	l.send(r)
	return true
}

// stranger is a miscoded block that no world publishes.
func stranger() *block { return spam.block(0) }

func (w *world) spoil(data []byte) []byte {
	if len(data) == 0 || w.chance(0.2) {
		return append(slices.Clone(data), 0, 0) // still too long if it is cut
	}
	data = slices.Clone(data)
	data[w.random.IntN(len(data))] ^= 1 << w.random.IntN(8)
	return data
}

// forgeOpening claims every cell, hidden or not.
func (w *world) forgeOpening(q wire.GetOpening) wire.Opening {
	b := subject(q)
	genuine := b.open(q.Cells)
	others := slices.Clone(q.Cells)
	others[0].Node = (others[0].Node + 1) % b.Shape.Layer(others[0].Layer).Stored
	moved := b.open(others)
	if w.chance(0.3) && string(moved) != string(genuine) {
		return wire.Opening{Opening: moved}
	}
	return pick(w, wire.Opening{Opening: w.spoil(genuine)}, wire.Opening{}, wire.Opening{Lacking: []int{len(q.Cells)}})
}

// forgeProof never convicts b, though it may convict another block.
func (w *world) forgeProof(b *block) []byte {
	if b != nil && b.forgery != nil && w.chance(0.6) {
		return b.forgery
	}
	return pick(w, stranger().proof, []byte("PCMF"), nil)
}
