package hearing

import (
	"errors"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// LargeBlock is the length above which watchers skip a block, unless told otherwise.
// Only tests change it.
var LargeBlock int64 = 256 << 20

var errUnaudited = errors.New("it has not audited the block")

// An opinion is a relay's last reply to GetAudit.
type opinion uint8

const (
	silent opinion = iota
	noWatcher
	unaudited
	correct
)

// An Audit asks relays whether they have decoded a block: the named watchers, or else
// everyone. It asks again for as long as one says that it has not.
type Audit struct {
	poll     *sampling.Poll
	q        *sampling.Inquiry
	opinions []opinion // by relay
}

// AskAudit starts one.
func AskAudit(t *turn.Turn, q *sampling.Inquiry) *Audit {
	a := &Audit{q: q, opinions: make([]opinion, len(t.Relays))}
	a.poll = q.Poll(wire.GetAudit{Commitment: q.Commitment}, a.read)
	if t.Quorum > 0 {
		a.poll.Only = t.Watchers
	}
	return a
}

func (a *Audit) read(r int, answer turn.Answer) (again bool, failure error) {
	reply, ok := answer.Message.(wire.Audit)
	switch {
	case !ok:
		return true, answer.Failure()
	case reply.State == wire.NoWatcher:
		a.opinions[r] = noWatcher
	case reply.State == wire.Correct:
		a.opinions[r] = correct
	default:
		a.opinions[r] = unaudited
		return true, errUnaudited
	}
	return false, nil
}

// Ask sends what is due.
func (a *Audit) Ask(t *turn.Turn) { a.poll.Ask(t) }

// Vouched names the watchers that have given every answer, with the block's very header,
// and have said that it is correct. The header is nil for a call with no height.
func (a *Audit) Vouched(t *turn.Turn, h *Hearing, header *core.Header) (names []string) {
	for r, named := range t.Watchers {
		if named && a.opinions[r] == correct && h.Heard(r) && h.gave(r, header) {
			names = append(names, t.Names[r])
		}
	}
	return names
}

func (h *Hearing) gave(r int, header *core.Header) bool {
	if h.Lookup == nil {
		return true
	}
	theirs := h.Lookup.GivenBy(r)
	return theirs != nil && header != nil && theirs.Hash() == header.Hash()
}

// Settled reports whether there is no more to wait for.
func (a *Audit) Settled(t *turn.Turn, h *Hearing, header *core.Header) bool {
	if a.q.Over(t) {
		return true
	}
	if t.Quorum == 0 {
		return !slices.Contains(a.opinions, unaudited) && a.poll.Settled(t)
	}
	couldVouch := 0
	for r, named := range t.Watchers {
		if named && a.opinions[r] != noWatcher {
			couldVouch++
		}
	}
	return couldVouch < t.Quorum || len(a.Vouched(t, h, header)) >= t.Quorum
}

// Shortfall says why the audits do not let the block pass, and is empty if they do.
func (a *Audit) Shortfall(t *turn.Turn, h *Hearing, header *core.Header) (reason string) {
	if t.Quorum == 0 {
		if r := slices.Index(a.opinions, unaudited); r >= 0 {
			return fault.Text("the block is over ", LargeBlock>>20, " MiB, and the watcher ", t.Names[r], " has not audited it: see its --max-block")
		}
		return ""
	}
	vouched := a.Vouched(t, h, header)
	if len(vouched) >= t.Quorum {
		return ""
	}
	reason = fault.Text(len(vouched), " of the watchers vouched for the block, and the quorum is ", t.Quorum)
	for r, named := range t.Watchers {
		if named && !slices.Contains(vouched, t.Names[r]) {
			reason += fault.Text("; ", t.Names[r], ": ", a.excuse(t, h, r))
		}
	}
	return reason
}

func (a *Audit) excuse(t *turn.Turn, h *Hearing, r int) string {
	switch {
	case a.opinions[r] == noWatcher:
		return "it is no watcher, or is too old to vouch"
	case a.opinions[r] == unaudited:
		return errUnaudited.Error()
	case a.opinions[r] == correct && h.Heard(r):
		return "it does not have the block's header"
	case !t.Up(r) && t.Relays[r].Cause != nil:
		return t.Relays[r].Cause.Error()
	}
	return h.failure(r).Error()
}
