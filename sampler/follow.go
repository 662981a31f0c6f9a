package sampler

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/chain"
	"github.com/pcmt/pcmt/sampler/internal/track"
	"github.com/pcmt/pcmt/verifier"
)

// The defaults of FollowOptions.
const (
	DefaultWindow           = 16
	DefaultClockTolerance   = 2 * time.Minute
	DefaultMaxCheckpointAge = 14 * 24 * time.Hour
)

// MaxWindow is the most blocks that Follow samples below the head.
const MaxWindow = chain.MaxBacklog

// FollowOptions says which chain to follow, and from where.
type FollowOptions struct {
	Producer [32]byte           // the Ed25519 public key
	ChainID  string             // by default, core.DefaultChainID
	Later    verifier.LaterKeys // as in verifier.Chain

	// Checkpoint is a header to go on from. Without it, the client goes on from
	// the one that it stored, or else starts a window below the head.
	Checkpoint *core.Header
	// Window is how many blocks, counting down from the head, are sampled.
	Window int
	// Archive is for a full node: report every header from Checkpoint or from
	// height 0, and neither sample nor store anything.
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
	window, pinned := cmp.Or(o.Window, DefaultWindow), verifier.Chain{Producer: o.Producer, ID: cmp.Or(o.ChainID, core.DefaultChainID), Later: o.Later}
	options := track.Options{
		Pinned: pinned, Window: uint64(window), Archive: o.Archive,
		Tolerance: cmp.Or(o.ClockTolerance, DefaultClockTolerance), MaxAge: cmp.Or(o.MaxCheckpointAge, DefaultMaxCheckpointAge),
	}
	err := core.CheckChainID(pinned.ID)
	switch {
	case err != nil:
	case window < 1 || window > MaxWindow:
		err = fault.New("the window must be 1 to ", MaxWindow, " blocks")
	case c.pinned() && pinned != c.config.Chain:
		err = errors.New("the client is pinned to another chain")
	case o.Checkpoint != nil && pinned.Header(*o.Checkpoint) != nil:
		err = fault.New("unusable checkpoint: ", pinned.Header(*o.Checkpoint))
	case !o.Archive:
		options.Checkpoint, options.Convicted, err = c.loadCheckpoint(ctx, pinned)
	}
	if err != nil {
		return err
	}
	if o.Checkpoint != nil {
		options.Checkpoint, options.Given = new(*o.Checkpoint), true
	}
	f := &follower{loop: c.loop, fraudWait: o.FraudWait}
	closed := c.call(ctx, nil, func(j *job) bool {
		err = f.step(j, options)
		return err != nil
	})
	// Whoever starts another client next must find the checkpoint.
	c.awaitWrites(func() bool { return !c.loop.unsaved() })
	return cmp.Or(closed, err)
}

// Confirmed returns the height up to which every block that Follow has sampled is
// available, at the client's confidence. A conviction can lower it.
func (c *Client) Confirmed() (height uint64, ok bool) {
	_ = c.await(context.Background(), func() (bool, error) {
		if f := c.loop.following; f != nil && f.follower != nil {
			height, ok = f.follower.confirmed.Height, !f.follower.confirmed.None
		}
		return true, nil
	})
	return height, ok
}
