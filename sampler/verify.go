package sampler

import (
	"cmp"
	"context"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/sampler/internal/verification"
)

// VerifyOptions holds what is optional in a call to Verify.
type VerifyOptions struct {
	// Confidence replaces the client's. A block keeps the highest it was ever asked for.
	Confidence float64
	// FraudWait is how long to listen for a fraud proof after a block's samples have first
	// opened. It comes on top of the timeout. Config.Watchers takes its place.
	FraudWait time.Duration
	// Progress counts the cells that have been verified.
	Progress func(done, total int64)
}

// Verify samples a block. What the relays do or fail to do gives a verdict. An
// error means that the client could not go on: the context ended, the shape is
// over budget, or the draw could not be saved.
//
// Later evidence can still overturn the verdict; watch Config.OnEvent for that.
// Verify does not ask who made the block: Blob and Blobs do.
func (c *Client) Verify(ctx context.Context, commitment core.Hash, options VerifyOptions) (Verdict, error) {
	order, err := c.order(verdict.Subject{Commitment: commitment, Named: true}, options)
	if err != nil {
		return Verdict{}, err
	}
	result, _ := c.loop.Verify(ctx, order, options.Progress)
	if result.Err != nil {
		return Verdict{}, result.Err
	}
	return publicVerdict(result), nil
}

func (c *Client) order(subject verdict.Subject, options VerifyOptions) (verification.Order, error) {
	order := verification.Order{
		Subject:    subject,
		Confidence: cmp.Or(options.Confidence, c.confidence),
		FraudWait:  clampWait(options.FraudWait),
	}
	return order, checkConfidence(order.Confidence)
}
