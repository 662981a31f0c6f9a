// Package producer gathers blobs into blocks, and encodes, stores and signs blocks.
package producer

import (
	"context"
	"crypto/ed25519"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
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
	steps      steps
	encoding   chan struct{}
	held       atomic.Bool

	signing    sync.Mutex
	clock      *steadyClock
	clockError atomic.Int64
	complaints rate.Sometimes // about the clock
}

// steps make what the producer checks. Tests put faulty ones in their place.
type steps struct {
	pack   func(salt [8]byte, blobs []blob.Blob) ([]byte, []int, error)
	encode func(context.Context, io.WriterAt, io.ReaderAt, *core.Shape, tree.EncodeOptions) (core.Descriptor, error)
	sign   func(key ed25519.PrivateKey, message []byte) []byte
}

// New refuses keys that cannot sign the catalog's next height. It signs nothing.
func New(ctx context.Context, c *catalog.Catalog, config Config) (*Producer, error) {
	p := &Producer{
		catalog: c, keys: config.Keys, chain: config.Chain, format: config.Format, rewindTime: config.RewindTime,
		steps:    steps{blob.Pack, tree.Encode, ed25519.Sign},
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
	if err := p.checkKeys(ctx, head, pinned); err != nil {
		return nil, err
	}
	p.warnOfMissingKeys(heightAfter(head))
	return p, nil
}

// Chain is what a client must pin to follow this producer.
func (p *Producer) Chain() verifier.Chain { return p.chain }
