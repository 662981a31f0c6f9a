package sampler

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/verifier"
)

// The defaults of Config.
const (
	DefaultConfidence = 0.99
	DefaultTimeout    = 10 * time.Second
	DefaultBudget     = 16 << 20
)

// longestWait, 9 years, leaves room to add waits up.
const longestWait time.Duration = 1 << 58

func clampWait(d time.Duration) time.Duration { return min(max(d, 0), longestWait) }

// Config sets up a Client. It needs a Transport, and Relays or Watchers.
type Config struct {
	Relays    []string // http, https, ws or wss URLs
	Transport Transport
	Storage   Storage // by default, memory
	Clock     Clock   // by default, the system's

	// Confidence, between 0 and 1, is the least chance of catching a withheld block.
	Confidence float64
	// Timeout bounds the sampling of one block, or one step of a longer download.
	Timeout time.Duration
	// Budget bounds the bytes of a block's samples, of its largest fraud proof, and of what
	// is fetched ahead of need.
	Budget int64
	// MaxCrowd bounds a format 2 shape's crowd, and so how many clients its producer
	// can fool. By default it is core.DefaultMaxCrowd of the block's length.
	MaxCrowd int64

	// Chain pins the producer for Blob, Blobs, Watch, Header and Head, and makes Verify
	// mind the stop. An empty ID is core.DefaultChainID.
	Chain verifier.Chain

	// Checkpoint is a header that the caller trusts to be of that chain. A relay that
	// contradicts it settles no height. By default it is the one that Follow stored.
	Checkpoint *core.Header

	// Watchers are the relays that must vouch for a block, by having decoded all of
	// it, before it is available. They need not be in Relays too. If there are any, no
	// other relay is waited for.
	Watchers []string
	// Quorum is how many of them are enough. By default it is all.
	Quorum int

	// OnEvent receives events one at a time, in order. The client waits for it,
	// so it must not call the client.
	OnEvent func(Event)
}

// A Transport opens connections to relays.
type Transport interface {
	// Dial connects to a ws or wss URL. The context bounds only the dialling.
	Dial(ctx context.Context, url string) (Conn, error)
}

// A Conn carries whole binary messages. Send and Receive are each called from
// one goroutine. Close interrupts both.
type Conn interface {
	Send(message []byte) error
	// Receive must fail rather than return more than wire.MaxMessage bytes.
	Receive() ([]byte, error)
	Close() error
}

// Storage keeps small records durably. Several clients may share one. The client
// gives up on a call when its context ends.
type Storage interface {
	// Load returns nil if there is no such record. Keys are lower-case hex.
	Load(ctx context.Context, shelf Shelf, key string) ([]byte, error)
	// Swap atomically stores value if the record is still old, or is absent and
	// old is nil. It reports whether it did.
	Swap(ctx context.Context, shelf Shelf, key string, old, value []byte) (bool, error)
}

// A Shelf is a class of records. To keep it within Limit records, a Storage drops
// those that were written longest ago.
type Shelf struct {
	Name  string
	Limit int
}

// A Clock tells the time and sets timers. No timer lies on the path to a verdict
// unless a relay stalls or is busy.
type Clock interface {
	Now() time.Time
	AfterFunc(d time.Duration, f func()) (stop func() bool)
}

type systemClock struct{}

func (systemClock) Now() time.Time { return time.Now() }

func (systemClock) AfterFunc(d time.Duration, f func()) func() bool { return time.AfterFunc(d, f).Stop }

func (c Config) withDefaults() Config {
	if c.Storage == nil {
		c.Storage = &memoryStorage{}
	}
	if c.Clock == nil {
		c.Clock = systemClock{}
	}
	if c.OnEvent == nil {
		c.OnEvent = func(Event) {}
	}
	if c.Checkpoint != nil {
		c.Checkpoint = new(*c.Checkpoint) // the caller's may change
	}
	c.Confidence = cmp.Or(c.Confidence, DefaultConfidence)
	c.Timeout = min(cmp.Or(c.Timeout, DefaultTimeout), longestWait)
	c.Budget = cmp.Or(c.Budget, DefaultBudget)
	c.Chain.ID = cmp.Or(c.Chain.ID, core.DefaultChainID)
	return c
}

func (c Config) pinned() bool { return c.Chain.Producer != [32]byte{} }

func (c Config) check() error {
	switch {
	case len(c.Relays)+len(c.Watchers) == 0:
		return errors.New("at least one relay is needed")
	case c.Transport == nil:
		return errors.New("a transport is needed")
	case c.Timeout < 0 || c.Budget < 0 || c.MaxCrowd < 0:
		return errors.New("the timeout, the budget and the crowd limit must be positive")
	case c.Quorum < 0:
		return errors.New("the quorum must be positive")
	case c.Checkpoint != nil && !c.pinned():
		return errors.New("a checkpoint needs a producer to be pinned")
	}
	return cmp.Or(checkConfidence(c.Confidence), core.CheckChainID(c.Chain.ID), checkCheckpoint(c.Chain, c.Checkpoint))
}

func checkCheckpoint(chain verifier.Chain, checkpoint *core.Header) error {
	if checkpoint == nil {
		return nil
	}
	if err := chain.Header(*checkpoint); err != nil {
		return fault.New("unusable checkpoint: ", err)
	}
	return nil
}

func checkConfidence(confidence float64) error {
	// The second test also refuses NaN, and what is too small to need any sample.
	if confidence < 1 && 1-confidence < 1 {
		return nil
	}
	return errors.New("confidence must lie between 0 and 1, like 0.99")
}
