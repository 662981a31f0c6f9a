package sim

import (
	"time"

	"github.com/pcmt/pcmt/core/wire"
)

// trouble is what befalls even an honest relay.
type trouble struct {
	hiccuped bool
	stumble  wire.Code // with which it refuses the next request that allows it
	outages  int       // under way, so that it cannot be counted on to answer in time
}

func (t *trouble) refuse(request wire.Message) (refusal wire.Refusal, refused bool) {
	var aboutProofs, aboutHeaders bool
	switch request.(type) {
	case wire.GetProof, wire.GetConvicted:
		aboutProofs = true
	case wire.GetHeaders:
		aboutHeaders = true
	}
	if t.outages > 0 && aboutProofs {
		return wire.Refusal{Code: wire.Failed, Reason: "the store is down"}, true
	}
	// Failed in reply to anything else sends a client to another relay.
	mayFail := aboutProofs || aboutHeaders
	if t.stumble == wire.Busy || (t.stumble == wire.Failed && mayFail) {
		refusal = wire.Refusal{Code: t.stumble, Reason: "not just now"}
		t.stumble = 0
		return refusal, true
	}
	return refusal, false
}

// hiccup is trouble so brief that the relay still answers in time.
func (r *relay) hiccup() {
	if r.trouble.hiccuped {
		return // two in a row could add up to an outage
	}
	r.trouble.hiccuped = true
	r.log("%s has a hiccup", r.label)
	switch r.random.IntN(4) {
	case 0:
		r.trouble.stumble = wire.Failed
	case 1:
		r.trouble.stumble = wire.Busy
	case 2:
		r.dropLinks()
	default:
		if r.door == open {
			r.door = shut
			r.dropLinks()
			r.after(200*time.Millisecond, func() { r.door = open })
		}
	}
}

// outage takes the relay away, with or without a word to its clients.
func (r *relay) outage(length time.Duration) {
	r.beginOutage()
	r.after(length, r.endOutage)
	if r.chance(0.3) {
		return // only its proofs are out of reach
	}
	r.door = pick(r.world, shut, hanging, full, open)
	if r.door == shut || r.door == full {
		r.dropLinks()
	}
	for _, l := range r.links {
		l.dead = true
	}
}

func (r *relay) beginOutage() {
	r.log("%s is out", r.label)
	r.trouble.outages++
	for _, s := range r.sessions {
		if c := s.contactAt(r.url); c != nil {
			c.soundSince = never
		}
	}
}

func (r *relay) endOutage() {
	r.trouble.outages--
	if r.trouble.outages == 0 {
		r.log("%s is back", r.label)
		r.door = open
	}
}

func (r *relay) dropLinks() {
	for _, l := range r.links {
		l.dead = true
		r.after(0, l.hangUp)
	}
}
