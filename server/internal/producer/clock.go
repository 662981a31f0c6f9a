package producer

import (
	"context"
	"time"

	"github.com/pcmt/pcmt/core"
)

// largestStep is half of what clients allow a header to be ahead.
const largestStep = time.Minute

// A steadyClock is the system's clock without its jumps forward. A header that is
// dated ahead cannot be taken back, and holds up every follower until its time
// comes, while one that is dated behind harms nobody.
type steadyClock struct {
	// read returns the system's time, and the time that has passed since some start.
	read  func() (wall time.Time, elapsed time.Duration)
	start time.Time // that start, by the last reading that was believed
}

func newSteadyClock() *steadyClock {
	start := time.Now()
	return &steadyClock{start: start.Round(0), read: func() (time.Time, time.Duration) {
		now := time.Now()
		return now.Round(0), now.Sub(start)
	}}
}

// now also returns the jump that it left out.
func (c *steadyClock) now() (now time.Time, jump time.Duration) {
	wall, elapsed := c.read()
	expected := c.start.Add(elapsed)
	step := wall.Sub(expected)
	if step > largestStep {
		return expected, step
	}
	// A jump back is obeyed but not remembered, or its correction would be a jump forward.
	if step >= -largestStep {
		c.start = c.start.Add(step)
	}
	return wall, 0
}

// date returns the time for the child of head, which may be nil, and reports any
// trouble with the clock. Callers hold p.signing.
func (p *Producer) date(head *core.Header) int64 {
	now, jump := p.clock.now()
	var lead time.Duration
	if head != nil && !p.rewindTime {
		lead = max(0, time.UnixMilli(head.Time).Sub(now))
	}
	p.clockError.Store(int64(max(jump, lead)))
	switch {
	case lead > largestStep:
		p.complaints.Do(func() {
			p.catalog.Log.Error("the chain is dated ahead of this machine's clock, and followers hold such headers back: set the clock, or if it is right, restart with --rewind-time",
				"height", head.Height, "ahead", lead.Round(time.Second))
		})
	case jump > 0:
		p.complaints.Do(func() {
			p.catalog.Log.Error("this machine's clock jumped forward, and headers are dated as if it had not: set the clock, or if it is right, restart",
				"jump", jump.Round(time.Second))
		})
	}
	if lead > 0 {
		return head.Time
	}
	return now.UnixMilli()
}

// CheckClock reports a clock that is behind the chain, before any block needs it.
func (p *Producer) CheckClock(ctx context.Context) error {
	p.signing.Lock()
	defer p.signing.Unlock()
	head, err := p.catalog.HeadOf(ctx, p.chain)
	p.date(head)
	return err
}

// ClockError is how far the system's clock had jumped forward, or was behind the
// chain, when the last header was dated.
func (p *Producer) ClockError() time.Duration { return time.Duration(p.clockError.Load()) }
