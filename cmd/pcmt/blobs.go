package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/ahead"
	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
)

type blobsCommand struct {
	Namespace     blob.Namespace `required:"" placeholder:"NS" help:"The namespace."`
	Height        uint64         `required:"" placeholder:"N" help:"The block's height."`
	Follow        bool           `help:"Go on with every later block, in order, until interrupted. One that is not available gets its line too."`
	chainFlags    `embed:""`
	clientFlags   `embed:""`
	samplingFlags `embed:""`
	JSON          bool `help:"Print a line of JSON for each block, with the blobs' data in base64."`
}

func (*blobsCommand) Help() string {
	return "It checks all that get does. With the verdict available the list is complete, even if it is empty. It waits, within --timeout, for a height that is just ahead of the relays. One that does not exist is exit code 1."
}

func (c *blobsCommand) Run(ctx context.Context) error {
	config := c.pinned(c.sampling())
	if c.Follow {
		return c.keepUp(ctx, config, warnOfChain, c.watch)
	}
	client, err := c.connect(config, warnOfProblems)
	if err != nil {
		return err
	}
	defer finish(ctx, client)
	var found sampler.Blobs
	_, err = ahead.Retry(ctx, client, c.Height, c.Timeout, func() (_ sampler.Verdict, err error) {
		found, err = client.Blobs(ctx, c.Namespace, c.Height, c.verifyOptions())
		return found.Verdict, err
	})
	if err != nil {
		return withClientExit(err)
	}
	block := result.OfBlobs(found)
	if err := c.print(block); err != nil {
		return err
	}
	return verdictError(block.Verdict)
}

func (c *blobsCommand) watch(ctx context.Context, client *sampler.Client) error {
	for found, err := range client.Watch(ctx, c.Namespace, c.Height, c.verifyOptions()) {
		if err == nil {
			err = c.print(result.OfBlobs(found))
		}
		if err != nil {
			return withClientExit(err)
		}
	}
	return nil
}

// warnOfChain tells of what can overturn a line that was printed already.
func warnOfChain(event sampler.Event) error {
	switch event.(type) {
	case sampler.Fraud, sampler.Equivocation, sampler.Stop, sampler.Resumed:
		_, line := describeEvent(event)
		warnOf(sampler.Problem{Err: errors.New(line)})
	}
	return nil
}

func (c *blobsCommand) print(block result.Block) error {
	if c.JSON {
		return block.WriteJSON(os.Stdout)
	}
	var text strings.Builder
	commitment := "-"
	if block.Commitment != nil {
		commitment = block.Commitment.String()
	}
	fmt.Fprintf(&text, "block %d %s %s\n", *block.Height, commitment, verdictLine(block.Verdict))
	for _, b := range block.Blobs {
		fmt.Fprintf(&text, "blob  %v %s\n", b.ID, byteCount(int64(len(b.Data))))
	}
	_, err := fmt.Print(text.String())
	return err
}
