package main

import (
	"bytes"
	"fmt"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/verifier"
)

// maxProofFile is above any valid proof: two symbols, and three cells a layer.
const maxProofFile = (3*core.MaxLayers + 2) * core.MaxSymbolSize

type checkProofCommand struct {
	Proof string `arg:"" help:"The fraud proof. Exit code 1 means that it convicts nothing."`
}

func (c *checkProofCommand) checkHead(head []byte) error {
	switch {
	case bytes.HasPrefix(head, []byte(fraudProofMagic)):
		return nil
	case formOfProof(head) != notAProof:
		return fmt.Errorf("%s convicts nothing: it is an inclusion proof, which check-blob takes", c.Proof)
	}
	return fmt.Errorf("%s convicts nothing: a fraud proof begins with %q, and this does not", c.Proof, fraudProofMagic)
}

func (c *checkProofCommand) Run() error {
	proof, err := cli.Kind(c.checkHead).Read(c.Proof, maxProofFile)
	if err != nil {
		return err
	}
	conviction, err := verifier.Proof(proof)
	if err != nil {
		return fmt.Errorf("%s convicts nothing: %w", c.Proof, err)
	}
	_, err = fmt.Println(conviction.Commitment)
	return err
}
