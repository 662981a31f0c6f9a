package sim

import (
	"slices"

	"github.com/pcmt/pcmt/sampler"
)

// This file lists the promises that take time. Each must be kept soon after all is calm.

// owed returns the first that has yet to be kept.
func (w *world) owed() *failure {
	for _, s := range w.openSessions() {
		s.owesAnyway()
		for _, c := range s.contacts {
			if c.relay.honest && c.relay.trouble.outages == 0 {
				c.owesSafety()
				c.owesProgress()
			}
		}
	}
	owed := w.failure
	w.failure = nil
	return owed
}

func (s *session) owesAnyway() {
	for _, c := range s.calls {
		s.expect(boundedTime, c.endless, "%s has not ended", c.name)
	}
	for _, c := range s.contacts {
		if c.tooOld && c.relay.honest {
			s.expect(releasedRelaysAreSpared, c.saidOld, "nothing says that %s is too old", c.name)
		}
	}
	for _, b := range s.met {
		if s.views[b].accused {
			s.expect(fraudIsSaved, s.storage.has("convictions", b), "the conviction of %v is not saved", b)
		}
		s.expectHanded(b, s.views[b].verified)
	}
	m := s.model
	if m.announced != nil {
		s.expect(stopsAreReported, m.retired(m.announced.key()) != yes, "%v is not lifted", *m.announced)
	}
	m.expectStopReported()
}

// owesSafety is what an honest relay can make the client take back, whatever the producer does.
func (c *contact) owesSafety() {
	r := c.relay
	if c.model.astray(c) == yes {
		c.expect(astrayIsReported, c.saidAstray, "nothing says that %s is astray", r.label)
	}
	for _, e := range r.evidence {
		c.owesStop(e.value)
	}
	for _, b := range c.met {
		if !c.remembers(b) {
			continue
		}
		if r.convicted(b) {
			c.expect(verdictsAreTakenBack, c.status(b) != sampler.StatusAvailable, "%s has the proof against %v", r.label, b)
		}
		if h := c.views[b].onlyHeader(); h != nil && c.status(b) == sampler.StatusAvailable && c.model.tracking == yes {
			// Verify asks nobody about a height.
			byHeight := c.views[b].calls == 0
			c.expect(verdictsAreTakenBack, !byHeight || c.rivalOf(h) == nil, "%v is available, and %s has another", h, r.label)
		}
	}
	for _, earlier := range c.sessions {
		if earlier.closedAt < c.opened && earlier.hasSaved(earlier.opened) && c.storage.sound(earlier.opened) {
			c.owesRecheck(earlier)
		}
	}
}

// rivalOf returns the relay's header at the height of another, if it is a signed rival.
func (c *contact) rivalOf(h *header) *header {
	if rival := c.relay.chain.at(h.Height); rival != h && c.pin.signs(rival) && c.pin.signs(h) {
		return rival
	}
	return nil
}

func (c *contact) owesStop(e evidence) {
	m := c.model
	if m.tracking == yes && c.pin.admits(e) && m.retired(e.key()) == no {
		c.expect(stopsAreReported, m.announced != nil && m.announced.height() <= e.height(), "%s has %v", c.relay.label, e)
	}
}

// owesRecheck is about the passes of a session that closed before this one opened.
func (c *contact) owesRecheck(earlier *session) {
	if len(c.facts) > passesReloaded {
		return
	}
	for _, b := range earlier.met {
		if earlier.status(b) != sampler.StatusAvailable {
			continue
		}
		if c.relay.convicted(b) {
			told := slices.ContainsFunc(c.sessions, func(s *session) bool { return s.views[b] != nil && s.views[b].accused })
			c.expect(passesOutliveReload, told, "%v passed, and nobody was told of its proof", b)
		}
		h := earlier.views[b].onlyHeader()
		if h == nil || earlier.views[b].calls > 0 || !c.pinned {
			continue
		}
		if e, found := conflict(h, c.rivalOf(h)); found && len(c.shown.holding[b]) == 1 {
			c.tested[passesOutliveReload] = true
			c.owesStop(e)
		}
	}
}

// owesProgress is what an honest relay that is up to date gives, under an honest producer.
func (c *contact) owesProgress() {
	p := c.producer
	upToDate := c.relay.chain.tip() == p.main.headers.tip()
	if !p.honest() || !upToDate || !slices.Equal(c.pin, p.pin) || c.model.astray(c) != no {
		return
	}
	for _, w := range c.watches {
		c.expect(watchSkipsNothing, w.done || w.height >= p.main.next(), "Watch has stopped at %d", w.height)
	}
	if f := c.follow; f != nil {
		f.owesRun()
	}
}

func (f *follow) owesRun() {
	main := f.producer.main.headers
	if slices.ContainsFunc(main, func(h *header) bool { return datedAhead(h, f.now) != no }) {
		return // it is held back, and all above it
	}
	if !f.expect(chainIsFollowed, f.run.tip() == main.tip(), "the run has stopped at %v", f.run.tip()) {
		return
	}
	allPass := true
	for _, h := range f.run {
		inWindow := h.Height+uint64(f.window) > main.tip().Height
		accountedFor := f.factsOf(h.block).judged || f.mayConfirm(h.Height)
		f.expect(chainIsFollowed, accountedFor, "%v has no verdict, and is not skipped", h)
		switch {
		case !f.mustPass(h):
			allPass = false
		case inWindow && !f.hasSkipped(h.Height):
			f.expect(chainIsFollowed, f.view(h.block).passedAt != never, "%v is not available", h)
		}
	}
	if allPass && !f.inheritsDoubt() {
		want := sampler.Confirmed{Height: main.tip().Height}
		f.expect(confirmedIsAvailable, f.confirmed == want, "%v, with the run at %v", f.confirmed, main.tip())
	}
}

// mustPass reports whether the model would now allow a block nothing but available.
func (s *session) mustPass(h *header) bool {
	q := question{began: s.now, block: h.block, named: true, forHeight: true, height: h.Height}
	rows := slices.Concat(s.model.errorRows(q), s.model.verdictRows(q, sampler.Verdict{}))
	return slices.Equal(allowed(rows), []outcome{available})
}

// inheritsDoubt reports whether a block below the run may be what holds confirmed back.
func (f *follow) inheritsDoubt() bool {
	below := f.producer.main.headers[:f.run[0].Height]
	return slices.ContainsFunc(below, func(h *header) bool { return !f.mustPass(h) })
}
