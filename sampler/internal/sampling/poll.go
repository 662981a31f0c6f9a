package sampling

import (
	"errors"
	"slices"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/verifier"
)

// A Reader reads one relay's reply. It says whether to ask again after a pause, and how
// the relay failed.
type Reader func(relay int, a turn.Answer) (again bool, failure error)

// A Poll puts one request to every relay, and again to any that is down or busy.
type Poll struct {
	Only []bool // by relay: if not nil, the others are left out

	answered []bool
	repeats  func(relay int) bool // if not nil: whom to ask again, though it has answered
	q        *Inquiry
	request  wire.Message
	read     Reader
	lines    []turn.Line
}

// Poll starts one.
func (q *Inquiry) Poll(request wire.Message, read Reader) *Poll {
	n := len(q.relays)
	return &Poll{answered: make([]bool, n), q: q, request: request, read: read, lines: make([]turn.Line, n)}
}

// Ask sends what is due.
func (p *Poll) Ask(t *turn.Turn) {
	if p.q.Over(t) {
		return
	}
	for r := range p.answered {
		if !p.wants(r) && !p.repeating(r) {
			continue
		}
		t.Wanted[r] = true
		if p.lines[r].Free(t, r) && (!p.q.Unhurried || t.Spare(r)) {
			p.q.ask(t, &p.lines[r], r, p.request, func(a turn.Answer) (bool, error) { return p.take(r, a) })
		}
	}
}

func (p *Poll) take(r int, a turn.Answer) (again bool, failure error) {
	if a.Transient() {
		return true, a.Failure()
	}
	again, failure = p.read(r, a)
	p.answered[r] = !again
	return again || p.repeating(r), failure
}

func (p *Poll) repeating(r int) bool { return p.repeats != nil && p.repeats(r) }

func (p *Poll) wants(r int) bool { return !p.answered[r] && (p.Only == nil || p.Only[r]) }

// Settled reports whether there is nobody left to wait for.
func (p *Poll) Settled(t *turn.Turn) bool {
	if p.q.Over(t) {
		return true
	}
	someAnswered := slices.Contains(p.answered, true)
	for r := range p.answered {
		if p.wants(r) && p.q.WaitsFor(t, r, someAnswered) {
			return false
		}
	}
	return true
}

// WaitsFor reports whether to go on waiting for a relay's answer. The slowest may be the
// only honest one, so only a late one is let off, and only once another has answered.
func (q *Inquiry) WaitsFor(t *turn.Turn, r int, someAnswered bool) bool {
	if q.SkipsAbsent && q.Absent(t, r) {
		return false
	}
	return !someAnswered || t.WorthWaitingFor(r)
}

// AskDescriptor sets q.Descriptor, from the first that matches the commitment.
func (q *Inquiry) AskDescriptor() *Poll {
	p := q.Poll(wire.GetDescriptor{Commitment: q.Commitment}, func(r int, a turn.Answer) (bool, error) {
		switch m := a.Message.(type) {
		case wire.Descriptor:
			return false, q.takeDescriptor(r, m.Descriptor)
		case wire.NotFound:
			q.relays[r].lacks = true
			return false, ErrUnknown
		}
		return false, a.Failure()
	})
	// A watcher that lacks a new block may get it while the call waits for another relay.
	p.repeats = func(r int) bool { return q.relays[r].deniesBlock() && !q.Described() }
	return p
}

func (q *Inquiry) takeDescriptor(r int, encoded []byte) error {
	descriptor, err := verifier.Descriptor(q.Commitment, encoded)
	if errors.Is(err, verifier.ErrWrongDescriptor) {
		return turn.Lie("a forged descriptor", err)
	}
	if err != nil {
		return fault.New("the commitment binds no valid descriptor: ", err)
	}
	q.relays[r].has = true
	if !q.Described() {
		q.Descriptor = descriptor
	}
	return nil
}

// Described reports whether the descriptor is known.
func (q *Inquiry) Described() bool { return q.Descriptor.Shape != nil }

// A KeptPoll asks how far each relay has pruned.
type KeptPoll struct {
	*Poll
	from []uint64 // by relay; 0 until it says
}

// AskKept starts one.
func (q *Inquiry) AskKept() *KeptPoll {
	k := &KeptPoll{from: make([]uint64, len(q.relays))}
	k.Poll = q.Poll(wire.GetKept{}, func(r int, a turn.Answer) (bool, error) {
		if kept, ok := a.Message.(wire.Kept); ok {
			k.from[r] = kept.From
		}
		return false, nil
	})
	return k
}

// From is the height below which every relay says that it has pruned its trees.
func (k *KeptPoll) From() uint64 { return slices.Min(k.from) }
