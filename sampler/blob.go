package sampler

import (
	"context"
	"errors"
	"io"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/download"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/sampler/internal/verification"
)

// BlobOptions holds what is optional in a call to Blob.
type BlobOptions struct {
	VerifyOptions
	// Proof gets a portable inclusion proof, for verifier.Chain.Blob. It is built
	// in memory, so the blob must be within the budget.
	Proof io.Writer
}

// A Blob is one blob of a block.
type Blob struct {
	ID   blob.ID
	Data []byte
}

// Blobs is all that one block holds under a namespace. The list means something
// only if the verdict is available, and then an empty one is proved too.
type Blobs struct {
	Verdict Verdict
	Height  uint64
	Blobs   []Blob
}

// Blob answers "is this blob in an available block?". It checks the id against the
// pinned producer's header, samples the block, minds the stop, and only
// then streams the blob to w. If it goes on to return an error, or a verdict other
// than available, what it wrote is to be discarded.
//
// ErrNotFound comes with an available verdict if the block has no such blob, and
// with none if no relay has a header at that height.
//
// Calls at consecutive heights make the client work ahead, within the budget.
func (c *Client) Blob(ctx context.Context, w io.Writer, id blob.ID, options BlobOptions) (Verdict, error) {
	subject := verdict.Subject{Commitment: id.Commitment, Named: true, Height: id.Height, AtHeight: true}
	lookup := wire.GetBlobs{Namespace: id.Namespace, Index: min(max(id.Index, blob.All), blob.MaxCount-1)}
	result := c.readBlock(ctx, subject, lookup, options.VerifyOptions, func(r *download.BlobReader, header core.Header) error {
		return r.One(w, options.Proof, header, id)
	})
	return publicVerdict(result), result.Err
}

// Blobs is Blob for all of a namespace at a height. They are held in memory, so
// together they must be within the budget.
func (c *Client) Blobs(ctx context.Context, ns blob.Namespace, height uint64, options VerifyOptions) (Blobs, error) {
	blobs, result := c.blobs(ctx, ns, height, options)
	return blobs, result.Err
}

func (c *Client) blobs(ctx context.Context, ns blob.Namespace, height uint64, options VerifyOptions) (Blobs, verification.Result) {
	var all [][]byte
	subject := verdict.Subject{Height: height, AtHeight: true}
	result := c.readBlock(ctx, subject, wire.GetBlobs{Namespace: ns, Index: blob.All}, options, func(r *download.BlobReader, _ core.Header) (err error) {
		all, err = r.All(ns)
		return err
	})
	blobs := Blobs{Verdict: publicVerdict(result), Height: height}
	if result.Err != nil || result.Status != verdict.Available {
		return blobs, result
	}
	for i, data := range all {
		id := blob.ID{Height: height, Commitment: blobs.Verdict.Commitment, Namespace: ns, Index: i}
		blobs.Blobs = append(blobs.Blobs, Blob{id, data})
	}
	return blobs, result
}

// readBlock calls read only for an available block, and judges the block again afterwards.
func (c *Client) readBlock(ctx context.Context, subject verdict.Subject, lookup wire.GetBlobs, options VerifyOptions,
	read func(*download.BlobReader, core.Header) error,
) verification.Result {
	if !lookup.Namespace.Valid() {
		return verification.Result{Err: errors.New("the namespace is not valid")}
	}
	order, err := c.order(subject, options)
	if err != nil {
		return verification.Result{Err: err}
	}
	order.Lookup = &lookup
	result, block := c.loop.Verify(ctx, order, options.Progress)
	if block == nil {
		return result
	}

	openings, err := block.Openings()
	if err == nil {
		err = read(download.NewBlobReader(ctx, block, c.budget, openings), *result.Header)
	}
	return block.Close(err)
}
