package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/pcmt/pcmt/cmd/internal/cli"
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/verifier"
)

// Each kind of file begins with its magic.
const (
	treeMagic           = "PCMT"
	fraudProofMagic     = "PCMF"
	inclusionProofMagic = "PCMI"
)

type inspectCommand struct {
	File string `arg:"" name:"tree|proof" help:"A tree file or a fraud proof. Only decode checks a tree's records."`
	JSON bool   `help:"Print JSON."`
}

type report interface{ print() error }

func (c *inspectCommand) Run() error {
	file, err := cli.Kind(c.checkHead).Open(c.File, maxTreeFile)
	if err != nil {
		return err
	}
	defer file.Close()
	r, err := inspect(file)
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	if c.JSON {
		return cli.PrintJSON(r)
	}
	return r.print()
}

var errNotInspectable = errors.New("not a tree file or a fraud proof")

func (c *inspectCommand) checkHead(head []byte) error {
	if bytes.HasPrefix(head, []byte(treeMagic)) || bytes.HasPrefix(head, []byte(fraudProofMagic)) {
		return nil
	}
	return fmt.Errorf("%s: %w", c.File, errNotInspectable)
}

func inspect(file *cli.Input) (report, error) {
	magic := make([]byte, 4)
	_, _ = file.ReadAt(magic, 0) // a shorter file has neither magic
	switch {
	case bytes.Equal(magic, []byte(treeMagic)):
		return inspectTree(file)
	case bytes.Equal(magic, []byte(fraudProofMagic)) && file.Size() <= maxProofFile:
		return inspectProof(file)
	}
	return nil, errNotInspectable
}

type treeReport struct {
	Type       string    `json:"type"`
	Commitment core.Hash `json:"commitment"`
	Root       core.Hash `json:"root"`
	Bytes      int64     `json:"bytes"`
	shapeReport
}

func inspectTree(file *cli.Input) (report, error) {
	d, err := tree.ReadDescriptor(file)
	if err != nil {
		return nil, err
	}
	return treeReport{"tree", d.Commitment(), d.Root, file.Size(), describeShape(d.Shape, plan.DefaultConfidence)}, nil
}

func (r treeReport) print() error {
	field("type", "tree file")
	field("commitment", r.Commitment)
	field("root", r.Root)
	if r.Bytes < r.FileBytes {
		field("cut short", "by "+byteCount(r.FileBytes-r.Bytes))
	}
	return r.shapeReport.print()
}

type proofReport struct {
	Type       string    `json:"type"`
	Commitment core.Hash `json:"commitment"`
	Shape      string    `json:"shape"`
	Format     int       `json:"format"`
	Length     int64     `json:"length"`
	Bytes      int64     `json:"bytes"`
	Kind       string    `json:"kind"`
	Layer      int       `json:"layer"`
	Convicts   bool      `json:"convicts"`
	Reason     string    `json:"reason"`
}

func inspectProof(file *cli.Input) (report, error) {
	data, err := io.ReadAll(file)
	if err != nil {
		return nil, err
	}
	p, err := core.ParseProof(data)
	if err != nil {
		return nil, err
	}
	shape := p.Descriptor.Shape
	r := proofReport{
		Type: "proof", Commitment: p.Descriptor.Commitment(), Shape: shape.String(), Format: shape.Version(),
		Length: shape.Length(), Bytes: file.Size(), Kind: p.Kind.String(), Layer: p.Layer,
	}
	if conviction, refusal := verifier.Proof(data); refusal != nil {
		r.Reason = refusal.Error()
	} else {
		r.Convicts, r.Reason = true, conviction.String()
	}
	return r, nil
}

func (r proofReport) print() error {
	field("type", fmt.Sprintf("%s proof about layer %d, %s", r.Kind, r.Layer, byteCount(r.Bytes)))
	field("commitment", r.Commitment)
	field("shape", r.Shape)
	field("format", r.Format)
	field("block", byteCount(r.Length))
	if r.Convicts {
		field("convicts", "yes: "+r.Reason)
	} else {
		field("convicts", "no: "+r.Reason)
	}
	return nil
}
