package loop

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/sampler/internal/verification"
	"github.com/pcmt/pcmt/verifier"
)

// Verify gives a verdict. If the order has a lookup and the verdict is available, it also
// returns the block to read it from, which the caller must close.
func (l *Loop) Verify(ctx context.Context, order verification.Order, onProgress func(done, total int64)) (verification.Result, *Block) {
	// A conviction outranks a failure here too, so the verification still looks for one.
	var failure error
	if l.config.Pin != nil {
		failure = l.awaitChain(ctx)
	} else if order.AtHeight {
		return verification.Result{Err: errNoPin}, nil
	}

	var v *verification.Verification
	var result verification.Result
	reported := 0
	closed := l.call(ctx, onProgress, func(j *job) (done bool) {
		if v == nil {
			v = l.beginVerification(order)
		}
		if cause := cmp.Or(failure, j.interrupted); cause != nil {
			v.Interrupt(cause)
		}
		done = v.Step(l.t)
		if opened, total := v.Progress(); opened != reported {
			reported = opened
			j.report(progress{opened, total})
		}
		if done {
			result = l.conclude(v)
		}
		return done
	})
	if closed != nil {
		return verification.Result{Err: closed}, nil
	}
	if !isRead(order, result) {
		return result, nil
	}
	return result, &Block{Download: Download{l, ctx, &v.Inquiry, v.Inquiry.Descriptor}, v: v}
}

func (l *Loop) beginVerification(order verification.Order) *verification.Verification {
	if order.Lookup != nil && l.chain.loading == loaded {
		if begun := l.desk.Take(l.t, order); begun != nil {
			return begun
		}
	}
	return verification.Start(l.t, client{l}, order)
}

func (l *Loop) conclude(v *verification.Verification) verification.Result {
	if v.Result.Err == nil {
		l.publish(v.Result, false)
	}
	if !isRead(v.Order, v.Result) {
		v.Release()
	}
	return v.Result
}

func isRead(order verification.Order, result verification.Result) bool {
	return order.Lookup != nil && result.Status == verdict.Available
}

// A Block is an available one whose blobs are being read. Its height stays held meanwhile.
type Block struct {
	Download
	v *verification.Verification
}

// Openings returns the cells that have been verified so far.
func (b *Block) Openings() (openings []*verifier.Opened, err error) {
	err = b.await(func() (ready bool, _ error) {
		openings, ready = b.v.Openings(b.l.t)
		return ready, nil
	})
	return openings, err
}

// Close judges the block again, since evidence may have come during the download. It takes
// the download's error, and turns that into the verdict if the relays are to blame.
func (b *Block) Close(failure error) (result verification.Result) {
	closed := b.l.do(func() {
		result = b.v.Result
		result.Bytes = b.v.Bytes()
		result.Verdict = b.v.Revised()
		if result.Status == verdict.Available && failure != nil {
			b.explain(&result, failure)
		}
		b.v.Release()
	})
	if closed != nil {
		return verification.Result{Err: closed}
	}
	return result
}

func (b *Block) explain(result *verification.Result, failure error) {
	switch {
	case errors.Is(failure, errs.ErrUnavailable):
		result.Verdict = b.v.Undelivered(true, reasonIn(failure, errs.ErrUnavailable))
	case errors.Is(failure, errs.ErrUnreachable):
		result.Verdict = b.v.Undelivered(false, reasonIn(failure, errs.ErrUnreachable))
	case errors.Is(failure, errs.ErrNotFound):
		result.Err = failure // and the verdict stands, since it is what proves that
	default:
		*result = verification.Result{Err: failure, Finding: result.Finding}
	}
}

func reasonIn(failure, kind error) string {
	return strings.TrimPrefix(failure.Error(), kind.Error()+": ")
}
