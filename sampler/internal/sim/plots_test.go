package sim

import (
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
)

// A plot is what the holders of the keys do in a schedule.
type plot func(*schedule)

func (s *schedule) choosePlot() plot {
	if !s.user.mindsChain() {
		return pick[plot](s.world, (*schedule).honestChain, (*schedule).faultyBlocks, (*schedule).faultyBlocks)
	}
	if s.chance(0.002) {
		return (*schedule).longChain
	}
	return pick[plot](s.world,
		(*schedule).honestChain, (*schedule).honestChain, (*schedule).honestChain, (*schedule).misdatedChain,
		(*schedule).faultyBlocks, (*schedule).faultyBlocks, (*schedule).withheldBlocks, (*schedule).brokenLink,
		(*schedule).twoBranches, (*schedule).twoBranches, (*schedule).crimesWithTheKey, (*schedule).emptyStore,
		(*schedule).rivalComesFirst, (*schedule).repeatedBlock, (*schedule).backdatedBlock, (*schedule).everyKeyCheats,
		(*schedule).prunedChain,
		(*schedule).plannedKey, (*schedule).lostKey, (*schedule).stolenKey, (*schedule).stolenKey,
		(*schedule).keyAfterConviction, (*schedule).plannedKeyAfterStop, (*schedule).restoredBackup,
	)
}

func (s *schedule) someBlock() *block {
	p := s.producer
	switch {
	case s.chance(0.005):
		return p.publish(huge)
	case !s.chance(s.crooked):
		return p.publish(pick(s.world, plain, plain, plain, tiny, tiny, tiny, deep))
	case s.chance(0.2):
		return pick(s.world, p.published...)
	}
	return p.publish(pick(s.world, withheld, withheld, miscoded, miscoded, garbled, padded, padded, invalid, topHeavy, deepWithheld, deepMiscoded))
}

// add signs one block onto a line, and tells the relays.
func (s *schedule) add(l *line, b *block) {
	s.producer.extend(l, s.dated(s.producer.draft(l, b)))
	s.producer.announce()
}

func (s *schedule) dated(d draft) draft {
	if s.chance(s.skewed) {
		d.skew = pick(s.world, year, year, 2*time.Minute+s.calm, -2*time.Hour, -year)
	}
	return d
}

// grow adds blocks to a line, and announces only its new head. A long run is kept cheap.
func (s *schedule) grow(l *line, length int) {
	for range length {
		var b *block
		if length > 8 {
			b = s.producer.publish(tiny)
		} else {
			b = s.someBlock()
		}
		s.producer.extend(l, s.dated(s.producer.draft(l, b)))
	}
	s.producer.announce()
}

// runLength is short, but now and then longer than a window.
func (s *schedule) runLength(most int) int {
	if s.user.mindsChain() && s.chance(0.02) {
		return 24
	}
	return s.random.IntN(most + 1)
}

func (s *schedule) nowOrLater(act func()) {
	if s.chance(0.5) {
		act()
	} else {
		s.sometime(act)
	}
}

func (s *schedule) honestChain() {
	main := s.producer.main
	s.grow(main, s.runLength(4))
	if !s.user.mindsChain() {
		return
	}
	for range s.random.IntN(4) {
		s.sometime(func() { s.grow(main, pick(s.world, 1, 1, s.runLength(3))) })
	}
}

// longChain outgrows the client's tables. Half of the time, it ends badly.
func (s *schedule) longChain() {
	main := s.producer.main
	s.grow(main, 2)
	s.nowOrLater(func() { s.grow(main, pick(s.world, mostVerdicts, mostVerdicts, longestRun)+50) })
	if s.chance(0.5) {
		s.after(s.calm, func() { s.commitCrime(0) })
	}
}

// prunedChain has every relay prune all that it has, and then nothing else befalls them.
func (s *schedule) prunedChain() {
	s.grow(s.producer.main, 3)
	s.quiet = true
	for _, r := range s.relays {
		r.prune(uint64(len(r.chain)))
	}
	if s.user.reads {
		s.sometime(s.inTab(s.watch))
	}
}

func (s *schedule) misdatedChain() {
	s.skewed = 0.3
	s.honestChain()
}

