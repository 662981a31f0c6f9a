package sim

import (
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
)

// A relay keeps to docs/protocol.md, but for what is set in its treachery.
type relay struct {
	*world
	label, url string
	honest     bool
	release    release
	watcher    bool // it audits blocks, and takes the samples of those that it lacks
	latency    time.Duration
	jitter     time.Duration
	maxCells   int
	maxHeaders int

	door    door
	links   []*link
	trouble trouble
	treachery

	line     *line
	paused   bool // it copies nothing from its line
	chain    branch
	gotAt    []moment // by height
	prunedAt moment
	keptFrom uint64 // it has pruned the blocks below this height

	lacks    map[*block]bool
	pruned   map[*block]bool
	audited  map[*block]moment // when a watcher finds each correct
	proofs   map[*block]moment // when it came by each
	handed   branch            // convicted headers that are not in its chain
	evidence []dated[evidence]
}

// A release says which messages a relay knows.
type release int

const (
	current     release = iota
	beforeAudit         // all but GetAudit
	beforeBlobs         // nor deep layers, GetBlobs or GetKept
)

// A door is what happens to a dial.
type door int

const (
	open door = iota
	shut
	hanging
	full // it connects, and is turned away
)

func (w *world) newRelay(label string) *relay {
	r := &relay{
		world: w, label: label, url: "ws://" + label + "/", honest: true, line: w.producer.main,
		latency: 10 * time.Millisecond, maxCells: wire.MaxCells, maxHeaders: wire.MaxHeaders,
		lacks: map[*block]bool{}, pruned: map[*block]bool{}, audited: map[*block]moment{}, proofs: map[*block]moment{},
	}
	w.relays = append(w.relays, r)
	return r
}

func (r *relay) delay() time.Duration { return r.latency + r.upTo(r.jitter) }

// catchUp copies its line's new headers, and pushes only the last.
func (r *relay) catchUp() {
	if r.paused || len(r.chain) >= len(r.line.headers) {
		return
	}
	for _, h := range r.line.headers[len(r.chain):] {
		r.chain = append(r.chain, h)
		r.gotAt = append(r.gotAt, r.now)
		if r.convicted(h.block) {
			r.keep(conviction(h))
		}
	}
	r.pushToSubscribers(headersOf(r.chain.tip()))
}

// switchTo has the relay serve another line. An honest one can do that only if it
// need take nothing back.
func (r *relay) switchTo(l *line) {
	r.line = l
	if tip := r.chain.tip(); tip != nil && l.headers.at(tip.Height) != tip {
		r.chain = nil
		r.gotAt = nil
	}
	r.catchUp()
}

// headerSince returns its header for a height, if it has had that since a moment.
func (r *relay) headerSince(height uint64, since moment) *header {
	if h := r.chain.at(height); h != nil && r.gotAt[height] <= since {
		return h
	}
	return nil
}

// headAt returns what its head was at a moment.
func (r *relay) headAt(then moment) *header {
	count, _ := slices.BinarySearch(r.gotAt, then+1)
	return r.chain[:count].tip()
}

func (r *relay) holds(b *block) bool {
	readable := b != nil && (r.release != beforeBlobs || b.Shape.Version() == 1)
	return readable && !r.lacks[b] && !r.pruned[b]
}

// wants reports whether the relay takes samples of a block.
func (r *relay) wants(b *block) bool {
	return r.watcher && r.lacks[b] && (r.release != beforeBlobs || b.Shape.Version() == 1)
}

func (r *relay) prune(below uint64) {
	r.log("%s prunes below %d", r.label, below)
	r.keptFrom = below
	r.prunedAt = r.now
	for _, h := range r.chain[:below] {
		r.pruned[h.block] = true
	}
	for _, h := range r.chain[below:] {
		delete(r.pruned, h.block)
	}
}

// vouchesSince reports whether it has said "correct" of a block since a moment.
func (r *relay) vouchesSince(b *block, since moment) bool {
	at, audited := r.audited[b]
	return r.watcher && r.release == current && audited && at <= since
}

func (r *relay) convicted(b *block) bool {
	_, ok := r.proofs[b]
	return ok
}

func (r *relay) convict(b *block) {
	if r.convicted(b) {
		return
	}
	r.log("%s has the proof against %v", r.label, b)
	r.proofs[b] = r.now
	r.pushToAll(reply{message: r.proofOf(b)})
	for _, h := range slices.Concat(r.chain, r.handed) {
		if h.block == b {
			r.keep(conviction(h))
		}
	}
}

func (r *relay) proofOf(b *block) wire.Proof {
	for _, h := range slices.Concat(r.chain, r.handed) {
		if h.block == b {
			return wire.Proof{Header: &h.Header, Proof: b.proof}
		}
	}
	return wire.Proof{Proof: b.proof}
}

// keep holds and pushes evidence, if it is the lowest of its kind against its key.
func (r *relay) keep(e evidence) {
	i := slices.IndexFunc(r.evidence, func(kept dated[evidence]) bool {
		return kept.value.key() == e.key() && kept.value.cause == e.cause
	})
	switch {
	case i < 0:
		r.evidence = append(r.evidence, dated[evidence]{e, r.now})
	case e.height() < r.evidence[i].value.height():
		r.evidence[i] = dated[evidence]{e, r.now}
	default:
		return
	}
	r.pushToSubscribers(e.message())
}

// message is how a relay pushes a conviction or an equivocation.
func (e evidence) message() wire.Message {
	if len(e.headers) == 1 {
		return wire.Proof{Header: &e.headers[0].Header, Proof: e.headers[0].block.proof}
	}
	return wire.Equivocation{Headers: [2]core.Header{e.headers[0].Header, e.headers[1].Header}}
}

func (r *relay) pushToAll(push reply) {
	for _, l := range r.links {
		l.send(push)
	}
}

func (r *relay) pushToSubscribers(m wire.Message) {
	for _, l := range r.links {
		if l.subscribed {
			l.push(m)
		}
	}
}

func headersOf(headers ...*header) (m wire.Headers) {
	for _, h := range headers {
		if h != nil {
			m.Headers = append(m.Headers, h.Header)
		}
	}
	return m
}
