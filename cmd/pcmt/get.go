package main

import (
	"context"
	"errors"
	"os"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/ahead"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/sampler"
)

type getCommand struct {
	ID            blobID `arg:"" help:"The blob's id, as submit printed it."`
	Output        string `short:"o" required:"" placeholder:"FILE" help:"Where to write the blob. With -, the verdict goes to standard error."`
	Proof         string `placeholder:"PATH" help:"Also write an inclusion proof, for check-blob. It says nothing of availability."`
	chainFlags    `embed:""`
	clientFlags   `embed:""`
	samplingFlags `embed:""`
	JSON          bool `help:"Print the verdict as JSON."`
}

func (*getCommand) Help() string {
	return "It checks the header against the producer's key, samples the block, and minds a stop of the chain. It writes nothing unless the verdict is available. It waits, within --timeout, for a height that is just ahead of the relays. A blob or height that does not exist is exit code 1."
}

func (c *getCommand) Run(ctx context.Context) error {
	if c.Proof != "" && cli.SameOutput(c.Proof, c.Output) {
		return cli.WithExit(cli.ExitUsage, errors.New("-o and --proof name the same file"))
	}
	client, err := c.connect(c.pinned(c.sampling()), warnOfProblems)
	if err != nil {
		return err
	}
	defer finish(ctx, client)

	paths := []string{c.Output}
	if c.Proof != "" {
		paths = append(paths, c.Proof)
	}
	var verdict sampler.Verdict
	err = cli.WriteOutputs(paths, func(drafts []*os.File) (err error) {
		verdict, err = c.download(ctx, client, drafts)
		if err == nil && verdict.Status != sampler.StatusAvailable {
			return errNotAvailable
		}
		return err
	})
	if err != nil && !errors.Is(err, errNotAvailable) {
		return withClientExit(err)
	}
	return printVerdict(besides(paths...), result.OfVerdict(verdict), c.JSON)
}

// errNotAvailable has the drafts discarded.
var errNotAvailable = errors.New("not available")

// download writes the blob to the first draft, and its proof to the second, if there is one.
func (c *getCommand) download(ctx context.Context, client *sampler.Client, drafts []*os.File) (sampler.Verdict, error) {
	progress, done := cli.Progress("reading")
	defer done()
	options := sampler.BlobOptions{VerifyOptions: c.verifyOptions()}
	options.Progress = progress
	if len(drafts) > 1 {
		options.Proof = drafts[1]
	}
	return ahead.Retry(ctx, client, c.ID.Height, c.Timeout, func() (sampler.Verdict, error) {
		return client.Blob(ctx, drafts[0], c.ID.ID, options)
	})
}
