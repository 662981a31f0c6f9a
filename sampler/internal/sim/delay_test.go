package sim

import (
	"slices"
	"time"
)

// This file checks that calls are quick where nothing should hold them up.

// patience is the short wait that a late relay gets.
func (w *world) patience() time.Duration { return min(time.Second, w.timeout/4) }

// untroubled reports whether the relay has always answered at once, and in full.
func (c *contact) untroubled() bool {
	return c.steady(c.opened) && !c.relay.trouble.hiccuped && c.relay.maxCells > 16 && c.relay.release == current
}

// unreachable reports whether no dial has ever got through to the relay.
func (c *contact) unreachable() bool {
	return !c.relay.honest && (c.relay.door == shut || c.relay.door == hanging)
}

// surelyLate reports whether the relay was late at a moment, and has been ever since.
func (c *contact) surelyLate(then moment) bool {
	if c.unreachable() {
		return c.opened+c.timeout < then
	}
	if len(c.relay.vices) == 0 {
		return false
	}
	v := c.relay.vices[0]
	neverAnswers := slices.Contains([]string{"stalls", "mumbles", "is-busy"}, v.name) && v.lapses == 0 && v.only == nil
	return neverAnswers && c.surelyOwedSince()+c.timeout < then
}

// surelyOwedSince is when the oldest question was put that a verdict still waits for. None
// waits for a recheck, or for word on a block that is already convicted.
func (c *contact) surelyOwedSince() moment {
	oldest := never
	for t, asked := range c.questions {
		needless := t.kind == "" || t.kind == "convicted" || (t.kind == "proof" && c.shown.proofs[t.block])
		if !needless {
			oldest = min(oldest, asked)
		}
	}
	return oldest
}

// quickTime returns what a call's round trips may take, if each relay is either
// untroubled or idle, and the storage is sound.
func (s *session) quickTime(idle func(*contact) bool) (limit time.Duration, applies bool) {
	const roundTrips = 8
	for _, k := range s.contacts {
		if k.untroubled() {
			limit = max(limit, slack+roundTrips*(k.relay.latency+k.relay.jitter))
		} else if !idle(k) {
			return 0, false
		}
	}
	uncrowded := len(s.producer.published) < 100 // or the rate limit may be what holds it up
	return limit, limit > 0 && uncrowded && s.storage.sound(s.opened) && s.budget > 1<<20
}

// judgeDelay takes a call that gave an available verdict.
func (s *session) judgeDelay(c *call, b *block) {
	isLate := func(k *contact) bool { return k.surelyLate(c.began) }
	limit, applies := s.quickTime(isLate)
	lacked := s.count(func(k *contact) bool { return k.relay.lacks[b] }) > 0
	if !applies || lacked || len(s.watchers) > 0 || needsAudit(b) {
		return
	}
	if s.view(b).passedAt >= c.began {
		limit += s.fraudWait // it is spent once for each block
	}
	took := s.now - c.began
	late := s.count(isLate)
	s.expect(nothingWaitsInVain, took <= limit+time.Duration(2*late)*s.patience(), "%s took %v", c.name, took)

	// A late relay's short wait comes once in each timeout.
	if late == 1 && s.fraudWait == 0 && took > limit && took >= s.patience() {
		overlaps := c.began < s.shortWaitEnded
		s.expect(nothingWaitsInVain, overlaps || s.now >= s.shortWaitEnded+s.timeout-s.patience()-limit, "%s had a second short wait", c.name)
		s.shortWaitEnded = s.now
	}
}

// judgeReadDelay takes a Read that succeeded. It gives no verdict, so it waits only a
// short while even for a relay that is not yet late.
func (s *session) judgeReadDelay(c *call) {
	limit, applies := s.quickTime((*contact).unreachable)
	if took := s.now - c.began; applies && len(c.block.hidden) == 0 {
		s.expect(nothingWaitsInVain, took <= limit+2*s.patience(), "%s took %v", c.name, took)
	}
}

// judgePrunedDelay takes an item of Watch. If every relay has pruned it, it comes at once.
func (s *session) judgePrunedDelay(c *call, b *block) {
	limit, applies := s.quickTime(func(*contact) bool { return false })
	pruned := func(k *contact) bool {
		return k.relay.pruned[b] && k.relay.keptFrom > c.height && k.relay.prunedAt < c.began && s.model.owedHeader(k, c.question) != nil
	}
	if took := s.now - c.began; applies && s.count(pruned) == len(s.contacts) && s.producer.honest() && len(s.watchers) == 0 {
		s.expect(nothingWaitsInVain, took <= limit+s.fraudWait+s.patience(), "the pruned block %d took %v", c.height, took)
	}
}
