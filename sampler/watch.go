package sampler

import (
	"context"
	"errors"
	"iter"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/internal/fault"
)

// Watch gives what each block holds under a namespace, in order from a height, and
// waits for new ones. It outlasts any outage. A block that stays unavailable for a whole
// timeout comes with that verdict and no blobs, and the next one follows. So does, at once,
// one that is convicted, pruned, over budget, or at or above a stop. An error ends it.
func (c *Client) Watch(ctx context.Context, ns blob.Namespace, from uint64, options VerifyOptions) iter.Seq2[Blobs, error] {
	return func(yield func(Blobs, error) bool) {
		var last Verdict
		for height := from; ; height++ {
			block, err := c.watchHeight(ctx, ns, height, options)
			if err == nil && !follows(last, block.Verdict) {
				block = Blobs{Height: height}
				err = fault.New(ErrWrongBlock, ": the producer signed another parent for block ", height, " than the one before it")
			}
			if !yield(block, err) || err != nil {
				return
			}
			last = block.Verdict
		}
	}
}

// follows is false if two available blocks do not link. One key cannot sign that without a
// stop, but a new key may go on from another branch than the one that the caller was given.
func follows(parent, child Verdict) bool {
	bothAvailable := parent.Status == StatusAvailable && child.Status == StatusAvailable
	return !bothAvailable || child.Header.Parent == parent.Header.Hash()
}

// watchHeight tries a height until there is something to say.
func (c *Client) watchHeight(ctx context.Context, ns blob.Namespace, height uint64, options VerifyOptions) (Blobs, error) {
	vigil := c.loop.Vigil(height)
	defer vigil.End()
	for {
		if err := vigil.Await(ctx); err != nil {
			return Blobs{Height: height}, err
		}
		block, result := c.blobs(ctx, ns, height, options)
		status := block.Verdict.Status
		switch err := result.Err; {
		case errors.Is(err, ErrOverBudget), errors.Is(err, blob.ErrVersion):
			block.Verdict.Status = StatusUnavailable
			block.Verdict.Reason = err.Error()
			return block, nil
		case err != nil && !errors.Is(err, ErrNotFound):
			return block, err
		}

		// With no header, there may be no such block yet, whatever a relay's head says.
		hasHeader := block.Verdict.Header != nil || block.Verdict.Commitment != core.Hash{}
		final := status == StatusAvailable || status == StatusFraud || result.Stop != nil || result.Pruned
		if hasHeader && final {
			return block, nil
		}
		giveUp, err := vigil.Failed(hasHeader && status == StatusUnavailable)
		if giveUp || err != nil {
			return block, err
		}
	}
}
