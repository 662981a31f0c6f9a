package sim

import (
	"errors"
	"slices"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

// This file holds the results of calls against the model.

var errorOutcomes = map[error]outcome{
	sampler.ErrWrongBlock:  wrongBlock,
	sampler.ErrNotFound:    unknownHeight,
	verifier.ErrOtherChain: otherChain,
	sampler.ErrOverBudget:  overBudget,
	sampler.ErrFraud:       fraud,
	sampler.ErrUnreachable: unreachable,
	sampler.ErrUnavailable: unavailable,
}

func outcomeOfError(err error) outcome {
	if err == nil {
		return found
	}
	for kind, o := range errorOutcomes {
		if errors.Is(err, kind) {
			return o
		}
	}
	return outcome(err.Error())
}

func outcomeOf(v sampler.Verdict) outcome {
	if v.Status == sampler.StatusUnavailable && v.Stop != nil {
		return stopped
	}
	return outcome(v.Status)
}

// fit expects an outcome to be one that the rows allow.
func (s *session) fit(kind, name string, got outcome, rows []row) bool {
	want := allowed(rows)
	s.tally.countRuling(got, len(want))
	return s.check(kind, resultsFitModel, slices.Contains(want, got), "%s is %s, and the model allows only %v: %v", name, got, want, rows)
}

// judgeOutcome takes the result of a call that gives no verdict.
func (s *session) judgeOutcome(kind string, c *call, h *header, err error, rows []row) {
	s.log("%s: %s gives %v, %v", s.label, c.name, h, err)
	s.narrator.tellOutcome(c, h, err)
	if s.interrupted(c, err) {
		s.tally.countCheck(kind)
		return
	}
	s.fit(kind, c.name, outcomeOfError(err), rows)
}

// judgeResult takes the result of Verify, Blob or Blobs.
func (s *session) judgeResult(kind string, c *call, v sampler.Verdict, err error) {
	q := s.aboutBlockOf(c.question, v)
	rows := slices.Concat(s.model.errorRows(q), s.model.verdictRows(q, v))
	noSuchBlob := errors.Is(err, sampler.ErrNotFound) && v.Status == sampler.StatusAvailable
	if err != nil && !noSuchBlob {
		s.judgeOutcome(kind, c, nil, err, rows)
		return
	}
	s.log("%s: %s gives %v", s.label, c.name, v)
	s.narrator.tellVerdict(c, v)
	if !s.fit(kind, c.name, outcomeOf(v), rows) {
		return
	}
	s.judgeDetails(q, v)
	if v.Status == sampler.StatusAvailable {
		s.judgeDelay(c, q.block)
	}
}

// judgeItem takes what Watch gives.
func (s *session) judgeItem(c *call, got sampler.Blobs) {
	v := got.Verdict
	s.log("%s: watch gives %d, %v", s.label, got.Height, v)
	s.narrator.tellItem(c, v)
	s.expect(watchSkipsNothing, got.Height == c.height, "Watch gives height %d, not %d", got.Height, c.height)
	given := s.count(func(k *contact) bool { return len(k.claims[c.height]) > 0 }) > 0
	s.expect(watchSkipsNothing, given, "Watch passes height %d, which no relay has a header for", c.height)

	q := c.question
	q.began = max(q.began, s.signedSince(c.height))
	q = s.aboutBlockOf(q, v)
	if s.fit("watch item", "the item", outcomeOf(v), s.model.watchRows(q, v)) {
		s.judgeDetails(q, v)
		s.judgePrunedDelay(c, q.block)
	}
}

// signedSince returns when the first of the session's relays got a header for a height.
func (s *session) signedSince(height uint64) moment {
	since := never
	for _, c := range s.contacts {
		if len(c.claims[height]) > 0 && c.relay.chain.at(height) != c.claims[height][0] {
			return longAgo // a liar has it from elsewhere
		}
		if c.relay.chain.at(height) != nil {
			since = min(since, c.relay.gotAt[height])
		}
	}
	return min(since, s.now)
}

// judgeEnd takes the error of a call that should go on for ever.
func (s *session) judgeEnd(kind string, c *call, err error) {
	s.log("%s: %s ends: %v", s.label, c.name, err)
	strangers := errors.Is(err, verifier.ErrOtherChain) && s.model.onOtherChain() != no
	// Nothing stops a retired key, or joins its last header to the next key's first.
	unlinked := errors.Is(err, sampler.ErrWrongBlock) && len(s.producer.cheated) > 0 && len(s.pin) > 0
	if !s.interrupted(c, err) {
		s.narrator.tellOutcome(c, nil, err)
	}
	s.check(kind, errorsHaveCauses, s.interrupted(c, err) || strangers || unlinked, "%s gave up: %v", c.name, err)
}

// aboutBlockOf fills in the block of a question that named none: the verdict's, or
// else the one that the call should have found.
func (s *session) aboutBlockOf(q question, v sampler.Verdict) question {
	if q.named {
		return q
	}
	q.block = byCommitment[v.Commitment]
	for _, c := range s.contacts {
		if h := s.model.owedHeader(c, q); h != nil && q.block == nil {
			q.block = h.block
		}
	}
	return q
}

// judgeDetails takes a verdict whose status is right.
func (s *session) judgeDetails(q question, v sampler.Verdict) {
	if q.named {
		s.expect(wellFormed, v.Commitment == q.block.commitment, "%v is not about %v", v, q.block)
	}
	if v.Header != nil {
		h := s.headerOf(v)
		fits := s.pin.signs(h) && s.shown.has(h) && h.Commitment == v.Commitment && (!q.forHeight || h.Height == q.height)
		s.expect(onlySignedHeaders, fits, "%v has the wrong header", v)
	}
	s.judgeStopIn(q, v)
	s.judgeAudited(q, v)
	if q.block != nil && v.Samples != nil {
		s.judgeDraw(q.block, v)
	}
	if v.Status == sampler.StatusAvailable {
		s.factsOf(q.block).passed = true
		s.judgeSamples(q.block, v)
		if h := s.headerOf(v); h != nil && s.model.stoppedBefore(q.began) && len(s.watchers) == 0 {
			q = q.at(h) // only that height puts it below the stop
		}
		s.judgeWait(q, v)
		s.judgeSafety(q, v)
	}
}

func (s *session) judgeStopIn(q question, v sampler.Verdict) {
	if v.Stop == nil {
		s.expect(stopsAreTrue, v.Ancestor == nil, "%v has an ancestor, and no stop", v)
		return
	}
	e, valid := s.judgeEvidence(*v.Stop, q.began)
	if !valid || v.Status == sampler.StatusFraud {
		return
	}
	s.expect(stopsAreTrue, v.Status == sampler.StatusUnavailable, "%v has a stop", v)
	s.expect(stopsAreTrue, e.height() <= s.model.certainStop(), "%v does not have the lowest stop", v)
	height, known := q.height, q.forHeight
	if h := s.headerOf(v); h != nil && h.Height >= e.height() {
		height, known = h.Height, true // a lower one may not be settled
	}
	s.expect(stopsAreTrue, !known || e.height() <= height, "%v lies below its stop", v)
	convictedBelow := e.cause == sampler.StopConviction && (!known || e.height() < height)
	if v.Ancestor != nil {
		mayBeAbove := e.cause == sampler.StopConviction && (!q.forHeight || e.height() < q.height)
		s.expect(stopsAreTrue, mayBeAbove && *v.Ancestor == e.headers[0].Header, "%v has the ancestor %v", v, v.Ancestor)
	} else {
		s.expect(stopsAreTrue, !convictedBelow || !known, "%v has no ancestor", v)
	}
}

func (s *session) judgeAudited(q question, v sampler.Verdict) {
	for i, url := range v.Audited {
		c := s.contactAt(url)
		vouched := c != nil && s.model.vouched(c, q) && slices.Index(v.Audited, url) == i
		s.expect(auditedHaveVouched, vouched, "%v lists %s", v, url)
	}
	if v.Status == sampler.StatusAvailable {
		named := s.count(func(c *contact) bool { return s.model.awaited(c) && slices.Contains(v.Audited, c.relay.url) })
		s.expect(auditedHaveVouched, named >= s.quorum, "%v lists %d watchers, of %d", v, named, s.quorum)
	}
}

// judgeWait takes an available verdict, and holds it to section 4.
func (s *session) judgeWait(q question, v sampler.Verdict) {
	if len(s.watchers) > 0 {
		return // the quorum has answered, and nobody else is awaited
	}
	m := s.model
	s.expect(relaysAreAwaited, s.count(func(c *contact) bool { return m.heard(c, q) }) > 0, "%v, though no relay has answered", v)
	for _, c := range s.contacts {
		named := slices.Contains(v.Unheard, c.relay.url)
		if !m.heard(c, q) {
			s.expect(relaysAreAwaited, m.excused(c, q), "%v does not wait for %s, which is not late", v, c.relay.label)
			s.expect(unheardAreNamed, named, "%v does not name %s", v, c.relay.label)
		}
		if _, answered := c.audits[q.block]; needsAudit(q.block) && !answered && !c.noWatcher {
			s.expect(relaysAreAwaited, m.excused(c, q) || !c.relay.honest, "%v does not wait for the audit of %s", v, c.relay.label)
		}
		if c.steady(q.began) {
			s.expect(unheardAreNamed, !named, "%v names %s, which answers in time", v, c.relay.label)
		}
	}
	if s.fraudWait > 0 {
		s.expect(relaysAreAwaited, s.factsOf(q.block).deliveredAt+s.fraudWait <= s.now, "%v, with no wait for fraud", v)
	}
}

// judgeWaitForHeader takes a header that Header gave.
func (s *session) judgeWaitForHeader(q question, h *header) {
	m := s.model
	heard := s.count(func(c *contact) bool { return m.awaited(c) && m.heard(c, q) })
	if len(s.watchers) > 0 && heard >= s.quorum {
		return
	}
	for _, c := range s.contacts {
		s.expect(relaysAreAwaited, m.heard(c, q) || m.excused(c, q), "header %v does not wait for %s", h, c.relay.label)
	}
}

// judgeSafety takes an available verdict. It looks past what the client was sent, at
// what each honest relay held that the verdict had to hear.
func (s *session) judgeSafety(q question, v sampler.Verdict) {
	for _, c := range s.contacts {
		counted := len(s.watchers) == 0 || slices.Contains(v.Audited, c.relay.url)
		if !counted || !c.timely(q.began) {
			continue
		}
		r := c.relay
		known := c.newsKnownBy(q.began)
		s.expect(honestRelayIsEnough, !r.convicted(q.block) || r.proofs[q.block] > known, "%v, though %s has its proof", v, r.label)
		if h := r.headerSince(q.height, known); q.forHeight && s.pin.signs(h) {
			s.expect(honestRelayIsEnough, h.block == q.block, "%v, though %s has %v", v, r.label, h)
		}
		for _, e := range r.evidence {
			if e.at <= known && s.pinned && s.pin.admits(e.value) && s.model.retired(e.value.key()) == no {
				h := s.headerOf(v)
				s.expect(honestRelayIsEnough, h != nil && h.Height < e.value.height(), "%v, though %s has %v", v, r.label, e.value)
			}
		}
		if needsAudit(q.block) && r.release == current {
			s.expect(honestRelayIsEnough, r.audit(q.block) != wire.Unaudited, "%v, though %s has not audited it", v, r.label)
		}
	}
	s.judgeCheckpoint(q, v)
}

// judgeCheckpoint holds that a height is not settled by honest relays alone whose
// chains contradict the checkpoint, whether or not the client thought to ask them.
func (s *session) judgeCheckpoint(q question, v sampler.Verdict) {
	given := s.checkpoint
	if !q.forHeight || given == nil || s.model.retired(given.key) != no {
		return
	}
	settler := func(c *contact) bool {
		known := c.relay.headerSince(given.Height, c.opened)
		astray := c.timely(c.opened) && s.pin.signs(known) && known != given
		return !astray && slices.ContainsFunc(c.claims[q.height], q.fits)
	}
	s.expect(honestRelayIsEnough, s.count(settler) > 0, "%v rests on relays that contradict %v", v, given)
}
