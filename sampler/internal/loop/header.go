package loop

import (
	"context"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/hearing"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// A heightHearing hears the relays on one height, for a call that is about no block.
type heightHearing struct {
	*hearing.Hearing
	q sampling.Inquiry
}

// hearOn runs one on a caller's goroutine, and then has conclude read it on the loop.
func (l *Loop) hearOn(ctx context.Context, height uint64, conclude func(*heightHearing) error) error {
	if err := l.awaitChain(ctx); err != nil {
		return err
	}
	var h *heightHearing
	var err error
	closed := l.call(ctx, nil, func(j *job) (done bool) {
		if h == nil {
			h = &heightHearing{}
			h.q.Begin(l.t)
			h.Hearing = hearing.New(l.t, &h.q)
			h.Book = l.chain.Book
			h.Lookup = l.chain.LookUp(l.t, height)
		}
		h.Step(l.t)
		switch {
		case j.interrupted != nil:
			err = j.interrupted
		case h.HeardAwaited(l.t):
			err = conclude(h)
		default:
			return false
		}
		h.Lookup.Release()
		return true
	})
	if closed != nil {
		return closed
	}
	return err
}

// Header settles a height. It says what was signed, and so works above a stop.
func (l *Loop) Header(ctx context.Context, height uint64) (header core.Header, err error) {
	err = l.hearOn(ctx, height, func(h *heightHearing) error {
		if err := h.Missing(l.t); err != nil {
			return err
		}
		// If every relay has gone, the hearing ended before the others could answer.
		if !h.Any() || h.q.Deserted(l.t) {
			return l.failure(&h.q, h.Reason(l.t))
		}
		if reason := h.Unsettled(l.t); reason != "" {
			return fault.New(errs.ErrUnavailable, ": ", reason) // a head is an answer, though it came before the call
		}
		header = *h.Lookup.Header()
		return nil
	})
	return header, err
}

// Head returns the highest header that is not dated further ahead than is tolerated.
func (l *Loop) Head(ctx context.Context, tolerance time.Duration) (head core.Header, err error) {
	// A relay answers in order, so its "none" comes after any head that is on its way.
	const aboveEveryHead = 1 << 62
	var misdated error
	err = l.hearOn(ctx, aboveEveryHead, func(h *heightHearing) error {
		tip := l.chain.Tip()
		if tip == nil || !h.Any() {
			return l.noHead(h)
		}
		head = *tip
		misdated = headers.CheckDate(l.t, head, tolerance)
		return nil
	})
	if err != nil || misdated == nil {
		return head, err
	}
	return l.lastTimely(ctx, head.Height, tolerance, misdated)
}

func (l *Loop) noHead(h *heightHearing) error {
	if err := l.chain.OtherChain(); err != nil {
		return err
	}
	if !h.Any() {
		return l.failure(&h.q, h.Reason(l.t))
	}
	for r, name := range l.t.Names {
		if err := l.chain.Astray(r); err != nil {
			return fault.New(errs.ErrUnavailable, ": ", name, ": ", err)
		}
	}
	for r := range l.relays {
		if l.chain.Head(r) != nil {
			return fault.New(errs.ErrUnavailable, ": no relay has reached the key that signs from height ", l.chain.KeyFrom())
		}
	}
	return fault.New(errs.ErrNotFound, ": the chain has no block yet")
}

// lastTimely looks through one batch of the headers below a misdated head.
func (l *Loop) lastTimely(ctx context.Context, head uint64, tolerance time.Duration, misdated error) (found core.Header, err error) {
	var holds []*headers.Hold
	deadline := turn.Never
	defer l.post(func() {
		for _, hold := range holds {
			hold.Release()
		}
	})
	err = l.await(ctx, func() (bool, error) {
		if deadline == turn.Never {
			deadline = l.t.Now + l.t.Timeout
			for height := head - min(head, headers.PerRequest); height < head; height++ {
				holds = append(holds, l.chain.Query(height))
			}
		}
		for i := len(holds) - 1; i >= 0; i-- {
			h := holds[i].Header()
			if h == nil && !l.t.Reached(deadline) {
				return false, nil
			}
			if h != nil && headers.CheckDate(l.t, *h, tolerance) == nil {
				found = *h
				return true, nil
			}
		}
		return true, fault.New(errs.ErrUnavailable, ": ", misdated)
	})
	return found, err
}
