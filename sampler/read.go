package sampler

import (
	"cmp"
	"context"
	"io"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/download"
)

// ReadOptions holds what is optional in a call to Read.
type ReadOptions struct {
	Offset int64
	Length *int64 // nil reads to the end of the block
	// Progress counts the bytes that have been written.
	Progress func(done, total int64)
}

// Read writes a range of a block to w, each byte verified against the commitment
// first. If the relays lack part of the range, it decodes the whole block, as long
// as that is within the budget. It refuses a convicted block, but does not sample,
// so it succeeds on one that others cannot get. Blob does both.
func (c *Client) Read(ctx context.Context, w io.Writer, commitment core.Hash, options ReadOptions) error {
	source, err := c.loop.Describe(ctx, commitment, false)
	if err != nil {
		return err
	}
	span, err := options.span(source.Descriptor().Shape.Length())
	if err != nil {
		return err
	}
	return download.NewReader(ctx, source, c.budget).Copy(w, span, options.Progress)
}

func (o ReadOptions) span(blockLength int64) (blob.Span, error) {
	if o.Offset < 0 || o.Offset > blockLength {
		return blob.Span{}, fault.New(ErrOutOfRange, ": offset ", o.Offset, " is outside the block, which has ", blockLength, " bytes")
	}
	length := *cmp.Or(o.Length, new(blockLength-o.Offset))
	if length < 0 || length > blockLength-o.Offset {
		return blob.Span{}, fault.New(ErrOutOfRange, ": ", length, " bytes from offset ", o.Offset, " do not fit the block, which has ", blockLength)
	}
	return blob.Span{Offset: o.Offset, Length: length}, nil
}

// Descriptor returns the descriptor that a commitment binds, once the relays have had a
// short while to offer a proof against it.
func (c *Client) Descriptor(ctx context.Context, commitment core.Hash) (core.Descriptor, error) {
	source, err := c.loop.Describe(ctx, commitment, false)
	return source.Descriptor(), err
}
