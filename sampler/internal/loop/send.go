package loop

import (
	"cmp"
	"errors"
	"strings"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

var (
	errClogged = errors.New("it does not read what it is sent")
	errTooOld  = errors.New("the relay is too old for format 2 and blob lookups: its operator should upgrade pcmt")
)

// A requestKind is what one link has shown of one kind of request. An old relay hangs up
// on those who keep asking what it does not know.
type requestKind struct {
	support support
	held    []turn.Request // behind the one that is finding out
}

type support uint8

const (
	untried support = iota
	probing         // one request is out, and the others wait for its answer
	known
	unknown
)

// optional reports whether a request is one that the client does well without, and so
// sends to old relays in numbers. It gives the reply that stands for theirs.
func optional(request wire.Message) (reply wire.Message, ok bool) {
	switch request.(type) {
	case wire.GetAudit:
		return wire.Audit{State: wire.NoWatcher}, true
	case wire.GetKept:
		return wire.Kept{}, true
	}
	return nil, false
}

// oldRelaysReply stands for the reply of a relay that does not know the request.
func oldRelaysReply(request wire.Message) wire.Message {
	if reply, ok := optional(request); ok {
		return reply
	}
	return wire.Refusal{Code: wire.Malformed, Reason: errTooOld.Error()}
}

// sendRequests takes those that the machines have left in the turn.
func (l *Loop) sendRequests() {
	requests := l.t.Requests
	l.t.Requests = nil
	for _, request := range requests {
		l.send(request)
	}
}

func (l *Loop) send(request turn.Request) {
	r := request.Relay
	if !l.t.Up(r) {
		l.reply(request, turn.Answer{Err: cmp.Or(l.t.Relays[r].Cause, turn.ErrTimeout)})
		return
	}
	k := l.relays[r].link
	k.lastID = max(k.lastID+1, wire.PushID+1)
	data := wire.Append(nil, k.lastID, request.Message)
	kind := k.kindOf(data)
	switch {
	case kind.support == unknown:
		l.reply(request, turn.Answer{Message: oldRelaysReply(request.Message)})
	case len(k.outbox) == outboxSize || len(kind.held) == outboxSize:
		l.reply(request, turn.Answer{Err: errClogged})
	case kind.support == probing:
		kind.held = append(kind.held, request)
	default:
		if _, isOptional := optional(request.Message); isOptional && kind.support == untried {
			kind.support = probing
		}
		k.outbox <- data
		k.pending = append(k.pending, pending{request, k.lastID, kind, l.t.Now, l.t.Relays[r].Replies})
		l.t.Reached(k.pending[0].sentAt + l.t.Timeout)
	}
}

func (k *link) kindOf(encoded []byte) *requestKind {
	kind := encoded[1]
	if k.kinds[kind] == nil {
		k.kinds[kind] = &requestKind{}
	}
	return k.kinds[kind]
}

// answer ends a request that was sent, and learns from that whether the relay knows its kind.
func (l *Loop) answer(p pending, a turn.Answer) {
	refusal, refused := a.Message.(wire.Refusal)
	switch {
	case refused && refusal.Code == wire.Malformed && strings.HasPrefix(refusal.Reason, wire.ErrUnknownKind.Error()):
		p.kind.support = unknown
		a.Message = oldRelaysReply(p.Message)
		if _, isOptional := optional(p.Message); !isOptional {
			l.t.Report(p.Relay, errTooOld)
		}
	case p.kind.support != probing:
	case a.Transient():
		p.kind.support = untried // it may not have read the request
	default:
		p.kind.support = known
	}
	l.t.Requests = append(l.t.Requests, p.kind.held...)
	p.kind.held = nil
	l.reply(p.Request, a)
}

func (l *Loop) reply(request turn.Request, a turn.Answer) {
	l.t.Changed = true
	request.Then(a)
}
