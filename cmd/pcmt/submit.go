package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/server/publish"
)

type submitCommand struct {
	Files       []string       `arg:"" name:"file" help:"The blob. Several land in one block, in order, or not at all."`
	Namespace   blob.Namespace `required:"" placeholder:"NS" help:"The label to file it under: 1 to 60 of a-z 0-9 . _ -"`
	uploadFlags `embed:""`
	JSON        bool `help:"Print each id as JSON."`
}

func (*submitCommand) Help() string {
	return "It prints an id for each file, on a line of its own. An id is the producer's word that the blob is stored; get checks it. An error says whether trying again may add a second copy."
}

func (c *submitCommand) Run(ctx context.Context) error {
	var ids []blob.ID
	err := c.upload(ctx, c.Files, func(to *publish.Publisher, blobs []*io.SectionReader, progress func(done, total int64)) (err error) {
		if len(blobs) > 1 {
			ids, err = to.SubmitAll(ctx, c.Namespace, blobs, progress)
		} else {
			ids = make([]blob.ID, 1)
			ids[0], err = to.Submit(ctx, c.Namespace, blobs[0], progress)
		}
		return withOutcome(err)
	})
	if err != nil {
		return err
	}
	for _, id := range ids {
		if err := c.print(id); err != nil {
			return err
		}
	}
	return nil
}

func withOutcome(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, publish.ErrNotStored):
		return fmt.Errorf("%w; nothing was stored", err)
	}
	return fmt.Errorf("%w; it may have been stored, so sending it again may add a second copy", err)
}

func (c *submitCommand) print(id blob.ID) error {
	if c.JSON {
		return cli.PrintJSON(map[string]blob.ID{"id": id})
	}
	_, err := fmt.Println(id)
	return err
}
