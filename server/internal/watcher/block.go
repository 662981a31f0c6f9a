package watcher

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pcmt/pcmt/core"
)

// A block is pending: its header is known, but it is neither decoded nor convicted.
type block struct {
	commitment core.Hash
	since      time.Time
	refetch    bool            // whatever the store holds of it is no good
	ctx        context.Context // ends when it stops being pending
	cancel     context.CancelFunc

	claim      atomic.Pointer[claim]
	sampled    atomic.Bool  // it has cells from clients, which cannot be fetched again
	backlogged atomic.Int32 // headers of it that are yet to be stored

	begun, tried         chan struct{} // closed as the first try starts and ends
	markBegun, markTried func()
	began                time.Time // valid once begun is closed

	decoding    sync.Mutex
	decodeCost  atomic.Int64 // nanoseconds that the last decode took
	undecodable atomic.Bool  // and has been reported so

	// storing orders the writes of its tree, and of the note that it is wanted.
	storing sync.Mutex
	noted   bool        // the store has that note
	putOff  atomic.Bool // it is no longer pending, but a restart should try again
}

// A claim is why a block is wanted.
type claim struct {
	header core.Header
	origin origin
	shown  time.Time // when last; zero if linked
}

// An origin is how a header came, in ascending order of worth.
type origin int

const (
	revived origin = iota // its block was passed over, and then sampled; anyone with an archive can do that
	adopted               // with samples, or ahead of the chain
	linked                // as the next of the chain
)

func (o origin) claim(header core.Header) *claim {
	if o == linked {
		return &claim{header: header, origin: o}
	}
	return &claim{header, o, time.Now()}
}

func newBlock(life context.Context, c *claim) *block {
	b := &block{commitment: c.header.Commitment, since: time.Now(), begun: make(chan struct{}), tried: make(chan struct{})}
	b.claim.Store(c)
	b.markBegun = sync.OnceFunc(func() { b.began = time.Now(); close(b.begun) })
	b.markTried = sync.OnceFunc(func() { b.markBegun(); close(b.tried) })
	b.ctx, b.cancel = context.WithCancel(life)
	return b
}

func (b *block) header() core.Header { return b.claim.Load().header }
func (b *block) height() uint64      { return b.claim.Load().header.Height }
func (b *block) isLinked() bool      { return b.claim.Load().origin == linked }

// renewedClaim is the block's claim, as shown again now.
func (b *block) renewedClaim() *claim {
	c := b.claim.Load()
	return c.origin.claim(c.header)
}

// byWorth puts first the block to give up first. A producer can sign any height,
// so that counts only for linked blocks, and any other lasts while it is sampled.
func byWorth(a, b *block) int {
	x, y := a.claim.Load(), b.claim.Load()
	return cmp.Or(cmp.Compare(a.rank(), b.rank()), x.shown.Compare(y.shown), cmp.Compare(x.header.Height, y.header.Height))
}

// rank is the block's origin, raised above every other by samples that only the
// producer can have made possible.
func (b *block) rank() origin {
	o := b.claim.Load().origin
	if o != revived && b.sampled.Load() {
		return o + linked
	}
	return o
}