func (s *schedule) faultyBlocks() {
	s.crooked = pick(s.world, 0.2, 0.4, 0.8)
	s.honestChain()
}

// withheldBlocks leaves no evidence, so Follow goes on above a block that failed.
func (s *schedule) withheldBlocks() {
	main := s.producer.main
	s.grow(main, s.random.IntN(3))
	s.add(main, s.producer.publish(withheld))
	s.honestChain()
	s.after(s.calm, func() { s.grow(main, 10) })
	s.after(s.calm, s.inTab(s.reload))
}

func (s *schedule) brokenLink() {
	s.honestChain()
	s.nowOrLater(func() {
		p := s.producer
		d := p.draft(p.main, p.publish(tiny))
		d.parent = core.Hash{1}
		p.extend(p.main, d)
		s.grow(p.main, s.random.IntN(3))
	})
}

// fork leaves the main line at a height, which may be its next. The liars may serve the
// new line, and so may a second honest relay that has seen nothing else.
func (s *schedule) fork(name string, height uint64, k key) *line {
	p := s.producer
	rival := p.main.fork(name, height)
	for range 1 + s.runLength(3) {
		d := s.dated(p.draft(rival, p.publish(pick(s.world, plain, tiny, tiny, tiny, padded))))
		d.key = k
		p.extend(rival, d)
	}
	for _, r := range s.liars() {
		if s.chance(0.3) {
			s.after(s.upTo(pick(s.world, slack, s.calm)), func() { s.recant(r, rival) })
		}
	}
	for _, r := range s.relays {
		mayTurn := !r.honest || (r != s.anchor && uint64(len(r.chain)) <= height && r.line == p.main)
		if mayTurn && s.chance(0.7) {
			r.switchTo(rival)
		}
	}
	return rival
}

// recant has a liar go back on the headers that it gave, in the middle of a call if there is one.
func (s *schedule) recant(r *relay, rival *line) {
	main := s.producer.main
	other := pick(s.world, main, rival, main.fork(main.name, s.someHeight()))
	if s.user.reads && len(r.chain) > 0 {
		height := pick(s.world, r.chain...).Height
		s.inTab(func(tab *session) { tab.getBlobs(height, namespaces[0]) })()
	}
	s.after(s.upTo(pick(s.world, slack, s.patience())), func() {
		r.switchTo(other)
		if s.chance(0.5) {
			r.dropLinks()
		}
	})
}

func (s *schedule) someHeight() uint64 { return s.random.Uint64N(s.producer.main.next() + 1) }

func (s *schedule) twoBranches() {
	s.skewed = pick(s.world, 0, 0, 0.3)
	if s.chance(0.3) {
		s.fork("rival", 0, 0)
	}
	s.honestChain()
	s.nowOrLater(func() { s.fork("other", s.someHeight(), 0) })
}

// rivalComesFirst has a block pass before any honest relay has its height. Their heads
// then jump past it, perhaps during a reload.
func (s *schedule) rivalComesFirst() {
	main := s.producer.main
	s.grow(main, s.random.IntN(3))
	height := main.next()
	s.fork("rival", height, 0)
	if s.user.reads {
		s.after(1, s.inTab(func(tab *session) { tab.getBlobs(height, namespaces[0]) }))
	}
	s.after(s.calm/2, func() {
		if s.chance(0.5) {
			s.inTab(s.reload)()
		}
		s.grow(main, 6)
	})
}

// repeatedBlock signs a block again, above one that is convicted.
func (s *schedule) repeatedBlock() {
	main := s.producer.main
	s.grow(main, 1+s.random.IntN(2))
	s.add(main, s.producer.publish(padded))
	s.nowOrLater(func() { s.add(main, main.headers[0].block) })
}

// backdatedBlock has a liar sign a block from above the stop at a height below it.
func (s *schedule) backdatedBlock() {
	p := s.producer
	s.grow(p.main, 2)
	s.add(p.main, p.publish(padded))
	b := p.publish(plain)
	s.add(p.main, b)
	early := p.main.fork("early", s.random.Uint64N(2))
	s.add(early, b)
	for _, r := range s.liars() {
		r.switchTo(early)
	}
	s.sometime(s.inTab(func(tab *session) { tab.verify(b, 0) }))
}

