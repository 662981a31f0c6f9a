package producer

import (
	"context"
	"io"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/core/tree"
)

// blobsMagic begins a block of blobs, as docs/blobs.md says.
const blobsMagic = "PCMB"

// shapeOf chooses the shape for a published block. That follows from --format, unless
// the chain has the block in the other format, and it must not get a second height:
// because its tree is lost, and this restores it, or because its blobs would appear twice.
func (p *Producer) shapeOf(ctx context.Context, data io.ReaderAt, length int64) (*core.Shape, error) {
	otherFormat := 2
	if p.format == 2 {
		otherFormat = 1
	}
	usual, err := plan.Shape(length, plan.Limits{Format: p.format})
	if err != nil {
		return nil, err
	}
	other, err := plan.Shape(length, plan.Limits{Format: otherFormat})
	if err != nil {
		return nil, err
	}
	if other.String() == usual.String() {
		return usual, nil
	}

	// A lost tree takes its shape with it, so only encoding finds the commitment.
	descriptor, err := tree.Encode(ctx, nowhere{}, data, other, tree.EncodeOptions{})
	if err != nil {
		return nil, err
	}
	header, err := p.catalog.StoredHeaderOf(ctx, descriptor.Commitment())
	switch {
	case err != nil:
		return nil, err
	case header == nil:
		return usual, nil
	case holdsBlobs(data):
		return other, nil
	}
	lost, err := p.isLost(ctx, header.Commitment, shapedBlock{data, other})
	if lost {
		return other, nil
	}
	return usual, err
}

type nowhere struct{}

func (nowhere) WriteAt(p []byte, _ int64) (int, error) { return len(p), nil }

func holdsBlobs(block io.ReaderAt) bool {
	start := make([]byte, len(blobsMagic))
	n, _ := block.ReadAt(start, 0)
	return string(start[:n]) == blobsMagic
}

// isLost reports whether the store cannot give a block's whole tree just now.
func (p *Producer) isLost(ctx context.Context, commitment core.Hash, block shapedBlock) (bool, error) {
	file, err := p.catalog.OpenTree(ctx, commitment)
	if err == nil {
		defer file.Close()
		err = checkTree(ctx, file, commitment, block)
	}
	if ctx.Err() != nil {
		return false, ctx.Err()
	}
	return err != nil, nil
}
