package sim

import "slices"

// The client knows no more than what was shown, and no less than its knowledge.

type dated[T any] struct {
	value T
	at    moment
}

// shown is all that has been sent to any session, in any form. They share a storage,
// so each may know all of it.
type shown struct {
	headers     branch
	at          map[uint64]branch
	holding     map[*block]branch
	ofLaterKeys branch
	proofs      map[*block]bool
	evidence    []evidence
}

func newShown() shown {
	return shown{at: map[uint64]branch{}, holding: map[*block]branch{}, proofs: map[*block]bool{}}
}

func (s *shown) has(h *header) bool { return h != nil && slices.Contains(s.at[h.Height], h) }

// neighbours lists the headers that one could conflict with.
func (s *shown) neighbours(h *header) branch {
	return slices.Concat(s.at[h.Height-1], s.at[h.Height], s.at[h.Height+1])
}

func (s *shown) header(h *header) {
	if h == nil || s.has(h) {
		return
	}
	for _, other := range s.neighbours(h) {
		if e, found := conflict(other, h); found {
			s.evidence = append(s.evidence, e)
		}
	}
	if s.proofs[h.block] {
		s.evidence = append(s.evidence, conviction(h))
	}
	if h.key > 0 {
		s.ofLaterKeys = append(s.ofLaterKeys, h)
	}
	s.headers = append(s.headers, h)
	s.at[h.Height] = append(s.at[h.Height], h)
	s.holding[h.block] = append(s.holding[h.block], h)
}

func (s *shown) proof(b *block) {
	if s.proofs[b] {
		return
	}
	s.proofs[b] = true
	for _, h := range s.holding[b] {
		s.evidence = append(s.evidence, conviction(h))
	}
}

func (m *model) signedAt(height uint64) branch { return m.pin.filter(m.shown.at[height]) }

func (m *model) signedHolding(b *block) branch { return m.pin.filter(m.shown.holding[b]) }

func (p pin) filter(headers branch) branch {
	return slices.DeleteFunc(slices.Clone(headers), func(h *header) bool { return !p.signs(h) })
}

// possibleCheckpoints lists those that a relay could contradict. Follow stores any.
func (m *model) possibleCheckpoints() branch {
	regular := len(m.producer.signed) == len(m.producer.main.headers) && !m.producer.misdated
	switch {
	case regular:
		return nil
	case len(m.follows) > 0:
		return m.shown.headers
	case m.checkpoint != nil:
		return branch{m.checkpoint}
	}
	return nil
}

// knowledge is what one session cannot claim to have missed.
type knowledge struct {
	tracking  truth // whether it minds a chain: one that is pinned, or that it has followed
	latestKey dated[key]
	lowest    map[key]dated[evidence]
	convicted map[*block]moment // when it learnt of each, or never if it is only stored
	announced *evidence         // the stop that it has reported, until that is lifted
}

// The bounds within which a client holds headers.
const (
	longestRun     = 4096
	mostVerdicts   = 1024
	mostAhead      = 1024
	passesReloaded = 128
)

// holds reports whether the client must still have a header.
func (m *model) holds(h *header) bool {
	if m.tracking != yes || !m.pin.signs(h) {
		return false
	}
	if h == m.checkpoint || (m.announced != nil && slices.Contains(m.announced.headers, h)) {
		return true
	}
	if f := m.follow; f != nil && f.run.at(h.Height) == h && f.run.tip().Height-h.Height < longestRun {
		return f.cancelledAt == never
	}
	if m.remembers(h.block) && m.views[h.block].onlyHeader() == h {
		return true
	}
	return slices.ContainsFunc(m.contacts, func(c *contact) bool { return c.head() == h || m.inUse(c, h) })
}

// inUse reports whether a header is a relay's answer to a call that is under way.
func (m *model) inUse(c *contact, h *header) bool {
	return slices.ContainsFunc(m.calls, func(call *call) bool {
		q := call.question
		return q.forHeight && q.height == h.Height && call.cancelledAt == never && c.wordSince(q.height, q.began) == h
	})
}

// learn takes headers that came together, and compares them with those held.
func (m *model) learn(headers ...*header) {
	if m.tracking != yes {
		return
	}
	var previous *header
	for _, h := range m.pin.filter(headers) {
		if h.key > m.latestKey.value {
			m.latestKey = dated[key]{h.key, m.now}
		}
		for _, other := range m.shown.neighbours(h) {
			if e, found := conflict(other, h); found && (other == previous || m.holds(other)) {
				m.learnEvidence(e)
			}
		}
		if m.knowsGuilty(h.block) {
			m.learnEvidence(conviction(h))
		}
		previous = h
	}
}

func (m *model) learnConviction(b *block) {
	if m.knowsGuilty(b) {
		return
	}
	m.convicted[b] = m.now
	for _, h := range m.shown.holding[b] {
		if m.holds(h) {
			m.learnEvidence(conviction(h))
		}
	}
}

func (m *model) knowsGuilty(b *block) bool {
	at, convicted := m.convicted[b]
	return convicted && at != never
}

// stoppedBefore reports whether the stop that has been announced was known before a moment.
func (m *model) stoppedBefore(then moment) bool {
	return m.announced != nil && m.lowest[m.announced.key()].at < then
}

func (m *model) learnEvidence(e evidence) {
	if m.tracking != yes || !m.pin.admits(e) {
		return
	}
	if kept, ok := m.lowest[e.key()]; !ok || e.height() < kept.value.height() {
		m.lowest[e.key()] = dated[evidence]{e, m.now}
		m.after(0, m.judgeStopReported)
	}
}

// beginTracking takes what earlier sessions had time to store about the chain. With no
// pinned chain, that is once Follow has shown that it has begun.
func (m *model) beginTracking() {
	if m.tracking == yes {
		return
	}
	m.tracking = yes
	for _, earlier := range m.sessions {
		if earlier == m.session {
			break
		}
		known := earlier.model
		if known.latestKey.value > m.latestKey.value && earlier.hasSaved(known.latestKey.at) {
			m.latestKey = dated[key]{known.latestKey.value, m.now}
		}
		for k := range foreignKey {
			if e, ok := known.lowest[k]; ok && earlier.hasSaved(e.at) {
				m.learnEvidence(e.value)
			}
		}
	}
	m.learn(m.checkpoint)
}

func (m *model) inheritConvictions() {
	for _, earlier := range m.sessions {
		for b, at := range earlier.model.convicted {
			if earlier != m.session && at != never && earlier.hasSaved(at) {
				m.convicted[b] = never
			}
		}
	}
}
