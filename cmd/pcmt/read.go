package main

import (
	"context"
	"os"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/sampler"
)

type readCommand struct {
	Commitment  commitment `arg:"" help:"The block's commitment, in hex."`
	Output      string     `short:"o" required:"" placeholder:"FILE" help:"Where to write the bytes."`
	Offset      cli.Size   `placeholder:"N" help:"Start at this byte."`
	Length      *cli.Size  `placeholder:"N" help:"Read this many bytes (default: to the end)."`
	clientFlags `embed:""`
	Budget      cli.Size `default:"256MiB" placeholder:"SIZE" help:"The largest block to decode in memory when relays lack part of the range (default: ${default})."`
}

func (*readCommand) Help() string {
	return "It checks that the bytes belong to the commitment, and no more: it does not sample, so it can succeed on a withheld block, and it checks no signature. The commands get and blobs check those too."
}

func (c *readCommand) Run(ctx context.Context) error {
	client, err := c.connect(sampler.Config{Budget: int64(c.Budget)}, warnOfProblems)
	if err != nil {
		return err
	}
	defer client.Close()
	return withClientExit(cli.WriteOutput(c.Output, func(file *os.File) error {
		progress, finish := cli.Progress("reading")
		defer finish()
		options := sampler.ReadOptions{Offset: int64(c.Offset), Length: (*int64)(c.Length), Progress: progress}
		return client.Read(ctx, file, c.Commitment.Hash, options)
	}))
}
