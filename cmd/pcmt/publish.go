package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/publish"
)

type publishCommand struct {
	File        string `arg:"" help:"The block."`
	uploadFlags `embed:""`
	JSON        bool `help:"Print the commitment and the height as JSON."`
}

func (c *publishCommand) Run(ctx context.Context) error {
	var receipt publish.Receipt
	err := c.upload(ctx, []string{c.File}, func(to *publish.Publisher, blocks []*io.SectionReader, progress func(done, total int64)) (err error) {
		receipt, err = to.Publish(ctx, blocks[0], progress)
		return err
	})
	switch {
	case err != nil:
		return err
	case c.JSON:
		return cli.PrintJSON(receipt)
	}
	_, err = fmt.Println(receipt.Commitment)
	return err
}

// uploadFlags say how to reach a producer.
type uploadFlags struct {
	Relay   string        `required:"" placeholder:"URL" help:"The producer's URL. Its token must be in PCMT_TOKEN."`
	Timeout time.Duration `default:"5m" placeholder:"D" help:"Give up once the upload has stalled, or the answer has been awaited, this long (default: ${default})."`
	CA      string        `name:"ca" placeholder:"PEMFILE" help:"Trust these certificates for https, in place of the system's."`

	tokenFlags `embed:""`
}

func (f uploadFlags) publisher() (*publish.Publisher, error) {
	transport, err := clientFlags{CA: f.CA}.transport()
	if err != nil {
		return nil, err
	}
	token, err := f.token()
	if err != nil {
		return nil, err
	}
	if token == "" {
		return nil, errors.New("PCMT_TOKEN is not set, and nor is --token-file: a producer takes nothing without its token")
	}
	publisher, err := publish.New(f.Relay, token, transport.TLS, f.Timeout)
	if err != nil {
		return nil, cli.WithExit(cli.ExitUsage, err)
	}
	return publisher, nil
}

// upload opens files, and has send send them under a progress bar.
func (f uploadFlags) upload(ctx context.Context, paths []string, send func(*publish.Publisher, []*io.SectionReader, func(done, total int64)) error) error {
	publisher, err := f.publisher()
	if err != nil {
		return err
	}
	var files []*io.SectionReader
	for i, path := range paths {
		if path == cli.Stdio && slices.Contains(paths[:i], cli.Stdio) {
			return cli.WithExit(cli.ExitUsage, errors.New("standard input can be only one of the files"))
		}
		input, err := cli.OpenInput(path, core.MaxBlockLength)
		if err != nil {
			return err
		}
		defer input.Close()
		files = append(files, input.SectionReader)
	}

	progress, finish := cli.Progress("uploading")
	defer finish()
	if err = send(publisher, files, progress); errors.Is(err, publish.ErrUnreachable) && ctx.Err() == nil {
		return cli.WithExit(cli.ExitUnreachable, err)
	}
	return err
}
