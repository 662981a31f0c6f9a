package main

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler"
)

type followCommand struct {
	chainFlags       `embed:""`
	Checkpoint       *checkpoint   `placeholder:"HEX" help:"Go on from this header: the \"encoded\" of a header event (default: the stored one, or else the head)."`
	Window           int           `default:"16" placeholder:"N" help:"Sample this many blocks, counting down from the head (default: ${default})."`
	ClockTolerance   time.Duration `default:"2m" placeholder:"D" help:"Hold back a header dated further ahead than this (default: ${default})."`
	MaxCheckpointAge time.Duration `default:"336h" placeholder:"D" help:"Do not go on from a checkpoint this much older than the head (default: ${default})."`
	clientFlags      `embed:""`
	samplingFlags    `embed:""`
	JSON             bool `help:"Print JSON."`
}

type checkpoint core.Header

func (c *checkpoint) UnmarshalText(text []byte) error {
	digits := strings.TrimPrefix(strings.ToLower(strings.Join(strings.Fields(string(text)), "")), "0x")
	data, err := hex.DecodeString(digits)
	if err != nil {
		return errors.New("a checkpoint is a signed header, in hex")
	}
	header, err := core.ParseHeader(data)
	*c = checkpoint(header)
	return err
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
	return c.keepUp(ctx, c.sampling(c.chain()), c.print, func(ctx context.Context, client *sampler.Client) error {
		return client.Follow(ctx, sampler.FollowOptions{
			Producer: c.Producer.first, Later: c.Producer.later, ChainID: string(c.ChainID), Checkpoint: (*core.Header)(c.Checkpoint), Window: c.Window,
			FraudWait: c.FraudWait, MaxCheckpointAge: c.MaxCheckpointAge,
			ClockTolerance: max(c.ClockTolerance, time.Nanosecond), // to the client, 0 means the default
		})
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
