package sim

import (
	"runtime"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
)

// This file checks what the client costs its relays, its storage and its host.

// An allowance is a burst, and then one more in each period.
type allowance struct{ spentUntil moment }

func (a *allowance) spend(now moment, burst int, period time.Duration) (ok bool) {
	a.spentUntil = max(a.spentUntil, now) + period
	return a.spentUntil <= now+time.Duration(burst)*period
}

// manners are what a relay expects of the client on one link.
type manners struct {
	rate, backoff allowance
	auditAskedAt  moment
	auditOpen     bool
	auditKnown    bool // the relay has answered a GetAudit
	malformed     int
}

func (m *manners) noteReply(r reply) {
	if _, aboutAudit := r.to.Message.(wire.GetAudit); aboutAudit {
		m.auditOpen = false
		refusal, _ := r.message.(wire.Refusal)
		unread := refusal == unknownKind || refusal.Code == wire.Busy
		m.auditKnown = m.auditKnown || !unread
	}
}

func (c *contact) judgeDial() {
	c.log("%s dials", c.name)
	c.expect(closeIsFinal, c.closedAt == never, "%s dials", c.name)
	c.expect(boundedDials, c.dials.spend(c.now, 8, 500*time.Millisecond), "%s dials too often", c.name)
}

func (l *link) judgeRequest(q request) {
	// Dealt singly, a block takes a request for each cell, and a chain one for each header.
	// Calls that download one block share none of that.
	perBlock := 200
	if slices.ContainsFunc(l.met, needsAudit) {
		perBlock = 400 // its draw alone has more than 200 cells
	}
	burst := 200 + perBlock*max(len(l.views), l.reads) + 4*len(l.producer.signed)
	l.expect(boundedRequests, l.manners.backoff.spend(l.now, burst, 10*time.Millisecond), "%s is asked too often", l.name)
	// Only work ahead is paced. Calls in a row can outrun the limit if some relay is very near.
	veryNear := func(c *contact) bool { return c.relay.latency < 10*time.Millisecond }
	if l.relay.honest && l.relay.maxCells == wire.MaxCells && l.count(veryNear) == 0 {
		const defaultRate = 500
		l.expect(boundedRequests, l.manners.rate.spend(l.now, defaultRate, time.Second/defaultRate), "%s is asked past its rate limit", l.name)
	}
	b := subject(q.Message)
	switch m := q.Message.(type) {
	case wire.GetOpening:
		l.judgeCellsAsked(b, m.Cells)
	case wire.PutOpening:
		genuine := string(m.Descriptor) == string(b.descriptor) && string(m.Opening) == string(b.open(m.Cells))
		l.expect(wellFormed, genuine, "it hands over a bad opening of %v", b)
	case wire.GetAudit:
		l.judgeAuditAsked()
	}
}

// judgeAuditAsked spares a released relay, which hangs up at the eighth request that it
// does not know.
func (l *link) judgeAuditAsked() {
	m := &l.manners
	stillOpen := m.auditOpen && m.auditAskedAt+l.timeout > l.now
	l.expect(releasedRelaysAreSpared, m.auditKnown || !stillOpen, "%s has two GetAudits open", l.name)
	wasLost := m.auditOpen && !stillOpen // so the client cannot know that the relay is a released one
	m.auditOpen = true
	m.auditAskedAt = l.now
	if l.relay.honest && l.relay.release != current && !wasLost {
		m.malformed++
		l.expect(releasedRelaysAreSpared, m.malformed == 1, "%s is asked for an audit again", l.name)
	}
}

// judgeCost can tell whose bytes they were only if the call was the first and only one
// that could ask about the block.
func (s *session) judgeCost(c *call, b *block) {
	const framing = 4 << 10
	v := s.view(b)
	alone := v.calls == 1 && v.metAt == c.began && len(s.follows) == 0 && s.reads <= 1 && (s.reads == 0 || c.downloads)
	most := s.budget
	if c.downloads {
		// A blob may be longer than the budget, so each relay may cost twice the honest size.
		// Every step of a lookup or a rebuild repeats the top.
		const steps = 8
		honest := largestOpening(b) + steps*int64(b.Shape.Layer(b.Shape.Top()).Size)
		most = max(most, 2*honest*int64(len(s.contacts)))
	}
	if alone {
		s.expect(boundedBytes, v.received <= most+framing, "%s took %d bytes", c.name, v.received)
	}
}

func (s *session) judgeSave(at place) {
	var b *block
	if commitment, err := core.ParseHash(at.key); err == nil {
		b = byCommitment[commitment]
	}
	s.log("%s saves %s/%v", s.label, at.shelf, b)
	// The first proof of a flood is also its lowest, and so may have made the stop.
	s.expect(boundedStorage, b == nil || b.design != spam || b == spam.block(1), "%s/%v is stored", at.shelf, b)
	s.expect(boundedStorage, len(s.storage.records) <= 16+3*len(s.producer.published), "%d records are stored", len(s.storage.records))
}

// judgeFootprint allows a goroutine or two for each block that is fetched ahead.
func (w *world) judgeFootprint() {
	most := 200 + 2*min(len(w.producer.published), mostAhead)
	goroutines := runtime.NumGoroutine() - w.goroutines
	timers := int(w.timers.Load())
	w.expect(boundedMemory, goroutines <= most && timers <= most, "%d goroutines and %d timers", goroutines, timers)
}
