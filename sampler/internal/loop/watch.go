package loop

import (
	"context"
	"time"

	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/standing"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// A Vigil paces a caller's tries at one height.
type Vigil struct {
	l      *Loop
	height uint64
	hold   *headers.Hold // so that a header from one try is compared with a rival from the next

	signed       bool // a signed head has reached the height
	retryAt      time.Duration
	backoff      standing.Backoff
	failingSince time.Duration // turn.Never unless the last try found the block unavailable
}

// Vigil starts one, which the caller must end.
func (l *Loop) Vigil(height uint64) *Vigil {
	return &Vigil{l: l, height: height, failingSince: turn.Never}
}

// End lets go of the height.
func (v *Vigil) End() {
	_ = v.l.do(func() { v.hold.Release() }) // a closed client holds nothing
}

// Await returns when it is time for a try: some relay says that it has the height, and any
// pause is over. It outlasts any outage.
func (v *Vigil) Await(ctx context.Context) error {
	l := v.l
	if err := l.awaitChain(ctx); err != nil {
		return err
	}
	return l.await(ctx, func() (bool, error) {
		if v.hold == nil {
			v.hold = l.chain.Hold(v.height)
		}
		// A relay can claim a height that nobody has. The pause must not hold up the real block.
		if tip := l.chain.Tip(); !v.signed && tip != nil && tip.Height >= v.height {
			v.signed = true
			v.retryAt = 0
		}
		return l.chain.Reaches(v.height) && l.t.Reached(v.retryAt), l.chain.OtherChain()
	})
}

// Failed notes a try that gave no blobs, and reports whether the block has now been
// unavailable for a whole timeout. A failure of any other kind starts that count again.
func (v *Vigil) Failed(unavailable bool) (giveUp bool, err error) {
	t := v.l.t
	err = v.l.do(func() {
		v.retryAt = t.Now + min(v.backoff.Next(t.Patience/4, t.Jitter), t.Timeout/2)
		if !unavailable {
			v.failingSince = turn.Never
			return
		}
		v.failingSince = min(v.failingSince, t.Now)
		giveUp = t.Now >= v.failingSince+t.Timeout
	})
	return giveUp, err
}
