package sim

import (
	"slices"
	"time"

	"github.com/pcmt/pcmt/sampler"
)

// A user is the habits of whoever runs a schedule's sessions.
type user struct {
	settings
	window      int     // 0 if the user does not follow the chain
	reads       bool    // the user asks for blobs and headers
	checkpoints float64 // the share of sessions that are given one
}

func (u user) mindsChain() bool { return u.pinned || u.window > 0 }

func (s *schedule) castUser() {
	u := &s.user
	u.listed = s.relays
	u.budget = pick[int64](s.world, 8<<10, 64<<10, sampler.DefaultBudget, sampler.DefaultBudget, sampler.DefaultBudget, sampler.DefaultBudget)
	u.maxCrowd = pick[int64](s.world, 0, 0, 0, 0, 50)
	u.fraudWait = pick(s.world, 0, 0, 0, s.timeout/5)
	u.window = pick(s.world, 0, 0, 0, 1, 2, 4)
	u.reads = s.chance(0.6)
	u.pinned = u.reads || s.chance(0.4)
	u.checkpoints = pick(s.world, 0, 0, 0.5)
	if !s.chance(0.25) {
		return
	}
	for _, r := range s.relays {
		if r == s.anchor || s.chance(0.4) {
			u.watchers = append(u.watchers, r)
			r.watcher = r.watcher || s.chance(0.9)
		}
		if !r.honest && s.chance(0.5) {
			r.vices = append(r.vices, viceNamed("flatters"))
		}
	}
	u.quorum = s.random.IntN(len(u.watchers) + 1)
}

func (s *schedule) planUser() {
	s.after(0, s.openTab)
	for range pick(s.world, 1, 2, 4) {
		s.sometime(s.inTab(s.someUse()))
		if s.chance(0.3) {
			s.sometime(s.inTab(pick(s.world, s.cancelSomething, s.reload, s.reload, s.crash)))
		}
	}
	if s.chance(0.05) {
		s.sometime(s.openTab)
	}
	s.after(s.calm+s.upTo(s.timeout/2), s.inTab(s.someUse()))
}

func (s *schedule) someUse() func(*session) {
	if s.user.reads && s.chance(0.8) {
		return pick(s.world, s.getBlob, s.getBlob, s.getBlobs, s.getBlobs, s.sync, s.watch, s.getHeader, s.getHead, s.read)
	}
	return s.verifySomething
}

// inTab has the user act in any session that is open at the time.
func (s *schedule) inTab(act func(*session)) func() {
	return func() {
		if open := s.openSessions(); len(open) > 0 {
			act(pick(s.world, open...))
		}
	}
}

func (s *schedule) openTab() {
	if s.over {
		return
	}
	chosen := s.user.settings
	chosen.pin = s.producer.pin
	if chosen.pinned {
		chosen.checkpoint = s.someCheckpoint()
	}
	tab := s.openSession(chosen)
	if s.user.window > 0 {
		s.after(pick(s.world, 0, 0, 0, s.beforeCalm()), func() { s.follow(tab) })
	}
	s.after(s.upTo(s.calm), func() {
		if !tab.closing {
			tab.getStop()
			tab.getConfirmed()
		}
	})
}

func (s *schedule) someCheckpoint() *header {
	if main := s.producer.main.headers; len(main) > 0 && s.chance(s.user.checkpoints) {
		return pick(s.world, main.tip(), pick(s.world, main...))
	}
	return nil
}

// follow begins again if Follow ends before the calm.
func (s *schedule) follow(tab *session) {
	if tab.closing {
		return
	}
	given := s.someCheckpoint()
	if tab.checkpoint != nil || !tab.pin.signs(given) {
		given = nil
	}
	tab.startFollowing(s.user.window, given).then = func() {
		if s.now < s.calm {
			s.after(s.timeout/4, func() { s.follow(tab) })
		}
	}
}

func (s *schedule) cancelSomething(tab *session) {
	if len(tab.calls) > 0 {
		tab.cancelCall(pick(s.world, tab.calls...))
	}
}

