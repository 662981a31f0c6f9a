package sim

import (
	"errors"
	"slices"
	"strings"

	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

// This file holds events against the model, but for those that only Follow gives.

func (s *session) judgeEvent(event sampler.Event) {
	s.log("%s reports %v", s.label, event)
	s.expect(closeIsFinal, s.closedAt == never, "%v follows Close", event)
	s.narrator.tellEvent(s, event)
	s.tally.results++
	switch e := event.(type) {
	case sampler.Verdict:
		s.judgeVerdictEvent(e)
	case sampler.Fraud:
		s.judgeFraud(e)
	case sampler.Equivocation:
		a, b := s.producer.signed[e.Headers[0]], s.producer.signed[e.Headers[1]]
		rivals, found := conflict(a, b)
		genuine := found && a.Height == b.Height && s.pin.admits(rivals) && s.shown.has(a) && s.shown.has(b)
		s.check("equivocation", stopsAreTrue, genuine, "%v", e)
	case sampler.Stop:
		s.judgeStop(e)
	case sampler.Resumed:
		s.judgeResumed(e)
	case sampler.Connection:
		c := s.contactAt(e.Relay)
		s.check("connection", wellFormed, c != nil && (e.Err != nil || c.link != nil || c.downSince != never), "%v", e)
	case sampler.Problem:
		s.judgeProblem(e)
	default:
		if s.expect(wellFormed, s.follow != nil, "%v comes with no Follow", e) {
			s.follow.judgeEvent(e)
		}
	}
}

// judgeVerdictEvent does not know what asked for the verdict, so it needs some
// question that it is a right answer to.
func (s *session) judgeVerdictEvent(v sampler.Verdict) {
	b := byCommitment[v.Commitment]
	if !s.expect(wellFormed, b != nil, "%v is about no block", v) {
		return
	}
	questions := s.questionsBehind(b, v)
	if !s.expect(resultsFitModel, len(questions) > 0, "nothing asked for %v", v) {
		return
	}
	answers := func(q question) bool { return slices.Contains(allowed(s.model.eventRows(q, v)), outcomeOf(v)) }
	q := questions[max(0, slices.IndexFunc(questions, answers))]
	if s.fit("verdict", "the verdict on "+b.name, outcomeOf(v), s.model.eventRows(q, v)) {
		s.judgeDetails(q, v)
	}
	s.noteVerdict(b, v)
	if s.follow != nil {
		s.follow.noteVerdict(b, v)
	}
}

// questionsBehind lists what may have asked for a verdict, the least demanding first.
func (s *session) questionsBehind(b *block, v sampler.Verdict) (questions []question) {
	for _, c := range s.calls {
		if c.block == b && !c.forHeight && !c.downloads {
			questions = append(questions, c.question)
		}
	}
	heights := s.heightsBehind(b, v)
	revises := s.status(b) != "" && v.Samples == nil && v.Status != sampler.StatusAvailable
	if revises && (v.Header == nil || s.view(b).verifies > 0) {
		questions = append(questions, question{began: s.now, block: b, named: true})
	}
	// Follow, Watch and working ahead begin when they please.
	began := max(s.opened, s.now-s.verdictTime())
	for _, height := range heights {
		q := question{began: max(began, s.signedSince(height)), block: b, named: true, forHeight: true, height: height}
		q.downloads = s.reads > 0
		for _, c := range s.calls {
			if c.forHeight && c.height == height && !c.endless {
				q.began = min(q.began, c.began)
			}
		}
		questions = append(questions, q)
		// One that began later need not know what a relay had said before.
		if soughtAt := s.view(b).soughtAt; soughtAt > q.began && v.Samples != nil {
			q.began = soughtAt
			questions = append(questions, q)
		}
	}
	return questions
}

func (s *session) heightsBehind(b *block, v sampler.Verdict) (heights []uint64) {
	if v.Header != nil {
		return []uint64{v.Header.Height}
	}
	for _, c := range s.calls {
		if c.forHeight && c.block == b {
			heights = append(heights, c.height)
		}
	}
	if s.follow != nil && v.Status != sampler.StatusAvailable {
		for _, h := range s.model.signedHolding(b) {
			heights = append(heights, h.Height)
		}
	}
	return heights
}

func (s *session) judgeFraud(e sampler.Fraud) {
	b := byCommitment[e.Commitment]
	proved, err := verifier.Proof(e.Proof)
	if !s.check("fraud", fraudNeedsProof, b != nil && b.proof != nil && err == nil && proved.Commitment == e.Commitment, "%v", e) {
		return
	}
	// A read that has to decode a block finds the proof for itself.
	if s.reads > 0 && len(s.factsOf(b).delivered) >= b.Shape.Layer(0).DataCells() {
		s.shown.proof(b)
	}
	s.expect(fraudNeedsProof, s.shown.proofs[b], "%v is convicted, and no proof was sent", b)
	s.expect(wellFormed, !s.view(b).accused, "%v is convicted twice", b)
	if e.Header != nil {
		s.expect(onlySignedHeaders, slices.Contains(s.model.signedHolding(b), s.producer.signed[*e.Header]), "%v has the wrong header", e)
	}
	s.view(b).accused = true
	s.model.learnConviction(b)
	s.after(0, func() {
		if s.remembers(b) && !s.closing {
			s.expect(verdictsAreTakenBack, s.status(b) != sampler.StatusAvailable, "%v is convicted, and still available", b)
		}
	})
}

// judgeEvidence expects a stop to be one that the client may have had since a moment.
func (s *session) judgeEvidence(stop sampler.Stop, since moment) (e evidence, valid bool) {
	e.cause = stop.Cause
	for _, h := range stop.Headers {
		e.headers = append(e.headers, s.producer.signed[h])
	}
	unshown := slices.ContainsFunc(e.headers, func(h *header) bool { return !s.shown.has(h) })
	switch {
	case unshown:
	case len(e.headers) == 1:
		valid = e.cause == sampler.StopConviction && s.shown.proofs[e.headers[0].block]
	case len(e.headers) == 2:
		actual, found := conflict(e.headers[0], e.headers[1])
		valid = found && actual.cause == e.cause && actual.height() == e.height()
	}
	valid = valid && stop.Height == e.height() && s.model.mayStopFor(e, since)
	return e, s.expect(stopsAreTrue, valid, "%v is no stop", stop)
}

func (s *session) judgeStop(stop sampler.Stop) {
	s.tally.countCheck("stop")
	e, valid := s.judgeEvidence(stop, s.now)
	if !valid {
		return
	}
	m := s.model
	if before := m.announced; before != nil && before.key() == e.key() {
		s.expect(stopsAreTrue, e.height() < before.height(), "%v is not lower than %v", e, *before)
	}
	if int(e.key()) < len(s.pin) && m.announced == nil {
		s.expect(stopAwaitsSuccessor, s.subscriptionsAreIn(), "%v comes before the relays could show a later key", e)
	}
	m.beginTracking()
	m.announced = &e
	m.learnEvidence(e)
	s.after(0, s.judgeTakenBack)
}

// subscriptionsAreIn reports whether the awaited relays have answered Subscribe, or need not.
func (s *session) subscriptionsAreIn() bool {
	m := s.model
	answered := s.count(func(c *contact) bool { return m.awaited(c) && c.subscribedOnce })
	owing := s.count(func(c *contact) bool { return m.awaited(c) && !c.subscribedOnce && !m.late(c) })
	return owing == 0 || (len(s.watchers) > 0 && answered >= s.quorum)
}

// judgeStopReported follows new evidence. The event may wait only for the storage, or
// for news of a later key.
func (m *model) judgeStopReported() {
	loaded := m.storage.sound(m.opened) && m.now > m.opened+slack
	for k := range m.lowest {
		if int(k) == len(m.pin) && loaded && !m.closing && m.pinned {
			m.expectStopReported()
		}
	}
}

func (m *model) expectStopReported() {
	stop := m.certainStop()
	reported := m.announced != nil && m.announced.height() == stop
	m.expect(stopsAreReported, reported || stop == noStop, "there is evidence at height %d", stop)
}

func (s *session) judgeTakenBack() {
	if s.model.announced == nil || s.closing {
		return
	}
	stop := s.model.announced.height()
	below := func(h *header) bool { return h.Height < stop }
	for _, b := range s.met {
		if s.status(b) == sampler.StatusAvailable && s.remembers(b) {
			s.expect(verdictsAreTakenBack, slices.ContainsFunc(s.model.signedHolding(b), below), "%v is still available", b)
		}
	}
	if s.follow != nil {
		s.follow.judgeConfirmedBelow(stop)
	}
}

func (s *session) judgeResumed(e sampler.Resumed) {
	m := s.model
	lifted := m.announced != nil && m.retired(m.announced.key()) != no
	later := slices.Contains(s.pin, e.Height) && m.retired(s.pin.keyAt(e.Height)-1) != no
	s.check("resumed", stopsAreTrue, lifted && later, "%v lifts no stop", e)
	m.announced = nil
	if later && m.latestKey.value < s.pin.keyAt(e.Height) {
		m.latestKey = dated[key]{s.pin.keyAt(e.Height), s.now}
	}
}

// judgeStopped takes what Client.Stopped gave, which may be ahead of an event that waits.
func (s *session) judgeStopped(c *call, stop sampler.Stop, isStopped bool) {
	announced := s.model.announced
	if !isStopped {
		s.check("stopped", stopsAreReported, announced == nil || s.closing, "Stopped denies %v", announced)
		return
	}
	e, valid := s.judgeEvidence(stop, c.began)
	s.check("stopped", stopsAreReported, !valid || announced == nil || e.height() <= announced.height(), "Stopped gives %v", stop)
}

func (s *session) judgeProblem(e sampler.Problem) {
	c := s.contactAt(e.Relay)
	if !s.check("problem", wellFormed, e.Err != nil && (c != nil || e.Relay == ""), "%v", e) {
		return
	}
	switch {
	case errors.Is(e.Err, sampler.ErrAstray):
		if s.expect(errorsHaveCauses, c != nil && s.model.astray(c) != no, "%v", e) {
			c.saidAstray = true
		}
	case errors.Is(e.Err, sampler.ErrDeadEnd):
		if s.expect(errorsHaveCauses, s.follow != nil && len(s.producer.cheated) > 0, "%v", e) {
			s.follow.startAgain()
		}
	case errors.Is(e.Err, sampler.ErrStorage):
		s.expect(errorsHaveCauses, !s.storage.sound(s.opened) || s.crashed() || s.outranStorage(e.Err), "%v", e)
	case c != nil && strings.Contains(e.Err.Error(), "too old"):
		c.saidOld = true
	}
}

// outranStorage: a near relay can pass blocks faster than a sound storage notes that. A note
// that is dropped costs only a second fetch of the same samples.
func (s *session) outranStorage(err error) bool {
	const mostWrites = 1024
	dropsPass := strings.Contains(err.Error(), "too much is waiting to be saved, so the pass of")
	return dropsPass && s.storage.latency > 0 && len(s.met) >= mostWrites
}
