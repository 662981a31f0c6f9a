package sampler

import (
	"context"

	"github.com/pcmt/pcmt/core"
)

// Head returns the highest header that the relays show of the pinned chain, passing over
// any that is dated ahead. Like Header, it says what was signed, and so works above a stop.
func (c *Client) Head(ctx context.Context) (head core.Header, err error) {
	return c.loop.Head(ctx, DefaultClockTolerance)
}

// Header returns what the pinned producer signed for a height. It fails with
// ErrUnavailable if the relays differ.
func (c *Client) Header(ctx context.Context, height uint64) (core.Header, error) {
	return c.loop.Header(ctx, height)
}

// Stopped returns the stop that is in force, if any.
func (c *Client) Stopped() (Stop, bool) {
	stop := c.loop.Stopped()
	if stop == nil {
		return Stop{}, false
	}
	return publicStop(*stop), true
}
