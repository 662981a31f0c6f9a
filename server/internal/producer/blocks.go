package producer

import (
	"context"
	"crypto/rand"
	"hash/crc32"
	"io"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/core/tree"
)

// A shapedBlock is a block that is ready to encode.
type shapedBlock struct {
	data  io.ReaderAt
	shape *core.Shape
}

// Publish encodes a block, and returns its header once that and the tree are
// durable. A block that is in the chain already keeps the header it has.
func (p *Producer) Publish(ctx context.Context, upload io.Reader) (core.Header, error) {
	spool, err := p.catalog.Store.NewDraft()
	if err != nil {
		return core.Header{}, err
	}
	defer spool.Discard()
	checksum := crc32.New(castagnoli)
	length, err := io.Copy(io.MultiWriter(checksum, spool), upload)
	if err != nil {
		return core.Header{}, err
	}
	commitment, err := p.inTurn(ctx, func() (core.Hash, error) {
		shape, err := p.shapeOf(ctx, spool, length)
		if err != nil {
			return core.Hash{}, err
		}
		block := shapedBlock{spool, shape}
		return p.storeTree(ctx, block, func() error { return checkFile(block, checksum.Sum32()) })
	})
	if err != nil {
		return core.Header{}, err
	}
	spool.Discard() // on a disk that is nearly full, the header needs this room
	return p.Sign(ctx, commitment)
}

// PublishShaped is Publish for a block that is at hand, in a shape of the caller's choice.
func (p *Producer) PublishShaped(ctx context.Context, block io.ReaderAt, shape *core.Shape) (core.Header, error) {
	commitment, err := p.inTurn(ctx, func() (core.Hash, error) {
		return p.storeTree(ctx, shapedBlock{block, shape}, func() error { return nil }) // the caller's bytes are the original
	})
	if err != nil {
		return core.Header{}, err
	}
	return p.Sign(ctx, commitment)
}

// Seal is Publish for a block of blobs. It returns their ids, in the order given.
func (p *Producer) Seal(ctx context.Context, blobs []blob.Blob) ([]blob.ID, error) {
	received := make([]receivedBlob, len(blobs))
	for i, b := range blobs {
		received[i] = receive(b)
	}
	return p.seal(ctx, received)
}

func (p *Producer) seal(ctx context.Context, blobs []receivedBlob) ([]blob.ID, error) {
	commitment, err := p.inTurn(ctx, func() (core.Hash, error) { return p.storeBlobs(ctx, blobs) })
	if err != nil {
		return nil, err
	}
	header, err := p.Sign(ctx, commitment)
	if err != nil {
		return nil, err
	}
	ids := make([]blob.ID, len(blobs))
	counts := map[blob.Namespace]int{}
	for i, b := range blobs {
		ids[i] = blob.ID{Height: header.Height, Commitment: commitment, Namespace: b.Namespace, Index: counts[b.Namespace]}
		counts[b.Namespace]++
	}
	return ids, nil
}

// inTurn runs work that stores a tree, once a place among the parallel encodes is
// free, and again if the tree fails its check.
func (p *Producer) inTurn(ctx context.Context, work func() (core.Hash, error)) (commitment core.Hash, err error) {
	select {
	case p.encoding <- struct{}{}:
		defer func() { <-p.encoding }()
	case <-ctx.Done():
		return core.Hash{}, ctx.Err()
	}
	err = p.twice(func() error {
		commitment, err = work()
		return err
	})
	return commitment, err
}

// storeBlobs lays blobs out as a block that no other equals, and stores its tree.
func (p *Producer) storeBlobs(ctx context.Context, received []receivedBlob) (core.Hash, error) {
	blobs := make([]blob.Blob, len(received))
	for i, b := range received {
		blobs[i] = b.Blob
	}
	var salt [8]byte
	_, _ = rand.Read(salt[:]) // it never fails
	data, _, err := p.steps.pack(salt, blobs)
	if err != nil {
		return core.Hash{}, err
	}
	shape, err := plan.Shape(int64(len(data)), plan.Limits{Format: BlobFormat})
	if err != nil {
		return core.Hash{}, err
	}
	return p.storeTree(ctx, shapedBlock{tree.Buffer(data), shape}, func() error { return checkBlobs(data, received) })
}

// storeTree encodes a block, and keeps the tree only if it is correct. The block is
// checked last, so that the check also covers whatever changed it meanwhile.
func (p *Producer) storeTree(ctx context.Context, block shapedBlock, checkBlock func() error) (core.Hash, error) {
	draft, err := p.catalog.Store.NewDraft()
	if err != nil {
		return core.Hash{}, err
	}
	defer draft.Discard()
	descriptor, err := p.steps.encode(ctx, draft, block.data, block.shape, tree.EncodeOptions{})
	if err != nil {
		return core.Hash{}, err
	}
	commitment := descriptor.Commitment()
	if err := checkTree(ctx, draft, commitment, block); err != nil {
		return core.Hash{}, err
	}
	if err := checkBlock(); err != nil {
		return core.Hash{}, err
	}
	return commitment, draft.Commit(ctx, commitment)
}

// Import is Publish for a tree file, which it stores as it is, damaged or
// dishonest, in place of any other copy.
func (p *Producer) Import(ctx context.Context, file io.ReaderAt, size int64) (core.Header, error) {
	descriptor, err := tree.ReadDescriptor(file)
	if err != nil {
		return core.Header{}, err
	}
	draft, err := p.catalog.Store.NewDraft()
	if err != nil {
		return core.Header{}, err
	}
	defer draft.Discard()
	if _, err := io.Copy(draft, io.NewSectionReader(file, 0, size)); err != nil {
		return core.Header{}, err
	}
	if err := draft.Commit(ctx, descriptor.Commitment()); err != nil {
		return core.Header{}, err
	}
	return p.Sign(ctx, descriptor.Commitment())
}
