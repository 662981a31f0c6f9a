package loop

import (
	"errors"
	"slices"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

const (
	largestPlainReply = 64 << 10 // above any batch of headers that is asked for
	// Before it answers Subscribe, a relay pushes two proofs and an equivocation for each key.
	evidencePerKey = 3
)

func (l *Loop) receive(r int, data []byte) {
	k := l.relays[r].link
	id, message, err := wire.Parse(data)
	isLaterPush := id == wire.PushID && errors.Is(err, wire.ErrUnknownKind)
	if err != nil && !isLaterPush {
		l.t.Report(r, turn.Lie("a malformed message", err))
	}
	if i := slices.IndexFunc(k.pending, func(p pending) bool { return p.id == id }); i >= 0 {
		p := k.pending[i]
		k.pending = append(k.pending[:i], k.pending[i+1:]...)
		l.receiveReply(p, turn.Answer{Message: message, Size: len(data)})
		return
	}
	_, isProof := message.(wire.Proof) // one that comes too late to be a reply still convicts
	if id == wire.PushID || isProof {
		l.receivePush(r, message, len(data))
	} else {
		l.chargeJunk(r, len(data))
	}
}

// receiveReply is the only sign of life that counts.
func (l *Loop) receiveReply(p pending, a turn.Answer) {
	l.t.Relays[p.Relay].Replies++
	// A proof is judged before any machine sees the answer.
	request, askedForProof := p.Message.(wire.GetProof)
	if proof, isProof := a.Message.(wire.Proof); askedForProof && isProof {
		l.takeProof(p.Relay, proof, &request.Commitment)
	}
	l.answer(p, a)
	if a.Size > largestPlainReply && !mayBeLarge(p.Message, a.Message) {
		l.chargeJunk(p.Relay, a.Size)
	}
}

// mayBeLarge reports whether a reply is of a kind that its request may need megabytes of.
func mayBeLarge(request, reply wire.Message) (fits bool) {
	switch reply.(type) {
	case wire.Opening:
		_, fits = request.(wire.GetOpening)
	case wire.Cells:
		_, fits = request.(wire.GetBlobs)
	case wire.Proof:
		_, fits = request.(wire.GetProof)
	}
	return fits
}

func (l *Loop) receivePush(r int, message wire.Message, size int) {
	switch m := message.(type) {
	case wire.Refusal:
		l.drop(r, m)
	case wire.Headers:
		l.receiveHead(r, m, size)
	case wire.Proof:
		l.chargeEvidence(r, l.takeProof(r, m, nil), size)
	case wire.Equivocation:
		l.chargeEvidence(r, l.takeEquivocation(r, m), size)
	default:
		l.chargeJunk(r, size)
	}
}

func (l *Loop) receiveHead(r int, m wire.Headers, size int) {
	if l.chain == nil || len(m.Headers) == 0 {
		l.chargeJunk(r, size)
		return
	}
	if news := l.chain.TakeHead(l.t, r, m.Headers[len(m.Headers)-1]); news {
		l.drop(r, l.t.Relays[r].Conduct.PushedHead(l.t.Now, size))
	} else {
		l.chargeJunk(r, size)
	}
}

func (l *Loop) takeEquivocation(r int, m wire.Equivocation) (news bool) {
	if l.chain == nil {
		return false
	}
	first, second := m.Headers[0], m.Headers[1]
	if first.Height != second.Height || first.Hash() == second.Hash() {
		l.t.Report(r, turn.Lie("forged evidence of equivocation", errors.New("the headers do not contradict each other")))
	}
	before := l.chain.Stop()
	_ = l.chain.See(first, second) // those of another chain are no evidence, and no lie
	return l.chain.Stop() != before
}

// chargeEvidence lets off what is news, and what a relay must push to each new subscriber.
func (l *Loop) chargeEvidence(r int, news bool, size int) {
	k := l.relays[r].link
	owed := l.chain != nil && !l.chain.Subscribed(r) && k.earlyEvidence < evidencePerKey*len(l.chain.Pin.Keys())
	if owed {
		// It can be megabytes, and every reply waits behind it. To hang up on a slow line
		// would only start it again.
		k.earlyEvidence++
		for i := range k.pending {
			k.pending[i].sentAt = l.t.Now
		}
	}
	if !owed && !news {
		l.chargeJunk(r, size)
	}
}

func (l *Loop) chargeJunk(r, size int) { l.drop(r, l.t.Relays[r].Conduct.SentJunk(l.t.Now, size)) }