func (s *schedule) commitCrime(k key) {
	liars := s.liars()
	switch {
	case len(liars) == 0:
	case s.chance(0.003):
		pick(s.world, liars...).flood(k)
	default:
		pick(s.world, crimes...)(pick(s.world, liars...), k)
	}
}

func (s *schedule) crimesWithTheKey() {
	s.honestChain()
	for range 1 + s.random.IntN(3) {
		s.nowOrLater(func() { s.commitCrime(0) })
	}
}

// emptyStore has the producer start again from height 0, under a user with a checkpoint.
func (s *schedule) emptyStore() {
	s.grow(s.producer.main, 6)
	s.user.checkpoints = 1
	s.after(time.Millisecond, func() {
		again := s.fork("again", 0, 0)
		s.sometime(func() { s.grow(again, 1+s.random.IntN(4)) })
		if s.chance(0.5) {
			return
		}
		// No relay is left that has the old chain, so nothing stops the new one.
		for _, r := range s.relays {
			r.honest = false
			r.switchTo(again)
			r.dropLinks()
		}
	})
}

func (s *schedule) plannedKey() {
	first := 1 + s.random.Uint64N(6)
	s.producer.pin = pick(s.world, pin{first}, pin{first}, pin{first, first + 2})
	s.honestChain()
}

func (s *schedule) everyKeyCheats() {
	p := s.producer
	p.pin = pin{2}
	for _, d := range []*design{tiny, padded, pick(s.world, tiny, padded), padded} {
		s.add(p.main, p.publish(d))
	}
	s.honestChain()
	s.nowOrLater(func() { s.commitCrime(1) })
}

// changeKey has a new key sign the next height at once. The user gets the new pin later.
func (s *schedule) changeKey() {
	p := s.producer
	if p.main.next() == 0 {
		s.grow(p.main, 1)
	}
	s.crooked = 0
	p.pin = append(slices.Clone(p.pin), p.main.next())
	s.log("the pin is now %v", p.pin)
	s.add(p.main, p.publish(tiny))
	s.after(pick(s.world, 0, s.beforeCalm()), func() {
		for _, tab := range s.openSessions() {
			s.reload(tab)
		}
	})
}

func (s *schedule) lostKey() {
	s.honestChain()
	s.nowOrLater(s.changeKey)
}

// stolenKey has a thief use the first key, both before the change and after it.
func (s *schedule) stolenKey() {
	pick[plot](s.world, (*schedule).plannedKey, (*schedule).lostKey)(s)
	for range 1 + s.random.IntN(3) {
		s.nowOrLater(func() { s.commitCrime(0) })
	}
	if s.chance(0.6) {
		s.nowOrLater(func() { s.fork("thief", s.someHeight(), 0) })
	}
}

// plannedKeyAfterStop reaches a key that the user has pinned, in a session that has stopped.
func (s *schedule) plannedKeyAfterStop() {
	p := s.producer
	s.grow(p.main, s.random.IntN(3))
	s.add(p.main, p.publish(pick(s.world, miscoded, padded, withheld)))
	s.grow(p.main, s.random.IntN(3))
	p.pin = pin{p.main.next()}
	if s.chance(0.5) {
		s.fork("thief", s.someHeight(), 0)
	}
	s.after(s.calm/2+s.upTo(s.calm/2), func() { s.grow(p.main, 1+s.random.IntN(3)) })
}

func (s *schedule) keyAfterConviction() {
	main := s.producer.main
	s.grow(main, s.random.IntN(3))
	s.add(main, s.producer.publish(pick(s.world, miscoded, padded)))
	s.honestChain()
	s.nowOrLater(s.changeKey)
}

// restoredBackup signs some heights again, and then goes on under a new key.
func (s *schedule) restoredBackup() {
	main := s.producer.main
	s.grow(main, s.random.IntN(3))
	s.fork("lost", main.next(), 0)
	s.nowOrLater(func() { s.grow(main, 1+s.random.IntN(3)) })
	s.sometime(s.changeKey)
}
