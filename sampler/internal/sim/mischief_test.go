package sim

import (
	"runtime"
	"sync"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
)

// What any liar may do unasked.
var pranks = []func(*relay){
	(*relay).replayOldHead,
	(*relay).revealProof,
	(*relay).pushForgery,
	(*relay).showForeignHead,
	(*relay).dropLinks,
	(*relay).blare,
}

// What a liar may do with a key at hand.
var crimes = []func(*relay, key){
	(*relay).showFarHead,
	(*relay).showRivalHead,
	(*relay).showOrphanHead,
	(*relay).convictRival,
	(*relay).convictRival,
	(*relay).showEquivocation,
}

func (r *relay) showHead(run ...*header) {
	r.falseHead = run
	r.pushToSubscribers(headersOf(r.falseHead.tip()))
}

// stray drafts a header beside the main line, or for its next height.
func (r *relay) stray(k key, b *block) draft {
	main := r.producer.main
	height := pick(r.world, main.next(), r.random.Uint64N(main.next()+1))
	d := r.producer.draft(main.fork("stray", height), b)
	d.key = k
	d.skew = pick(r.world, 0, 0, 0, year, -year)
	return d
}

const year = 365 * 24 * time.Hour

// showFarHead claims a height that the chain is far from: alone, or atop a run that
// is long enough to fill a window.
func (r *relay) showFarHead(k key) {
	length := pick[uint64](r.world, 1, 1, 6)
	d := draft{line: "far", key: k, block: r.producer.publish(tiny), height: pick[uint64](r.world, 1e5, 1<<40, 1<<63) - length}
	var run branch
	for range length {
		run = append(run, r.producer.sign(d))
		d.height++
		d.parent = run.tip().hash
	}
	r.showHead(run...)
}

func (r *relay) showRivalHead(k key) {
	r.showHead(r.producer.sign(r.stray(k, r.producer.publish(tiny))))
}

func (r *relay) showOrphanHead(k key) {
	d := r.stray(k, r.producer.publish(tiny))
	d.parent = core.Hash{1}
	r.showHead(r.producer.sign(d))
}

func (r *relay) showForeignHead() { r.showRivalHead(foreignKey) }

// convictRival may also hand its evidence to an honest relay.
func (r *relay) convictRival(k key) {
	h := r.producer.sign(r.stray(k, r.producer.publish(padded)))
	r.pushToAll(reply{message: conviction(h).message()})
	if other := pick(r.world, r.relays...); other.honest && r.producer.pin.signs(h) && r.chance(0.5) {
		other.hand(h)
	}
}

// hand gives a relay a miscoded block that is not in its chain.
func (r *relay) hand(h *header) {
	r.log("%s is handed %v", r.label, h)
	r.handed = append(r.handed, h)
	r.convict(h.block)
	r.keep(conviction(h))
}

func (r *relay) showEquivocation(k key) {
	h := r.producer.sign(r.stray(k, r.producer.publish(tiny)))
	e, found := conflict(h, r.producer.main.headers.at(h.Height))
	if !found {
		return
	}
	r.pushToAll(reply{message: e.message()})
	if other := pick(r.world, r.relays...); other.honest && r.chance(0.5) {
		other.keep(e)
	}
}

func (r *relay) replayOldHead() {
	if main := r.producer.main.headers; len(main) > 0 {
		r.showHead(pick(r.world, main...))
	}
}

func (r *relay) revealProof() {
	if b := pick(r.world, r.producer.published...); b.proof != nil {
		r.pushToAll(reply{message: r.proofOf(b)})
	}
}

func (r *relay) pushForgery() {
	b := pick(r.world, r.producer.published...)
	unsigned := core.Header{ChainID: core.DefaultChainID, Height: r.random.Uint64N(r.producer.main.next() + 1), Commitment: stranger().commitment}
	genuine := unsigned
	if h := r.producer.main.headers.at(unsigned.Height); h != nil {
		genuine = h.Header
	}
	twin := genuine
	twin.Time++
	forgery := pick[wire.Message](r.world,
		wire.Proof{Header: r.proofOf(b).Header, Proof: r.forgeProof(b)},
		wire.Proof{Header: &unsigned, Proof: stranger().proof},
		wire.Proof{Header: &genuine, Proof: stranger().proof},
		wire.Headers{Headers: []core.Header{unsigned}},
		wire.Equivocation{Headers: [2]core.Header{genuine, twin}},
		wire.Equivocation{Headers: [2]core.Header{genuine, genuine}},
	)
	r.pushToAll(reply{message: forgery, forged: true})
}

// A wave is more than the client remembers of verdicts.
const wave = 1100

// flood sends two waves of valid proofs, each with a header at a far-off height. The
// first may fill the client's tables, but then the second must find no room.
func (r *relay) flood(k key) {
	if len(r.links) == 0 {
		return
	}
	l := r.links[0]
	r.log("%s floods", l.name)
	var pushes [2 * wave][]byte
	for i := range pushes {
		h := r.producer.sign(draft{line: "spam", key: k, block: spam.block(1 + i), height: 1<<40 + 2*uint64(i)})
		r.shown.header(h)
		r.shown.proof(h.block)
		pushes[i] = wire.Append(nil, wire.PushID, conviction(h).message())
	}
	var heaps [2]int64
	for i := range heaps {
		for _, push := range pushes[i*wave:][:wave] {
			if !l.dead {
				l.arrive(push)
				r.quiesce()
			}
		}
		heaps[i] = liveHeap()
	}
	runtime.KeepAlive(&pushes)
	r.expect(boundedMemory, heaps[1]-heaps[0] < 100*wave, "the second wave added %d bytes", heaps[1]-heaps[0])
}

// blare sends more than a relay may send unasked.
func (r *relay) blare() {
	if len(r.links) == 0 || r.links[0].dead {
		return
	}
	l := r.links[0]
	r.log("%s blares", l.name)
	for range 33 {
		l.arrive(noise())
		r.quiesce()
	}
	r.expect(boundedBytes, l.dead, "%s may flood for ever", l.name)
}

var noise = sync.OnceValue(func() []byte { return wire.Append(nil, wire.PushID, wire.Opening{Opening: make([]byte, 1<<20)}) })

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
