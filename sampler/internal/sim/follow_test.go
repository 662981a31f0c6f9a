package sim

import (
	"context"
	"slices"
	"strings"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
)

// A follow is what one call to Follow has reported.
type follow struct {
	*session
	*call
	window  int
	given   *header // as the checkpoint
	endedAt moment

	first     *header // that it reported
	run       branch
	skipped   []sampler.Skipped
	failed    []dated[*header]
	confirmed sampler.Confirmed
	accounted uint64 // the heights below it have been checked for confirmed
	highest   dated[*header]
	restarted bool
}

func (s *session) startFollowing(window int, given *header) *call {
	chain := s.pin.chain()
	options := sampler.FollowOptions{Producer: chain.Producer, Later: chain.Later, Window: window, FraudWait: s.fraudWait}
	if given != nil {
		options.Checkpoint = new(given.Header)
		s.shown.header(given)
	} else {
		given = s.checkpoint
	}
	f := &follow{session: s, window: window, given: given, endedAt: never, confirmed: sampler.Confirmed{None: true}}
	s.follow = f
	s.follows = append(s.follows, f)
	s.model.tracking = max(s.model.tracking, maybe)
	s.log("%s will follow from %v", s.label, given)
	f.call = s.start("follow", question{}, never, func(ctx context.Context) func(*call) {
		err := s.client.Follow(ctx, options)
		return func(c *call) {
			f.judgeError(c, err)
			f.endedAt = s.now
			s.follow = nil
		}
	})
	return f.call
}

func (f *follow) judgeError(c *call, err error) {
	if f.given == nil || !strings.Contains(err.Error(), "older than the head") {
		f.judgeEnd("follow", c, err)
		return
	}
	tooOld := func(h *header) bool { return h.Time-f.given.Time > sampler.DefaultMaxCheckpointAge.Milliseconds() }
	f.check("follow", errorsHaveCauses, slices.ContainsFunc(f.shown.headers, tooOld), "Follow gave up: %v", err)
}

func (f *follow) startAgain() {
	f.run = nil
	f.restarted = true
	f.accounted = 0
}

func (f *follow) judgeEvent(event sampler.Event) {
	switch e := event.(type) {
	case sampler.Header:
		f.judgeHeader(e.Header)
	case sampler.Skipped:
		f.judgeSkipped(e)
	case sampler.Confirmed:
		f.judgeConfirmed(e)
	}
}

func (f *follow) judgeHeader(reported core.Header) {
	h := f.producer.signed[reported]
	if !f.check("followed header", onlySignedHeaders, f.pin.signs(h) && f.shown.has(h), "%v is not signed", reported) {
		return
	}
	f.expect(onlySignedHeaders, datedAhead(h, f.now) != yes || f.everTrusted(h.Height), "%v is dated ahead", h)
	if tip := f.run.tip(); tip != nil {
		f.expect(onlySignedHeaders, h.Height == tip.Height+1 && h.Parent == tip.hash, "%v does not follow %v", h, tip)
	}
	if f.given != nil && h.Height == f.given.Height && !f.restarted {
		f.expect(onlySignedHeaders, h == f.given, "%v is not the checkpoint", h)
	}
	if f.first == nil {
		f.first = h
	}
	f.model.beginTracking()
	f.run = append(f.run, h)
	f.model.learn(h)
}

// trusts reports whether the caller's checkpoint lies at or above a height.
func (f *follow) trusts(height uint64) bool { return f.given != nil && height <= f.given.Height }

// everTrusted is trusts, for any Follow on the storage.
func (w *world) everTrusted(height uint64) bool {
	return slices.ContainsFunc(w.follows, func(f *follow) bool { return f.trusts(height) })
}

func (f *follow) hasSkipped(height uint64) bool {
	return slices.ContainsFunc(f.skipped, func(s sampler.Skipped) bool { return s.From <= height && height <= s.To })
}

