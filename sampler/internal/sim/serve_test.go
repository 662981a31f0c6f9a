package sim

import (
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
)

func (r *relay) greet(l *link) {
	r.links = append(r.links, l)
	if r.door == full {
		l.push(wire.Refusal{Code: wire.Busy, Reason: "too many connections"})
		l.inOrder(l.hangUp)
	}
}

func (r *relay) serve(l *link, q request) {
	if l.dead || r.door == full {
		return
	}
	for _, v := range r.vices {
		if v.tempted(r.world, q) && v.act(l, q) {
			return
		}
	}
	l.send(reply{to: q, message: r.answer(l, q)})
}

// answer gives the true reply, after pushing whatever must come before it.
func (r *relay) answer(l *link, q request) wire.Message {
	if refusal, refused := r.refuse(q.Message); refused {
		return refusal
	}
	b := subject(q.Message)
	switch m := q.Message.(type) {
	case wire.GetDescriptor:
		if r.holds(b) {
			return wire.Descriptor{Descriptor: b.descriptor}
		}
	case wire.GetOpening:
		if r.holds(b) {
			return opening(b, m.Cells, func(i int) bool { return b.hidden[m.Cells[i]] })
		}
	case wire.GetBlobs:
		if r.holds(b) {
			return cellsOf(b, lookup(b, m))
		}
	case wire.GetKept:
		return wire.Kept{From: r.keptFrom}
	case wire.GetAudit:
		return wire.Audit{State: r.audit(b)}
	case wire.GetProof:
		if r.convicted(b) {
			return r.proofOf(b)
		}
	case wire.GetConvicted:
		return wire.Convicted{Indexes: where(m.Commitments, func(c core.Hash) bool { return r.convicted(byCommitment[c]) })}
	case wire.Subscribe:
		return r.subscribe(l)
	case wire.GetHeaders:
		return r.headers(m.From, min(m.Count, r.maxHeaders))
	case wire.PutOpening:
		if r.wants(b) {
			return wire.Done{}
		}
	}
	return wire.NotFound{}
}

func (r *relay) audit(b *block) wire.AuditState {
	switch {
	case r.vouchesSince(b, r.now):
		return wire.Correct
	case r.watcher:
		return wire.Unaudited
	}
	return wire.NoWatcher
}

func (r *relay) subscribe(l *link) wire.Headers {
	l.subscribed = true
	for _, e := range r.evidence {
		l.push(e.value.message())
	}
	if r.falseHead != nil {
		return headersOf(r.falseHead.tip())
	}
	return headersOf(r.chain.tip())
}

func (r *relay) headers(from uint64, count int) wire.Headers {
	source := r.chain
	if source.at(from) == nil {
		source = r.falseHead
	}
	if source.at(from) == nil {
		return wire.Headers{}
	}
	rest := source[from-source[0].Height:]
	return headersOf(rest[:min(count, len(rest))]...)
}

var unknownKind = wire.Refusal{Code: wire.Malformed, Reason: wire.ErrUnknownKind.Error() + " 9"}

func (r *relay) refuse(request wire.Message) (refusal wire.Refusal, refused bool) {
	if !r.release.knows(request) {
		return unknownKind, true
	}
	if len(cellsIn(request)) > r.maxCells {
		return wire.Refusal{Code: wire.TooLarge, Reason: "too many cells"}, true
	}
	return r.trouble.refuse(request)
}

func (r release) knows(request wire.Message) bool {
	switch request.(type) {
	case wire.GetAudit:
		return r == current
	case wire.GetBlobs, wire.GetKept:
		return r != beforeBlobs
	}
	wide := slices.ContainsFunc(cellsIn(request), func(c core.Cell) bool { return c.Fragment > 255 })
	return r != beforeBlobs || !wide
}
