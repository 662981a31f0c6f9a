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

func (s *schedule) offerHugeBlock() {
	if s.chance(0.3) {
		b := s.producer.publish(huge)
		s.sometime(s.inTab(func(tab *session) { tab.verify(b, 0.9) }))
	}
}
