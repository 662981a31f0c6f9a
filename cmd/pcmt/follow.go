package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/sampler"
)

type followCommand struct {
	chainFlags       `embed:""`
	Window           int           `default:"16" placeholder:"N" help:"Sample this many blocks, counting down from the head (default: ${default})."`
	ClockTolerance   time.Duration `default:"2m" placeholder:"D" help:"Hold back a header dated further ahead than this (default: ${default})."`
	MaxCheckpointAge time.Duration `default:"336h" placeholder:"D" help:"Do not go on from a checkpoint this much older than the head (default: ${default})."`
	clientFlags      `embed:""`
	samplingFlags    `embed:""`
	JSON             bool `help:"Print JSON."`
}

func (*followCommand) Help() string {
	return "It goes on from --checkpoint, or else from the one that it stored, or else starts a window below the head. A stop event takes back every verdict from its height up."
}

func (c *followCommand) Validate() error {
	if c.Window < 1 || c.Window > sampler.MaxWindow {
		return fmt.Errorf("--window must be 1 to %d", sampler.MaxWindow)
	}
	if c.MaxCheckpointAge == 0 {
		return errors.New("--max-checkpoint-age must be more than 0")
	}
	return nil
}

func (c *followCommand) Run(ctx context.Context) error {
	options := c.followOptions()
	options.Checkpoint = c.checkpoint()
	options.MaxCheckpointAge = c.MaxCheckpointAge
	options.Window = c.Window
	options.FraudWait = c.FraudWait
	options.ClockTolerance = max(c.ClockTolerance, time.Nanosecond) // to the client, 0 means the default
	return c.keepUp(ctx, c.pinned(c.sampling()), c.print, func(ctx context.Context, client *sampler.Client) error {
		return client.Follow(ctx, options)
	})
}

func (c *followCommand) print(event sampler.Event) (err error) {
	switch record, line := describeEvent(event); {
	case record == nil:
	case c.JSON:
		err = cli.PrintJSON(record)
	default:
		_, err = fmt.Println(line)
	}
	return err
}
