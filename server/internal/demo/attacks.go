package demo

import (
	"bytes"
	"errors"
	"io"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/core/wire"
)

// behaviours are by the name of their attack. A forgery makes no block, so is not here.
var behaviours = map[string]behaviour{
	"":         (*demo).honest,
	"withhold": (*demo).withhold,
	"miscode":  (*demo).miscode,
	"fork":     (*demo).fork,
}

var errStopped = errors.New("this chain has stopped: go on under a new key first")

// An attackReport says what the producer did, and nothing of how it went.
type attackReport struct {
	Serial     int64     `json:"serial"`
	Kind       string    `json:"kind"`
	Commitment core.Hash `json:"commitment"`
	Withheld   float64   `json:"withheld,omitzero"`
}

func (d *demo) cheat(kind string) error {
	if d.chain == nil || d.chain.stopped {
		return errStopped
	}
	if kind == "forge" {
		return d.forge()
	}
	_, err := d.produce(behaviours[kind], nil)
	return err
}

func (d *demo) confess(report attackReport) {
	report.Serial = d.revision
	d.chain.attack = &report
	d.Logger.Info("the producer cheated", "attack", report.Kind, "commitment", report.Commitment)
}

// withhold leaves out the fewest cells that make layer 0 undecodable.
func (d *demo) withhold(data []byte) (b block, err error) {
	t := &attack.Tree{File: make(tree.Buffer, d.shape.FileSize())}
	if t.Descriptor, err = tree.Encode(d.life, t.File, bytes.NewReader(data), d.shape, tree.EncodeOptions{}); err != nil {
		return b, err
	}
	t.Withhold(attack.LeastCells(d.shape, 0))
	base := d.shape.Layer(0)
	return d.sign(t, attackReport{Kind: "withhold", Withheld: float64(base.LeastAttack()) / float64(base.Positions())})
}

// miscode commits to one wrong symbol, and owes an honest block on top, to show
// that the client refuses that too.
func (d *demo) miscode(data []byte) (block, error) {
	b, err := d.sign(attack.Miscode(data, d.shape), attackReport{Kind: "miscode"})
	if err == nil {
		d.chain.stopped = true
		d.chain.owed = 1
	}
	return b, err
}

func (d *demo) sign(t *attack.Tree, report attackReport) (block, error) {
	header, err := d.chain.Producer.Import(d.life, t.File, int64(len(t.File)))
	if err == nil {
		report.Commitment = header.Commitment
		d.confess(report)
	}
	return block{Header: header}, err
}

// forge accuses the newest block, once that is an honest one with a check.
func (d *demo) forge() error {
	if !d.chain.newest().plain {
		if err := d.extend(); err != nil {
			return err
		}
	}
	accused := d.chain.newest().Header
	t, err := d.load(accused.Commitment)
	if err != nil {
		return err
	}
	proof, err := t.ForgeProof()
	if err != nil {
		return err
	}
	d.chain.Relay.Broadcast(wire.Proof{Header: &accused, Proof: proof})
	d.confess(attackReport{Kind: "forge", Commitment: accused.Commitment})
	return nil
}

func (d *demo) load(commitment core.Hash) (*attack.Tree, error) {
	stored, err := d.chain.OpenTree(d.life, commitment)
	if err != nil {
		return nil, err
	}
	defer stored.Close()
	t := &attack.Tree{File: make(tree.Buffer, stored.Size())}
	if _, err := io.ReadFull(io.NewSectionReader(stored, 0, stored.Size()), t.File); err != nil {
		return nil, err
	}
	t.Descriptor, err = tree.ReadDescriptor(t.File)
	return t, err
}
