package sampler

import (
	"context"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/download"
	"github.com/pcmt/pcmt/verifier"
)

// Describe is Descriptor for a full node, which judges the block for itself. It asks for a
// proof only if no relay has the descriptor.
func (c *Client) Describe(ctx context.Context, commitment core.Hash) (core.Descriptor, error) {
	source, err := c.loop.Describe(ctx, commitment, true)
	return source.Descriptor(), err
}

// A Collector keeps verified openings. A *verifier.Pool is one.
type Collector interface {
	Has(core.Cell) bool
	Add(*verifier.Opened) error
}

// Collect downloads enough of a block to decode it, as a full node does: the data
// cells, and other cells only to make up for those that the relays lack. It skips
// what pool has. It returns nil once there is nothing more to ask for, so only
// decoding tells whether that was enough.
func (c *Client) Collect(ctx context.Context, descriptor core.Descriptor, pool Collector) error {
	return download.Collect(c.loop.Download(ctx, descriptor), pool)
}

// Spread hands a fraud proof to every relay, and says which did not take it.
func (c *Client) Spread(ctx context.Context, proof []byte) error { return c.loop.Spread(ctx, proof) }

// KeptFrom returns the height below which every relay says that it has pruned its
// trees. That is their word, and proves nothing. It is 0 if any relay does not say.
func (c *Client) KeptFrom(ctx context.Context) (uint64, error) { return c.loop.KeptFrom(ctx) }
