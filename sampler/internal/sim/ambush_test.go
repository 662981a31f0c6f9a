package sim

import (
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// An ambush lines up several things that chance would seldom bring together. The
// rest of its world is as random as any, and is judged in the same way.
var ambushes = []func(*schedule){
	(*schedule).stumbleOverProof,
	(*schedule).stumbleOverProof,
	(*schedule).proveDuringReload,
	(*schedule).dealPrivateBlock,
	(*schedule).fallSilent,
	(*schedule).syncPastDeadRelays,
	(*schedule).dealBlobSingly,
	(*schedule).offerHugeBlock,
}

// stumbleOverProof troubles the honest relay just as its proof is needed.
func (s *schedule) stumbleOverProof() {
	if s.anchor == nil {
		return
	}
	b := s.producer.publish(miscoded)
	s.anchor.convict(b)
	s.sometime(s.inTab(func(tab *session) {
		if s.chance(0.7) {
			s.anchor.hiccup()
		} else {
			s.anchor.outage(s.beforeCalm())
		}
		tab.verify(b, 0)
		s.after(s.upTo(s.timeout/2), s.inTab(s.verifySomething))
	}))
}

func (s *schedule) proveDuringReload() {
	b := s.producer.publish(miscoded)
	s.after(s.upTo(s.calm/8), s.inTab(func(tab *session) { tab.verify(b, 0) }))
	s.after(s.calm/4, s.inTab(s.reload))
}

// dealPrivateBlock has liars serve a block that the honest watcher lacks.
func (s *schedule) dealPrivateBlock() {
	if s.anchor == nil {
		return
	}
	d := pick(s.world, plain, deep, topHeavy, topHeavy, bulky)
	s.user.budget = sampler.DefaultBudget
	if d != bulky && s.chance(0.5) {
		s.user.budget = 64 << 10
	}
	b := s.producer.publish(d)
	s.anchor.lacks[b] = true
	s.anchor.watcher = true
	delete(s.anchor.audited, b)
	for _, r := range s.liars() {
		v := viceNamed(pick(s.world, "deals-singly", "deals-singly", "drips"))
		v.only = pick[wire.Message](s.world, nil, wire.GetOpening{}, wire.PutOpening{})
		r.vices = []vice{v}
	}
	s.sometime(s.inTab(func(tab *session) { tab.verify(b, 0) }))
}

func (s *schedule) fallSilent() {
	for _, r := range s.liars() {
		r.door = open
		r.vices = []vice{viceNamed(pick(s.world, "stalls", "mumbles"))}
	}
	s.after(1, s.inTab(s.verifySomething))
}

func (s *schedule) syncPastDeadRelays() {
	s.quiet = true
	for _, r := range s.liars() {
		r.door = pick(s.world, shut, hanging, open)
		r.vices = []vice{viceNamed("is-busy")}
	}
	if s.user.reads {
		s.after(1, s.inTab(s.read))
		s.after(s.timeout+s.patience(), s.inTab(s.sync))
	}
}

// dealBlobSingly has only liars serve a blob, at the highest price that they can.
func (s *schedule) dealBlobSingly() {
	p := s.producer
	if !s.user.reads || p.main.next() > 8 || len(p.pin) > 0 {
		return
	}
	height := p.main.next()
	b := p.publish(longBlob)
	s.add(p.main, b)
	s.user.budget = 1 << 20
	for _, r := range s.relays {
		r.lacks[b] = r.honest
		delete(r.audited, b)
		if !r.honest {
			r.vices = []vice{viceNamed("deals-blobs-singly")}
		}
	}
	s.after(1, s.inTab(func(tab *session) { tab.getBlob(height, b, namespaces[0], 0) }))
}

func (s *schedule) offerHugeBlock() {
	if !s.chance(0.5) {
		return
	}
	b := s.producer.publish(huge)
	s.user.budget = sampler.DefaultBudget
	if s.chance(0.5) {
		// Only liars have it, and they tell its length at the last moment.
		last := viceNamed("runs-out-the-clock")
		last.only = wire.GetDescriptor{}
		for _, r := range s.relays {
			r.lacks[b] = r.honest
			delete(r.audited, b)
			if !r.honest {
				r.watcher = false
				r.vices = []vice{last}
			}
		}
	}
	s.sometime(s.inTab(func(tab *session) { tab.verify(b, 0.9) }))
}
