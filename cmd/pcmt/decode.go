package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/verifier"
)

var maxTreeFile = core.MaxWork(core.MaxBlockLength)

type decodeCommand struct {
	Tree       string     `arg:"" help:"The tree file, which may be damaged or cut short."`
	Output     string     `short:"o" required:"" placeholder:"FILE" help:"Where to write the block."`
	Proof      string     `placeholder:"PATH" help:"Where to write the fraud proof, if the tree is incorrectly coded."`
	Commitment *core.Hash `placeholder:"HEX" help:"Refuse a tree with any other commitment."`
}

func (c *decodeCommand) Run(ctx context.Context) error {
	if err := errors.Join(cli.Distinct(c.Tree, c.Output), cli.Distinct(c.Tree, c.Proof)); err != nil {
		return err
	}
	file, err := cli.Kind(c.checkHead).Open(c.Tree, maxTreeFile)
	if err != nil {
		return err
	}
	defer file.Close()
	descriptor, err := tree.ReadDescriptor(file)
	if err != nil {
		return fmt.Errorf("%s: %w", c.Tree, err)
	}
	if got := descriptor.Commitment(); c.Commitment != nil && got != *c.Commitment {
		return fmt.Errorf("%s has the commitment %v, not %v", c.Tree, got, c.Commitment)
	}

	err = cli.WriteOutput(c.Output, func(block *os.File) error {
		progress, finish := cli.Progress("decoding")
		defer finish()
		return tree.Decode(ctx, descriptor, file, tree.DecodeOptions{Block: block, Progress: progress})
	})
	if fraud, ok := errors.AsType[*tree.FraudError](err); ok {
		return c.reportFraud(fraud.Proof)
	}
	if errors.As(err, new(*tree.UndecodableError)) {
		return cli.WithExit(cli.ExitUnavailable, err)
	}
	return err
}

func (c *decodeCommand) checkHead(head []byte) error {
	if !bytes.HasPrefix(head, []byte(treeMagic)) {
		return fmt.Errorf("%s: not a tree file, which begins with %q", c.Tree, treeMagic)
	}
	return nil
}

// reportFraud exits as fraud even if the proof cannot be saved.
func (c *decodeCommand) reportFraud(proof []byte) error {
	conviction, err := verifier.Proof(proof)
	if err != nil {
		return fmt.Errorf("the decoder's proof does not convict, which is a bug: %w", err)
	}
	saved := "the proof is in " + c.Proof
	if c.Proof == "" {
		saved = "add --proof PATH to save the proof"
	} else if err := cli.WriteBytes(c.Proof, proof); err != nil {
		saved = "the proof was not saved: " + err.Error()
	}
	return cli.WithExit(cli.ExitFraud, fmt.Errorf("fraud: %v; %s", conviction, saved))
}