func (s *schedule) reload(tab *session) {
	tab.close()
	s.after(max(s.beforeCalm(), pick(s.world, 0, slack, slack)), s.openTab)
}

func (s *schedule) crash(tab *session) {
	tab.crash()
	s.after(s.beforeCalm(), s.openTab)
}

// recentBlock is usually one of the last few.
func (s *schedule) recentBlock() *block {
	published := s.producer.published
	recent := published[max(0, len(published)-8):]
	return pick(s.world, pick(s.world, recent, published)...)
}

// recentHeight is usually near the head, and may be just past it.
func (s *schedule) recentHeight() uint64 {
	next := s.producer.main.next()
	return pick(s.world, next-min(next, 1), next-min(next, 1), next-min(next, 2), next, s.someHeight(), s.someHeight())
}

// blockAt returns a block that some relay has at a height, or else any.
func (s *schedule) blockAt(height uint64) *block {
	h := pick(s.world, s.producer.main.headers, pick(s.world, s.relays...).chain).at(height)
	if h == nil || s.chance(0.05) {
		return s.recentBlock()
	}
	return h.block
}

func (s *schedule) verifySomething(tab *session) {
	c := tab.verify(s.recentBlock(), pick(s.world, 0, 0, 0, 1-mostMiss, 1-leastMiss))
	if s.chance(0.3) {
		c.then = func() { tab.flush() }
	}
}

func (s *schedule) read(tab *session) {
	if b := s.recentBlock(); b.data != nil && b.design != bulky {
		tab.read(b)
	}
}

func (s *schedule) getBlob(tab *session) {
	height := s.recentHeight()
	tab.getBlob(height, s.blockAt(height), pick(s.world, namespaces...), pick(s.world, 0, 0, 1, 3))
}

func (s *schedule) getBlobs(tab *session) {
	tab.getBlobs(s.recentHeight(), pick(s.world, namespaces...))
}

func (s *schedule) getHeader(tab *session) { tab.getHeader(s.recentHeight()) }

func (s *schedule) getHead(tab *session) { tab.getHead() }

// readingPause is long now and then, so that what was fetched ahead grows stale.
func (s *schedule) readingPause(blocks uint64) time.Duration {
	if blocks > 30 {
		return 0
	}
	return pick(s.world, 0, 0, 5*time.Millisecond, s.calm/4)
}

func (s *schedule) watch(tab *session) {
	from := pick(s.world, 0, s.recentHeight())
	tab.watch(from, pick(s.world, namespaces...), s.readingPause(s.producer.main.next()-from))
}

// sync reads consecutive heights, one at a time, as a rollup node does.
func (s *schedule) sync(tab *session) {
	from := pick(s.world, 0, s.someHeight())
	last := s.producer.main.next()
	pause := s.readingPause(last - from)
	ns := pick(s.world, namespaces...)
	byID := s.chance(0.5)
	var get func(height uint64)
	get = func(height uint64) {
		if tab.closing || height > last {
			return
		}
		var c *call
		if byID {
			c = tab.getBlob(height, s.blockAt(height), ns, 0)
		} else {
			c = tab.getBlobs(height, ns)
		}
		c.then = func() { s.after(pause, func() { get(height + 1) }) }
	}
	get(from)
}

// introduceCast puts the cast at the top of the log.
func (s *schedule) introduceCast() {
	u := s.user
	s.cast = s.words("timeout %v, calm from %v, budget %d, crowd %d, window %d, pinned %t, fraud wait %v, quorum %d\n",
		[]any{s.timeout, s.calm, u.budget, u.maxCrowd, u.window, u.pinned, u.fraudWait, u.quorum})
	for _, r := range s.relays {
		s.cast += s.words("%s: %v away, release -%d, watcher %t, named %t", []any{r.label, r.latency, r.release, r.watcher, slices.Contains(u.watchers, r)})
		for _, v := range r.vices {
			s.cast += s.words("; %s (%.0f%% of %s)", []any{v.name, 100 * (1 - v.lapses), kindOf(v.only)})
		}
		s.cast += "\n"
	}
}