func (f *follow) judgeSkipped(e sampler.Skipped) {
	// Only a header that is linked can move the window. A retired key's failures are skipped too.
	f.after(0, func() {
		tip := f.run.tip()
		forgiven := f.model.retired(f.pin.keyAt(e.To)) != no
		f.expect(chainIsFollowed, forgiven || (tip != nil && e.To < tip.Height), "%v, with the run at %v", e, tip)
	})
	f.check("skipped", chainIsFollowed, e.From <= e.To, "%v", e)
	f.skipped = append(f.skipped, e)
}

// noteVerdict records a failure, if nothing but Follow can have asked.
func (f *follow) noteVerdict(b *block, v sampler.Verdict) {
	h := f.headerOf(v)
	failed := v.Status == sampler.StatusUnavailable || v.Status == sampler.StatusFraud
	if failed && h != nil && f.run.at(h.Height) == h && f.reads == 0 && f.view(b).calls == 0 {
		f.failed = append(f.failed, dated[*header]{h, f.now})
	}
}

func (f *follow) judgeConfirmed(e sampler.Confirmed) {
	rises := !e.None && (f.confirmed.None || e.Height > f.confirmed.Height)
	f.check("confirmed", confirmedIsAvailable, e != f.confirmed, "%v is no change", e)
	f.confirmed = e
	if !rises {
		return
	}
	tip := f.run.tip()
	if !f.expect(confirmedIsAvailable, tip != nil && e.Height <= tip.Height, "%v is above the run", e) {
		return
	}
	f.judgeConfirmedBelow(f.model.certainStop())
	f.after(0, func() { // its verdict may be the next event
		if f.run.at(tip.Height) == tip {
			f.judgeRise(e.Height)
		}
	})
}

func (f *follow) judgeConfirmedBelow(stop uint64) {
	below := f.confirmed.None || f.confirmed.Height < stop || f.cancelledAt != never
	f.expect(confirmedIsAvailable, below, "%v, with a stop at %d", f.confirmed, stop)
}

func (f *follow) judgeRise(to uint64) {
	for height := min(to, max(f.accounted, f.resumesAt())); height <= to && f.failure == nil; height++ {
		f.expect(confirmedIsAvailable, f.mayConfirm(height), "%v is confirmed, and %d has neither passed nor been skipped", to, height)
	}
	f.accounted = max(f.accounted, to+1)
	f.highest = dated[*header]{f.run.at(to), f.now}
	for _, earlier := range f.follows {
		for _, failed := range earlier.failed {
			if failed.value.Height <= to && f.inherits(earlier, failed.at) {
				f.expect(confirmedIsAvailable, !f.blocksConfirmed(failed.value), "%v is confirmed, and %v failed", to, failed.value)
			}
		}
	}
}

// resumesAt returns the lowest height that this Follow must account for.
func (f *follow) resumesAt() uint64 {
	height := f.run[0].Height
	if f.given != nil && !f.restarted {
		return min(height, f.given.Height+1)
	}
	for _, earlier := range f.follows {
		h := earlier.highest.value
		if earlier != f && f.pin.signs(h) && f.inherits(earlier, earlier.highest.at) && f.model.retired(h.key) == no {
			height = min(height, h.Height+1)
		}
	}
	return height
}

// inherits reports whether f must know what another Follow found at a moment. A stored
// checkpoint is passed over if it seems very old, and two tabs overwrite each other's.
func (f *follow) inherits(earlier *follow, found moment) bool {
	if earlier == f {
		return true
	}
	overlaps := slices.ContainsFunc(f.follows, func(other *follow) bool {
		return other != earlier && other.began <= earlier.endedAt && other.endedAt >= earlier.began
	})
	loadedSince := earlier.session == f.session || earlier.endedAt < f.opened
	return loadedSince && earlier.hasSaved(found) && !overlaps && !f.producer.misdated
}
