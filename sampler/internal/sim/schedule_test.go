package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// A schedule fills a world at random. Until calm, anything may happen. From then on
// the honest relays and the storage work, while the liars go on lying.
type schedule struct {
	*world
	calm        moment
	lastPlanned moment

	anchor  *relay  // honest, and up to date with the main line; nil if all of them lie
	crooked float64 // the share of blocks that are faulty, or are kept from honest relays
	skewed  float64 // the share of the main line's headers that are misdated
	quiet   bool    // no relay or storage has trouble, so that delays can be judged
	user    user
}

func playSchedule(w *world) {
	w.timeout = pick(w, 4*time.Second, sampler.DefaultTimeout)
	w.storage.latency = pick(w, 0, 2*time.Millisecond)
	s := &schedule{world: w, calm: pick(w, w.timeout/4, w.timeout, 4*w.timeout)}
	w.producer.onPublish = s.handOut
	s.castRelays()
	s.castUser()
	w.producer.publish(plain) // this one is in no chain
	s.choosePlot()(s)
	if w.chance(0.2) {
		pick(w, ambushes...)(s)
	}
	if !s.quiet {
		s.planTrouble()
	}
	s.planUser()
	s.introduceCast()

	// Most worlds end once nothing is owed. Some go on, for what grows slowly.
	w.runUntil(s.calm + pick[time.Duration](w, 1, 1, 1, 1, 1, 1, 3, 12)*w.timeout/2)
	w.collectDebts()
	if w.chance(0.3) {
		w.after(2*w.timeout, s.inTab(s.someUse()))
		w.runUntil(w.now + 2*w.timeout)
		w.collectDebts()
	}
}

// sometime runs act before the calm: at the start, at any moment, or hard on the
// heels of the last act that was planned, since faults hide in near misses.
func (s *schedule) sometime(act func()) {
	const near = 100 * time.Millisecond
	early := s.upTo(pick(s.world, time.Millisecond, near))
	s.lastPlanned = min(s.calm, pick(s.world, s.upTo(s.calm), s.upTo(s.calm), early, s.lastPlanned+s.upTo(near)))
	s.after(s.lastPlanned, act)
}

// beforeCalm returns a time from now that ends before the calm.
func (s *schedule) beforeCalm() time.Duration { return s.upTo(s.calm - s.now) }

func (s *schedule) castRelay(label string) *relay {
	r := s.newRelay(label)
	r.latency = pick[time.Duration](s.world, 1, 10, 100) * time.Millisecond
	r.jitter = r.latency / 4
	r.release = pick(s.world, beforeBlobs, beforeAudit, current, current, current, current, current, current, current, current)
	return r
}

func (s *schedule) castRelays() {
	liars := pick(s.world, 0, 0, 1, 1, 1, 2, 2, 3)
	if liars == 0 || s.chance(0.9) {
		s.anchor = s.castRelay("honest")
		s.anchor.watcher = s.chance(0.7)
	}
	if s.chance(0.3) {
		s.castRelay("second").watcher = s.chance(0.5)
	}
	for i := range liars {
		s.corrupt(s.castRelay(fmt.Sprint("liar", i)))
	}
	s.random.Shuffle(len(s.relays), func(i, j int) { s.relays[i], s.relays[j] = s.relays[j], s.relays[i] })
}

func (s *schedule) corrupt(r *relay) {
	r.honest = false
	r.deaf = s.chance(0.04)
	r.watcher = s.chance(0.3)
	if s.chance(0.2) {
		r.door = pick(s.world, shut, hanging, full)
	}
	for range pick(s.world, 0, 0, 1, 1, 2) {
		v := pick(s.world, pick(s.world, vices...), pick(s.world, vices...), pick(s.world, vices...), viceNamed("forges"))
		v.lapses = pick(s.world, 0, 0, 0.7)
		if s.chance(0.4) {
			v.only = pick(s.world, targets...)
		}
		r.vices = append(r.vices, v)
	}
}

func (w *world) liars() []*relay {
	return slices.DeleteFunc(slices.Clone(w.relays), func(r *relay) bool { return r.honest })
}

// handOut decides what each relay gets of a new block. A crooked producer shows some
// only to liars. An audit, or the proof against a miscoded block, may come at any time.
func (s *schedule) handOut(b *block) {
	for _, r := range s.relays {
		if !r.honest {
			r.lacks[b] = r.watcher && s.chance(0.3)
			r.audited[b] = s.now
			continue
		}
		r.lacks[b] = b.design != tiny && s.chance(s.crooked/2)
		delay := pick(s.world, 0, 0, s.beforeCalm())
		switch {
		case !r.holds(b) && r.release == beforeBlobs:
		case b.proof != nil && delay == 0:
			r.convict(b)
		case b.proof != nil && s.chance(0.9):
			s.after(delay, func() { r.convict(b) })
		case b.correct() && r.holds(b) && (!needsAudit(b) || s.chance(0.5)):
			r.audited[b] = s.now + delay
		}
	}
}

func (s *schedule) planTrouble() {
	if s.chance(0.15) {
		ailment := pick(s.world, fails, isFull, doubts, hangs, freezes)
		s.sometime(func() { s.storage.fallIll(ailment, s.beforeCalm()) })
	}
	for _, r := range s.liars() {
		for range pick(s.world, 0, 0, 0, 1, 2) {
			prank := pick(s.world, pranks...)
			s.sometime(func() { prank(r) })
		}
	}
	for _, r := range s.relays {
		if r.honest {
			s.planMishap(r)
		}
	}
}

func (s *schedule) planMishap(r *relay) {
	switch {
	case s.chance(0.2):
		s.sometime(func() { r.outage(s.beforeCalm()) })
	case s.chance(0.15):
		r.hiccup()
	case s.chance(0.4):
		s.sometime(r.hiccup)
	}
	if s.chance(0.1) {
		s.sometime(func() { r.prune(s.random.Uint64N(uint64(len(r.chain) + 1))) })
	}
	if s.user.budget == sampler.DefaultBudget && s.chance(0.1) {
		r.maxHeaders = pick(s.world, 2, 100)
		r.maxCells = pick(s.world, 16, wire.MaxCells)
	}
	if r != s.anchor && s.chance(0.5) {
		r.paused = true
		if s.chance(0.5) {
			s.sometime(func() {
				r.paused = false
				r.catchUp()
			})
		}
	}
}
