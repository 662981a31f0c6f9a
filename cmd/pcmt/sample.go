package main

import (
	"context"
	"os"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
)

type sampleCommand struct {
	Commitment    commitment `arg:"" help:"The block's commitment, in hex."`
	clientFlags   `embed:""`
	samplingFlags `embed:""`
	JSON          bool `help:"Print JSON."`
}

func (*sampleCommand) Help() string {
	return "It checks no signature and no chain: it passes any available block, whoever made it, even one of a chain that is stopped. The commands get, blobs and follow check those too."
}

func (c *sampleCommand) Run(ctx context.Context) error {
	client, err := c.connect(c.sampling(), warnOfProblems)
	if err != nil {
		return err
	}
	defer finish(ctx, client)
	verdict, err := client.Verify(ctx, c.Commitment.Hash, c.verifyOptions())
	if err != nil {
		return result.WithLimit(err)
	}
	return printVerdict(os.Stdout, result.OfVerdict(verdict), c.JSON)
}
