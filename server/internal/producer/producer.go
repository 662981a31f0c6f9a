// Package producer gathers blobs into blocks, and encodes, stores and signs blocks.
package producer

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/verifier"
)

// One block uses every core, so a second only hides the first one's disk writes.
const parallelEncodes = 2

// BlobFormat is the format of blocks of blobs. No client that lacks it reads blobs.
const BlobFormat = 2

// Config sets up a Producer. server.Config explains the fields.
type Config struct {
	Keys []ed25519.PrivateKey // at least one
	// Chain gives the chain id and the pin. With no pin, the key is the chain's only one.
	Chain      verifier.Chain
	Format     int
	RewindTime bool
}

// A Producer extends one chain. It is safe for concurrent use.
type Producer struct {
	catalog    *catalog.Catalog
	keys       keyring
	chain      verifier.Chain
	format     int
	rewindTime bool
	encoding   chan struct{}

	signing    sync.Mutex
	clock      *steadyClock
	clockError atomic.Int64
	complaints rate.Sometimes // about the clock
}

// New refuses keys that cannot sign the catalog's next height. It signs nothing.
func New(ctx context.Context, c *catalog.Catalog, config Config) (*Producer, error) {
	p := &Producer{
		catalog: c, keys: config.Keys, chain: config.Chain, format: config.Format, rewindTime: config.RewindTime,
		encoding: make(chan struct{}, parallelEncodes),
		clock:    newSteadyClock(), complaints: rate.Sometimes{Interval: time.Minute},
	}
	if err := p.keys.check(); err != nil {
		return nil, err
	}
	pinned := p.chain.Producer != core.Hash{}
	if !pinned {
		p.chain.Producer = public(p.keys[0])
	}
	var head *core.Header
	if newest, err := c.Head(ctx); err == nil {
		head = &newest
	} else if !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	if err := p.checkKeys(head, pinned); err != nil {
		return nil, err
	}
	p.warnOfMissingKeys(heightAfter(head))
	return p, nil
}

// Chain is what a client must pin to follow this producer.
func (p *Producer) Chain() verifier.Chain { return p.chain }

// Publish encodes a block, and returns its header once that and the tree are
// durable. A block that is in the chain already keeps the header it has.
func (p *Producer) Publish(ctx context.Context, block io.Reader) (core.Header, error) {
	spool, err := p.catalog.Store.NewDraft()
	if err != nil {
		return core.Header{}, err
	}
	defer spool.Discard()
	length, err := io.Copy(spool, block)
	if err != nil {
		return core.Header{}, err
	}
	shape, err := plan.Shape(length, plan.Limits{Format: p.format})
	if err != nil {
		return core.Header{}, err
	}
	commitment, err := p.encode(ctx, shapedBlock{spool, shape})
	if err != nil {
		return core.Header{}, err
	}
	spool.Discard() // on a disk that is nearly full, the header needs this room
	return p.Sign(ctx, commitment)
}

// PublishShaped is Publish for a block that is at hand, in a shape of the caller's choice.
func (p *Producer) PublishShaped(ctx context.Context, block io.ReaderAt, shape *core.Shape) (core.Header, error) {
	commitment, err := p.encode(ctx, shapedBlock{block, shape})
	if err != nil {
		return core.Header{}, err
	}
	return p.Sign(ctx, commitment)
}

// Seal is Publish for a block of blobs. It returns their ids, in the order given.
func (p *Producer) Seal(ctx context.Context, blobs []blob.Blob) ([]blob.ID, error) {
	block, indexes, err := pack(blobs)
	if err != nil {
		return nil, err
	}
	header, err := p.PublishShaped(ctx, block.data, block.shape)
	if err != nil {
		return nil, err
	}
	ids := make([]blob.ID, len(blobs))
	for i, b := range blobs {
		ids[i] = blob.ID{Height: header.Height, Commitment: header.Commitment, Namespace: b.Namespace, Index: indexes[i]}
	}
	return ids, nil
}

// A shapedBlock is a block that is ready to encode.
type shapedBlock struct {
	data  io.ReaderAt
	shape *core.Shape
}

// pack lays blobs out as a block that no other equals, and returns the index of each.
func pack(blobs []blob.Blob) (shapedBlock, []int, error) {
	var salt [8]byte
	_, _ = rand.Read(salt[:]) // it never fails
	data, indexes, err := blob.Pack(salt, blobs)
	if err != nil {
		return shapedBlock{}, nil, err
	}
	shape, err := plan.Shape(int64(len(data)), plan.Limits{Format: BlobFormat})
	return shapedBlock{bytes.NewReader(data), shape}, indexes, err
}

// encode is storeTree, once a place among the parallel encodes is free.
func (p *Producer) encode(ctx context.Context, block shapedBlock) (core.Hash, error) {
	select {
	case p.encoding <- struct{}{}:
		defer func() { <-p.encoding }()
	case <-ctx.Done():
		return core.Hash{}, ctx.Err()
	}
	return p.storeTree(ctx, block)
}

func (p *Producer) storeTree(ctx context.Context, block shapedBlock) (core.Hash, error) {
	draft, err := p.catalog.Store.NewDraft()
	if err != nil {
		return core.Hash{}, err
	}
	defer draft.Discard()
	descriptor, err := tree.Encode(ctx, draft, block.data, block.shape, tree.EncodeOptions{})
	if err != nil {
		return core.Hash{}, err
	}
	return descriptor.Commitment(), draft.Commit(ctx, descriptor.Commitment())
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
