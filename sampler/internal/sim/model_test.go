package sim

import (
	"slices"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// This file is the model: the rules in docs/security.md, section by section. It shares
// no code with the client, and sees only what crossed the network.
//
// A client may forget a header that it need not hold, or find in storage what another
// was sent. So the model answers yes, no or maybe, and a result must be one that some
// reading of the maybes gives.

type truth int

const (
	no truth = iota
	maybe
	yes
)

func grade(surely, possibly bool) truth {
	switch {
	case surely:
		return yes
	case possibly:
		return maybe
	}
	return no
}

// A model judges one session.
type model struct {
	*session
	knowledge
}

// A question is what a result answers.
type question struct {
	began     moment
	block     *block // nil if the caller named none, and the result does not either
	named     bool   // the caller gave the commitment
	forHeight bool
	height    uint64
	downloads bool // it wants bytes beyond the samples
}

// 1. The pin

// A pin lists the first height of each later key.
type pin []uint64

func (p pin) keyAt(height uint64) key {
	later, _ := slices.BinarySearch(p, height+1)
	return key(later)
}

// signs reports whether the key for a header's height signed it.
func (p pin) signs(h *header) bool { return h != nil && h.key == p.keyAt(h.Height) }

// retired: the client has seen a signed header of a later key.
func (m *model) retired(k key) truth {
	later := func(h *header) bool { return h.key > k && m.pin.signs(h) }
	hasSuccessor := int(k) < len(m.pin)
	return grade(m.latestKey.value > k, hasSuccessor && slices.ContainsFunc(m.shown.ofLaterKeys, later))
}

// 2. The stop

// Evidence shows that a key cheated, at the height of its last header.
type evidence struct {
	cause   sampler.StopCause
	headers branch
}

func (e evidence) key() key       { return e.headers.tip().key }
func (e evidence) height() uint64 { return e.headers.tip().Height }

// conviction is the evidence in a header whose commitment is convicted.
func conviction(h *header) evidence { return evidence{sampler.StopConviction, branch{h}} }

// conflict finds the evidence in two headers. No date is looked at.
func conflict(a, b *header) (e evidence, found bool) {
	switch {
	case a == nil || b == nil || a.key != b.key:
		return evidence{}, false
	case a.Height > b.Height:
		return conflict(b, a)
	case a.Height == b.Height:
		return evidence{sampler.StopEquivocation, branch{a, b}}, a.hash != b.hash
	}
	return evidence{sampler.StopBrokenLink, branch{a, b}}, b.Height == a.Height+1 && b.Parent != a.hash
}

func (p pin) admits(e evidence) bool { return p.signs(e.headers[0]) && p.signs(e.headers.tip()) }

// noStop is above every height.
const noStop = ^uint64(0)

// certainStop is the lowest height of evidence that the client must have, against a
// key that it cannot have retired. The real stop may be lower.
func (m *model) certainStop() uint64 {
	stop := noStop
	for k, e := range m.lowest {
		if m.retired(k) == no {
			stop = min(stop, e.value.height())
		}
	}
	if m.announced != nil {
		stop = min(stop, m.announced.height())
	}
	return stop
}

// possibleStop is the lowest height of any evidence that the client may have had
// since a moment, against a key that it need not have retired by then.
func (m *model) possibleStop(since moment) uint64 {
	stop := noStop
	for _, e := range m.shown.evidence {
		if m.mayStopFor(e, since) {
			stop = min(stop, e.height())
		}
	}
	return stop
}

func (m *model) mayStopFor(e evidence, since moment) bool {
	retiredBefore := m.latestKey.value > e.key() && m.latestKey.at < since
	return m.tracking != no && m.pin.admits(e) && !retiredBefore
}

// 3. Settling a height

// answeredOn: a relay has given its header for a height, or none. A head is its answer
// for that height, and means none for those above.
func (c *contact) answeredOn(q question) bool {
	_, replied := c.words[q.height]
	notAbove := func(head *header) bool { return head == nil || head.Height <= q.height }
	return replied || c.deniedSince(q.height, longAgo) || slices.ContainsFunc(c.headsSince(q.began), notAbove)
}

// contradicts: a relay has another header at the checkpoint's height, or a head that
// is lower and yet dated later.
func contradicts(checkpoint, atItsHeight, head *header) bool {
	rival := atItsHeight != nil && atItsHeight != checkpoint
	return rival || (head != nil && head.Height < checkpoint.Height && head.Time > checkpoint.Time)
}

// astray: a relay contradicts the checkpoint, which is not of a retired key.
func (m *model) astray(c *contact) truth {
	if given := m.checkpoint; given != nil && m.retired(given.key) == no && contradicts(given, c.wordOn(given.Height), c.head()) {
		return yes
	}
	return grade(false, slices.ContainsFunc(m.possibleCheckpoints(), c.everContradicted))
}

// settles: a relay's header settles its height unless the relay is astray, or the key
// is retired and the relay's head is of no later one.
func (m *model) settles(c *contact, h *header, head *header) truth {
	leftBehind := m.retired(h.key)
	if head != nil && head.key > h.key {
		leftBehind = no
	}
	return yes - max(m.astray(c), leftBehind)
}

// differ: the relays give rival headers for a height. At a retired key's height, only
// what they gave this client as their own chains counts.
func (m *model) differ(q question) truth {
	var given, standing branch
	for _, c := range m.contacts {
		given = append(given, c.claims[q.height]...)
		if h := c.wordSince(q.height, q.began); h != nil {
			standing = append(standing, h)
		}
	}
	if m.retired(m.pin.keyAt(q.height)) != yes || m.latestKey.at >= q.began {
		given = m.signedAt(q.height)
	}
	return grade(len(slices.Compact(standing)) > 1, len(slices.Compact(given)) > 1)
}

// settled: some relay that can settle the height has given a header for it. That is
// certain if an honest one, which is awaited, has had it since the call began.
func (m *model) settled(q question) truth {
	result := no
	for _, c := range m.contacts {
		if h := m.owedHeader(c, q); h != nil && q.fits(h) {
			result = max(result, m.settles(c, h, c.signedHeadAt(q.began)))
		}
		for _, h := range c.claims[q.height] {
			if q.fits(h) {
				result = max(result, min(maybe, m.settles(c, h, c.furthest)))
			}
		}
	}
	return result
}

// owedHeader returns the header that a call has no excuse for not getting from a relay.
func (m *model) owedHeader(c *contact, q question) *header {
	if h := c.relay.headerSince(q.height, q.began); c.steady(q.began) && m.awaited(c) && m.pin.signs(h) {
		return h
	}
	return nil
}

// at returns the same question about a header's block and height.
func (q question) at(h *header) question {
	q.block = h.block
	q.forHeight = true
	q.height = h.Height
	return q
}

func (q question) fits(h *header) bool { return q.block == nil || h.block == q.block }

// 4. Whom a verdict waits for

func (m *model) awaited(c *contact) bool {
	return len(m.watchers) == 0 || slices.Contains(m.watchers, c.relay)
}

// heard: a relay has given the three answers, or those of them that the call needs.
func (m *model) heard(c *contact, q question) bool {
	subscribed := !m.pinned || c.subscribedOnce
	placed := !q.forHeight || c.answeredOn(q)
	spoke := q.block == nil || c.spoke[q.block] || m.knowsGuilty(q.block)
	return subscribed && placed && spoke
}

// late: a relay has been down for a whole timeout, or a question has been open that long.
func (m *model) late(c *contact) bool {
	return min(c.downSince, c.oldestQuestion())+m.timeout <= m.now
}

// overdue: the call has had its timeout, or a relay was late when the verdict was decided.
// A hand-over or a download may have followed that.
func (m *model) overdue(c *contact, q question) bool {
	decided := q.began
	if !q.downloads {
		decided = max(q.began, m.now-m.patience())
	}
	return q.began+m.timeout <= m.now || m.late(c) || c.lateUntil >= decided
}

// excused: the call may go on without a relay that it has not heard.
func (m *model) excused(c *contact, q question) bool { return !m.awaited(c) || m.overdue(c, q) }

// vouched: a watcher has given those answers, with the block's very header, and has
// said "correct".
func (m *model) vouched(c *contact, q question) bool {
	veryHeader := !q.forHeight || slices.ContainsFunc(c.claims[q.height], q.fits)
	return m.heard(c, q) && veryHeader && c.vouchedFor[q.block]
}

// mustVouch: an honest watcher had all that it needs for that when the call began.
func (m *model) mustVouch(c *contact, q question) bool {
	if !c.steady(q.began) || !m.awaited(c) || !c.relay.vouchesSince(q.block, q.began) {
		return false
	}
	h := m.owedHeader(c, q)
	return !q.forHeight || (h != nil && q.fits(h) && m.settles(c, h, c.signedHeadAt(q.began)) == yes)
}

// needsAudit: the block is over 256 MiB.
func needsAudit(b *block) bool { return b != nil && b.Shape.Length() > 256<<20 }

// 5. The verdict

type outcome string

const (
	wrongBlock    outcome = "wrong-block"
	unknownHeight outcome = "unknown-height"
	otherChain    outcome = "other-chain"
	overBudget    outcome = "over-budget"
	fraud         outcome = "fraud"
	stopped       outcome = "stopped" // unavailable, with the stop
	unreachable   outcome = "unreachable"
	unavailable   outcome = "unavailable"
	available     outcome = "available"
	found         outcome = "found" // of a call that gives no verdict
)

type row struct {
	outcome outcome
	applies truth
}

// allowed lists the outcomes of the rows that may be the first to apply.
func allowed(rows []row) (outcomes []outcome) {
	for _, r := range rows {
		if r.applies != no && !slices.Contains(outcomes, r.outcome) {
			outcomes = append(outcomes, r.outcome)
		}
		if r.applies == yes {
			break
		}
	}
	return outcomes
}

// errorRows come first, for a call that may fail.
func (m *model) errorRows(q question) []row {
	return []row{
		{wrongBlock, m.namesWrongBlock(q)},
		{unknownHeight, m.heightUnknown(q)},
		{otherChain, m.onOtherChain()},
		{overBudget, m.overBudget(q)},
	}
}

func (m *model) verdictRows(q question, v sampler.Verdict) []row {
	return []row{
		{fraud, m.provedFraud(q)},
		{stopped, m.atOrAboveStop(q)},
		{unreachable, m.nobodyAnswered(q)},
		{unavailable, m.unsettled(q)},
		{unavailable, m.sampleMissing(q, v)},
		{unavailable, m.unvouched(q)},
		{available, yes},
	}
}

// eventRows are for a verdict as an event. A stop whose own event still waits takes nothing back.
func (m *model) eventRows(q question, v sampler.Verdict) []row {
	rows := m.verdictRows(q, v)
	takesBack := m.status(q.block) == sampler.StatusAvailable && v.Samples == nil
	for i, r := range rows {
		if r.outcome == stopped && takesBack && m.stopMayWait(q) {
			rows[i].applies = min(r.applies, maybe)
		}
	}
	return rows
}

// stopMayWait: no stop over the block has been announced. If the key has a successor, the
// event of a lower stop waits just as the first does.
func (m *model) stopMayWait(q question) bool {
	if m.announced == nil {
		return true
	}
	hasSuccessor := int(m.announced.key()) < len(m.pin)
	return hasSuccessor && q.forHeight && q.height < m.announced.height()
}

// watchRows are for an item of Watch. That waits where a call would find no header or
// reach nobody, and gives a block that is over budget as unavailable.
func (m *model) watchRows(q question, v sampler.Verdict) []row {
	rows := slices.DeleteFunc(m.verdictRows(q, v), func(r row) bool { return r.outcome == unreachable })
	return slices.Insert(rows, 0, row{unavailable, m.overBudget(q)})
}

// headerRows and headRows say what was signed, and so know nothing of the stop.
func (m *model) headerRows(q question) []row {
	return []row{
		{unknownHeight, m.heightUnknown(q)},
		{otherChain, m.onOtherChain()},
		{unreachable, m.nobodyAnswered(q)},
		{unavailable, m.unsettled(q)},
		{found, yes},
	}
}

func (m *model) headRows(q question) []row {
	missing := grade(false, m.owedHead(q) == nil)
	return []row{
		{unknownHeight, missing},
		{otherChain, m.onOtherChain()},
		{unreachable, min(maybe, m.nobodyAnswered(q))},
		{unavailable, missing},
		{found, yes},
	}
}

// readRows are those of Read, which neither samples nor minds the chain.
func (m *model) readRows(q question) []row {
	missing := grade(false, !m.served(q, sampler.Verdict{}))
	return []row{
		{fraud, m.provedFraud(q)},
		{overBudget, m.overBudget(q)},
		{unreachable, m.nobodyAnswered(q)},
		{unavailable, missing},
		{found, yes},
	}
}

// namesWrongBlock: the height is settled, with another commitment than the caller's.
func (m *model) namesWrongBlock(q question) truth {
	if !q.named || !q.forHeight {
		return no
	}
	result := no
	for _, h := range m.signedAt(q.height) {
		if h.block != q.block {
			result = max(result, yes-m.unsettled(q.at(h)))
		}
	}
	return m.unlessConvicted(q, result)
}

// heightUnknown: each relay that is not late has denied the height, in reply to this very call.
func (m *model) heightUnknown(q question) truth {
	if !q.forHeight {
		return no
	}
	anyHeader := question{began: q.began, forHeight: true, height: q.height}
	denies := func(c *contact) bool { return c.deniedSince(q.height, q.began) }
	owesDenial := func(c *contact) bool { return !denies(c) && !m.overdue(c, q) }
	if m.count(denies) == 0 || m.count(owesDenial) > 0 || m.settled(anyHeader) == yes {
		return no
	}
	honestlyDenied := m.count(func(c *contact) bool { return c.steady(q.began) && m.awaited(c) && !c.foreign }) > 0
	return m.unlessConvicted(q, grade(honestlyDenied && len(m.signedAt(q.height)) == 0, true))
}

// unlessConvicted lets a conviction of the named block outrank an error, as it always has.
func (m *model) unlessConvicted(q question, applies truth) truth {
	if q.named && m.shown.proofs[q.block] {
		return min(applies, maybe)
	}
	return applies
}

// overBudget: some draw from the block is over a limit.
func (m *model) overBudget(q question) truth {
	return grade(false, q.block != nil && m.mayRefuse(q.block))
}

// onOtherChain: every relay has shown a header that is not signed.
func (m *model) onOtherChain() truth {
	return grade(false, m.count(func(c *contact) bool { return !c.foreign }) == 0)
}

// Row 1: a proof convicts the commitment. If the caller named none, the relays must
// agree on the header.
func (m *model) provedFraud(q question) truth {
	_, certain := m.convicted[q.block]
	convicted := grade(certain, m.shown.proofs[q.block])
	if q.named {
		return convicted
	}
	return min(convicted, yes-m.unsettled(q))
}

// Row 2: there is a stop, and the block's height is at or above it, or unknown. A bare
// commitment is judged at the lowest height known to hold it. Under a stop, a height is
// known only once it is settled, since a key that cheats can sign a block anywhere.
func (m *model) atOrAboveStop(q question) truth {
	const unknown = noStop - 1
	least, most := q.height, q.height
	if !q.forHeight {
		least, most = unknown, unknown
		for _, h := range m.signedHolding(q.block) {
			unsettled := m.unsettled(q.at(h))
			if unsettled != yes || !m.stoppedBefore(q.began) {
				least = min(least, h.Height)
			}
			if unsettled == no && m.mustPlace(q, h) {
				most = min(most, h.Height)
			}
		}
	}
	return grade(least >= m.certainStop(), most >= m.possibleStop(q.began))
}

// mustPlace: the client held a header before a call began, and every relay will answer for
// its height. A verdict that is being taken back asks nobody.
func (m *model) mustPlace(q question, h *header) bool {
	heldBefore := m.holds(h) && m.view(h.block).onlyHeader() == h && m.view(h.block).passedAt < q.began
	allSteady := m.count(func(c *contact) bool { return !c.steady(q.began) }) == 0
	return heldBefore && allSteady && q.began < m.now
}

// Row 3: no relay answered.
func (m *model) nobodyAnswered(q question) truth {
	if m.count(func(c *contact) bool { return c.steady(q.began) && m.awaited(c) }) > 0 {
		return no
	}
	mayHaveAnswered := func(c *contact) bool {
		return c.repliedAt >= q.began || c.spoke[q.block] || (q.forHeight && c.answeredOn(q))
	}
	return grade(m.count(mayHaveAnswered) == 0, true)
}

// Row 4: the call is for a height, and that is not settled, or the relays differ on it.
func (m *model) unsettled(q question) truth {
	if !q.forHeight {
		return no
	}
	return max(yes-m.settled(q), m.differ(q))
}

// Row 5: a sample did not open. The verdict's list of them is checked on its own.
func (m *model) sampleMissing(q question, v sampler.Verdict) truth {
	if m.served(q, v) {
		return no
	}
	// A relay that served the samples may still keep back its word on proofs, or a blob.
	trusted := m.count(func(c *contact) bool { return c.steady(q.began) && m.awaited(c) }) > 0
	return grade(!allOpened(v), q.downloads || !trusted)
}

// Row 6: too few watchers vouched; or none are named, and a watcher has not audited a
// block over 256 MiB.
func (m *model) unvouched(q question) truth {
	if len(m.watchers) > 0 {
		did := m.count(func(c *contact) bool { return m.awaited(c) && m.vouched(c, q) })
		must := m.count(func(c *contact) bool { return m.mustVouch(c, q) })
		// Under a stop, a bare commitment needs a height, and so their header for it.
		if must >= m.quorum && (q.forHeight || m.possibleStop(q.began) == noStop) {
			return no
		}
		return grade(did < m.quorum, true)
	}
	if !needsAudit(q.block) {
		return no
	}
	result := no
	for _, c := range m.contacts {
		if !m.mustVouch(c, q) {
			last := c.audits[q.block]
			saysUnaudited := last.value == wire.Unaudited && last.at > q.began
			result = max(result, grade(saysUnaudited, c.relay.watcher || !c.relay.honest))
		}
	}
	return result
}

// 6. Following

// datedAhead: such a header is held back from Follow and Head. Dates count to the second.
func datedAhead(h *header, now moment) truth {
	excess := time.UnixMilli(h.Time).Sub(epoch.Add(now)) - sampler.DefaultClockTolerance
	return grade(excess > time.Second, excess > 0)
}

// owedHead returns the highest head that Head has no excuse for missing.
func (m *model) owedHead(q question) (owed *header) {
	for _, c := range m.contacts {
		head := c.signedHeadAt(c.newsKnownBy(q.began))
		if head == nil || !c.steady(q.began) || !m.awaited(c) || m.settles(c, head, head) != yes {
			continue
		}
		// A relay gives one head, so a later one that is held back hides it.
		current := c.relay.chain.tip()
		if datedAhead(head, q.began) != no || datedAhead(current, q.began) != no || !m.pin.signs(current) {
			continue
		}
		if owed == nil || head.Height > owed.Height {
			owed = head
		}
	}
	return owed
}

// mayConfirm: confirmed passes a height without a pass only after a skipped event for
// it, or if a checkpoint lies above it.
func (f *follow) mayConfirm(height uint64) bool {
	passed := func(h *header) bool { return f.factsOf(h.block).passed }
	if h := f.run.at(height); h != nil && passed(h) {
		return true
	}
	if f.run.at(height) == nil && slices.ContainsFunc(f.shown.at[height], passed) {
		return true
	}
	return slices.ContainsFunc(f.follows, func(other *follow) bool {
		beganAbove := other != f && other.first != nil && height < other.first.Height
		return other.hasSkipped(height) || other.trusts(height) || beganAbove
	})
}

// blocksConfirmed: confirmed never passes a block that failed, even after a restart,
// unless its key is retired or the caller gives a higher checkpoint.
func (f *follow) blocksConfirmed(failed *header) bool {
	overruled := f.everTrusted(failed.Height)
	return f.pin.signs(failed) && !f.factsOf(failed.block).passed && f.model.retired(failed.key) == no && !overruled
}
