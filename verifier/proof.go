package verifier

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/batchsha"
	"github.com/pcmt/pcmt/internal/fault"
)

// A Conviction is what a valid fraud proof shows.
type Conviction struct {
	Commitment core.Hash
	Kind       core.ProofKind
	Layer      int
	Node       int // whose committed value is wrong

	Check   int    // of a check proof
	Members [3]int // of that check; Node is the omitted one

	// Committed is the part's slot, and Computed is the digest that the code
	// demands. A padding proof has no Computed.
	Committed, Computed core.Hash

	Part int // of Node; 0 unless the layer is split
}

// String says in one line what is wrong with the block.
func (c Conviction) String() string {
	switch c.Kind {
	case core.CheckProof:
		return fault.Text("check ", c.Check, " of layer ", c.Layer, " does not hold")
	case core.FragmentProof:
		return fault.Text("the fragments of node ", c.Node, " of layer ", c.Layer, " are not a codeword")
	}
	return fault.Text("the padding of layer ", c.Layer, " is not zero")
}

// Proof checks a fraud proof, which needs nothing beside it. A proof convicts
// the commitment in the result and no other, so compare that with yours.
func Proof(data []byte) (Conviction, error) {
	p, err := core.ParseProof(data)
	if err != nil {
		return Conviction{}, err
	}
	selection, err := p.Descriptor.Shape.Select(p.Cells())
	if err != nil {
		return Conviction{}, err
	}
	opened, err := Opening(p.Descriptor.Root, selection, p.Opening)
	if err != nil {
		return Conviction{}, err
	}
	c := Conviction{Commitment: p.Descriptor.Commitment(), Kind: p.Kind, Layer: p.Layer, Node: p.Node}
	switch p.Kind {
	case core.CheckProof:
		err = c.judgeCheck(p, opened)
	case core.FragmentProof:
		err = c.judgeFragments(p, opened)
	default:
		err = c.judgePadding(p, opened)
	}
	if err != nil {
		return Conviction{}, err
	}
	return c, nil
}

// judgeCheck convicts if two members of a check are as committed, and their XOR,
// which the code says is the third, is not.
func (c *Conviction) judgeCheck(p *core.Proof, opened *Opened) error {
	shape := p.Descriptor.Shape
	g := shape.Layer(p.Layer)
	for i, member := range shape.Code(p.Layer).Checks[p.Check] {
		c.Members[i] = int(member)
	}
	c.Check = p.Check
	c.Node = c.Members[p.Omitted]
	c.Part = p.Half

	size := g.CheckSize()
	sum := make([]byte, size)
	symbols := p.Symbols
	for i, node := range c.Members {
		if i == p.Omitted {
			continue
		}
		symbol := symbols[:size]
		symbols = symbols[size:]
		if memberDigest(g, node, symbol) != opened.slot(p.Layer, node, p.Half) {
			return fault.New("the data that it gives for node ", node, " is not what the block committed to")
		}
		subtle.XORBytes(sum, sum, symbol)
	}

	c.Committed = opened.slot(p.Layer, c.Node, c.Part)
	c.Computed = memberDigest(g, c.Node, sum)
	if c.Committed == c.Computed {
		return errors.New("the check holds")
	}
	return nil
}

// judgeFragments convicts if m committed fragments restore a symbol that, once it is
// extended again, has another digest than the committed one.
func (c *Conviction) judgeFragments(p *core.Proof, opened *Opened) error {
	g := p.Descriptor.Shape.Layer(p.Layer)
	record := make([]byte, g.RecordSize())
	fragments := record[:g.Fragments()*g.FragmentSize()]
	have := make([]bool, g.Fragments())
	for _, index := range p.Fragments {
		cell := core.Cell{Layer: p.Layer, Node: p.Node, Fragment: index}
		copy(fragments[index*g.FragmentSize():], opened.Fragment(cell))
		have[index] = true
	}
	g.Restore(fragments, have)

	symbol, tail := record[:g.Size], record[g.Size:]
	digests := make([]byte, core.HashSize*g.Parts(p.Node))
	g.Digests(digests, symbol, tail)
	for part := range g.Parts(p.Node) {
		c.Part = part
		c.Committed = opened.slot(p.Layer, p.Node, part)
		c.Computed = hashAt(digests, part)
		if c.Committed != c.Computed {
			return nil
		}
	}
	return errors.New("the node's fragments are correctly coded")
}

// judgePadding convicts if a committed fragment of the last data symbol has anything
// but zeros beyond the end of the layer's input.
func (c *Conviction) judgePadding(p *core.Proof, opened *Opened) error {
	g := p.Descriptor.Shape.Layer(p.Layer)
	cell := core.Cell{Layer: p.Layer, Node: p.Node, Fragment: p.Fragments[0]}
	c.Part = cell.Fragment >> g.Levels()
	c.Committed = opened.slot(p.Layer, p.Node, c.Part)

	start := cell.Fragment * g.FragmentSize() // within the symbol
	for i, b := range opened.Fragment(cell) {
		isPadding := start+i >= g.Padding()
		if isPadding && b != 0 {
			return nil
		}
	}
	return errors.New("the fragment's padding is zero")
}

// memberDigest is the digest of what a check proof shows of a node: its symbol, or in
// a split layer one half of that.
func memberDigest(g core.Geometry, node int, shown []byte) core.Hash {
	isInterior := node >= g.Stored
	switch {
	case isInterior:
		return sha256.Sum256(shown)
	case g.Split():
		// A half is a part by itself, so its digest needs no extension.
		return merkleRoot(shown, g.FragmentSize())
	}
	tail := make([]byte, g.RecordSize()-g.Size)
	return g.Digest(shown, tail)
}

// merkleRoot hashes a power of two of fragments up to one digest.
func merkleRoot(fragments []byte, fragmentSize int) core.Hash {
	level := hashEach(fragments, fragmentSize)
	for len(level) > core.HashSize {
		level = hashEach(level, pairSize)
	}
	return core.Hash(level)
}

func hashEach(pieces []byte, size int) []byte {
	hashes := make([]byte, len(pieces)/size*core.HashSize)
	batchsha.Sum(hashes, pieces, size)
	return hashes
}
