package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/verifier"
)

type checkBlobCommand struct {
	Proof      string `arg:"" help:"The inclusion proof, from get --proof, or the gateway's answer with ?proof=true."`
	Output     string `short:"o" required:"" placeholder:"FILE" help:"Where to write the blob. With -, the id goes to standard error."`
	chainFlags `embed:""`
}

func (*checkBlobCommand) Help() string {
	return "The proof shows that the producer signed a block that holds this blob. It says nothing of availability: the block may be withheld, convicted or on a fork. Only get checks that. With no relay, --checkpoint can refuse only a proof at its own height or next to it."
}

func (c *checkBlobCommand) Run() error {
	if err := cli.Distinct(c.Proof, c.Output); err != nil {
		return err
	}
	if err := checkCheckpoint(c.chain(), c.checkpoint()); err != nil {
		return err
	}
	proof, err := readInclusionProof(c.Proof)
	if err != nil {
		return err
	}
	id, data, err := c.chain().Blob(proof)
	if err != nil {
		return fmt.Errorf("%s proves nothing: %w", c.Proof, err)
	}
	if err := c.compareWithCheckpoint(proof); err != nil {
		return fmt.Errorf("%s contradicts the checkpoint: %w", c.Proof, err)
	}
	if err := cli.WriteBytes(c.Output, data); err != nil {
		return err
	}
	_, err = fmt.Fprintln(besides(c.Output), id)
	return err
}

// compareWithCheckpoint can tell only at the checkpoint's height, and next to it.
func (c *checkBlobCommand) compareWithCheckpoint(proof []byte) error {
	trusted := c.checkpoint()
	if trusted == nil {
		return nil
	}
	parsed, err := blob.ParseProof(proof)
	if err != nil {
		return err
	}
	switch header := parsed.Header; {
	case header.Height == trusted.Height && header.Hash() != trusted.Hash():
		return fmt.Errorf("it has another header at height %d", header.Height)
	case header.Height == trusted.Height+1:
		return verifier.Child(*trusted, header)
	case header.Height+1 == trusted.Height:
		return verifier.Child(header, *trusted)
	}
	return nil
}

// besides returns where to print a result, given the files that a command writes.
func besides(outputs ...string) *os.File {
	if slices.Contains(outputs, cli.Stdio) {
		return os.Stderr
	}
	return os.Stdout
}
