package sampler

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/loop"
	"github.com/pcmt/pcmt/sampler/internal/run"
	"github.com/pcmt/pcmt/verifier"
)

// The defaults of FollowOptions.
const (
	DefaultWindow           = 16
	DefaultClockTolerance   = 2 * time.Minute
	DefaultMaxCheckpointAge = 14 * 24 * time.Hour
)

// MaxWindow is the most blocks that Follow samples below the head.
const MaxWindow = run.MaxBacklog

// FollowOptions says which chain to follow, and from where.
type FollowOptions struct {
	Producer [32]byte           // the Ed25519 public key
	ChainID  string             // by default, core.DefaultChainID
	Later    verifier.LaterKeys // as in verifier.Chain

	// Checkpoint is a header to go on from. Without it, the client goes on from
	// Config.Checkpoint or the one that it stored, or else starts a window below the head.
	Checkpoint *core.Header
	// Window is how many blocks, counting down from the head, are sampled.
	Window int
	// Archive is for a full node: report every header from Checkpoint or from
	// height 0, and neither sample nor store a checkpoint.
	Archive bool

	// FraudWait is as in VerifyOptions.
	FraudWait time.Duration
	// ClockTolerance is how far ahead of this machine's clock a header may be.
	ClockTolerance time.Duration
	// MaxCheckpointAge is how much older than the head a checkpoint may be. Past
	// it, a stored one is passed over and a given one is an error.
	MaxCheckpointAge time.Duration
}

// Follow tracks a producer's chain and samples its blocks, reporting through
// Config.OnEvent, until the context ends. It outlasts any outage, and fills the
// gap afterwards. It gives up only if the checkpoint is unusable, or if every
// relay serves another chain from the start. A client follows one chain at a time.
func (c *Client) Follow(ctx context.Context, o FollowOptions) error {
	pin := verifier.Chain{Producer: o.Producer, ID: cmp.Or(o.ChainID, core.DefaultChainID), Later: o.Later}
	window := cmp.Or(o.Window, DefaultWindow)
	checkpoint := cmp.Or(o.Checkpoint, c.checkpoint)
	if err := core.CheckChainID(pin.ID); err != nil {
		return err
	}
	if window < 1 || window > MaxWindow {
		return fault.New("the window must be 1 to ", MaxWindow, " blocks")
	}
	if c.pin != nil && pin != *c.pin {
		return errors.New("the client is pinned to another chain")
	}
	if err := checkCheckpoint(pin, checkpoint); err != nil {
		return err
	}

	options := run.Options{
		Window:    uint64(window),
		Archive:   o.Archive,
		Tolerance: cmp.Or(o.ClockTolerance, DefaultClockTolerance),
		MaxAge:    cmp.Or(o.MaxCheckpointAge, DefaultMaxCheckpointAge),
	}
	if checkpoint != nil {
		options.Checkpoint = new(*checkpoint)
		options.Given = true
	}
	return c.loop.Follow(ctx, loop.FollowOrder{Options: options, Pin: pin, Confidence: c.confidence, FraudWait: clampWait(o.FraudWait)})
}

// Confirmed returns the height up to which every block that Follow has sampled is
// available, at the client's confidence. It passes a height that was not sampled only after
// a Skipped event, and one that failed only once its key is retired, or the caller gives a
// higher checkpoint. A stop can lower it.
func (c *Client) Confirmed() (height uint64, ok bool) {
	confirmed := c.loop.Confirmed()
	return confirmed.Height, !confirmed.None
}
