package core

import (
	"crypto/sha256"
	"errors"

	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/internal/fault"
)

const proofMagic = "PCMF"

// ProofHeadSize is the length of the fields that all fraud proofs share, for a
// shape with that many layers.
func ProofHeadSize(layers int) int { return len(proofMagic) + 1 + DescriptorSize(layers) + 6 }

// A ProofKind says which rule of the code a fraud proof shows to be broken.
type ProofKind uint8

// The kinds of fraud proof.
const (
	CheckProof    ProofKind = 1 // three members do not XOR to zero
	FragmentProof ProofKind = 2 // a node's fragments are not a Reed-Solomon codeword
	PaddingProof  ProofKind = 3 // the last data symbol is not padded with zeros
)

func (k ProofKind) String() string {
	switch k {
	case CheckProof:
		return "check"
	case FragmentProof:
		return "fragment"
	case PaddingProof:
		return "padding"
	}
	return "unknown"
}

// A Proof is a claim of incorrect coding. Only package verifier says whether it
// convicts.
type Proof struct {
	Descriptor Descriptor
	Kind       ProofKind
	Layer      int

	Check   int // of a check proof
	Omitted int // of a check proof: the member, 0 to 2, whose symbol is left out
	Half    int // of a check proof: 0 or 1 in a split layer, and otherwise 0

	Node      int   // of a fragment proof; K-1 in a padding proof
	Fragments []int // m of that node in a fragment proof; one in a padding proof

	Opening []byte // of Cells
	Symbols []byte // of a check proof: the other two members, or that half of each
}

// Cells lists the cells that the proof opens.
func (p *Proof) Cells() []Cell {
	shape := p.Descriptor.Shape
	cells := make([]Cell, 0, len(p.Fragments)+storedParts)
	for _, fragment := range p.Fragments {
		cells = append(cells, Cell{Layer: p.Layer, Node: p.Node, Fragment: fragment})
	}
	addParent := func(node, part int) {
		parent, _ := shape.PartSlot(p.Layer, node, part)
		cells = append(cells, parent)
	}
	switch {
	case p.Kind == CheckProof:
		for _, member := range shape.Code(p.Layer).Checks[p.Check] {
			addParent(int(member), p.Half)
		}
	case p.Kind == FragmentProof && shape.Layer(p.Layer).Split():
		// Any part may be the wrong one, even if none of the fragments lies in it.
		for part := range storedParts {
			addParent(p.Node, part)
		}
	}
	return cells
}

// Bytes encodes the proof.
func (p *Proof) Bytes() []byte {
	b := []byte(proofMagic)
	b = append(b, byte(p.Descriptor.Shape.Version()))
	b = append(b, p.Descriptor.Bytes()...)
	b = append(b, byte(p.Kind), byte(p.Layer))
	switch p.Kind {
	case CheckProof:
		b = cursor.AppendUint(b, 4, p.Check)
		b = append(b, byte(p.Omitted))
		if p.geometry().Split() {
			b = append(b, byte(p.Half))
		}
	case FragmentProof:
		b = cursor.AppendUint(b, 4, p.Node)
		b = appendFragments(b, p.geometry().Layer, p.Fragments)
	case PaddingProof:
		b = cursor.AppendUint(b, 4, p.Fragments[0])
	}
	b = append(b, p.Opening...)
	return append(b, p.Symbols...)
}

// geometry is zero for a layer that the shape lacks, so that a proof that is
// out of range can still be written, for a verifier to refuse.
func (p *Proof) geometry() Geometry {
	if p.Layer < 0 || p.Layer > p.Descriptor.Shape.Top() {
		return Geometry{}
	}
	return p.Descriptor.Shape.Layer(p.Layer)
}

// Accused returns the commitment that a fraud proof claims to convict. It costs
// one short hash, so a proof about an unwanted block can be dropped unread.
func Accused(proof []byte) (Hash, error) {
	descriptor, _, err := cutProof(proof)
	return sha256.Sum256(descriptor), err
}

func cutProof(data []byte) (descriptor, rest []byte, err error) {
	c := cursor.New(data)
	if err := readPreamble(c, proofMagic, "fraud proof", latestVersion); err != nil {
		return nil, nil, err
	}
	return CutDescriptor(c.Rest())
}

// ParseProof reads a fraud proof, and checks its ranges and its exact length.
// The result aliases data.
func ParseProof(data []byte) (*Proof, error) {
	encoded, rest, err := cutProof(data)
	if err != nil {
		return nil, err
	}
	descriptor, err := ParseDescriptor(encoded)
	if err != nil {
		return nil, err
	}
	shape := descriptor.Shape
	version := int(data[len(proofMagic)])
	if err := shape.checkVersion("fraud proof", version); err != nil {
		return nil, err
	}

	c := cursor.New(rest)
	p := &Proof{Descriptor: descriptor}
	p.Kind = ProofKind(c.Int(1))
	p.Layer = c.Int(1)
	if p.Layer > shape.Top() {
		return nil, fault.New("layer ", p.Layer, " is above the top")
	}
	err = p.readSubject(c)
	if c.Short() { // then err may be about the zeros that were read in place of a field
		return nil, errors.New("fraud proof is cut short")
	}
	if err != nil {
		return nil, err
	}

	// Select also checks the range of the fragments.
	selection, err := shape.Select(p.Cells())
	if err != nil {
		return nil, err
	}
	read := int64(len(data) - c.Len())
	want := read + selection.Size() + p.symbolsSize()
	if int64(len(data)) != want {
		return nil, fault.New("fraud proof has ", len(data), " bytes, want ", want)
	}
	p.Opening = c.Bytes(int(selection.Size()))
	p.Symbols = c.Rest()
	return p, nil
}

// symbolsSize is the length that Symbols must have.
func (p *Proof) symbolsSize() int64 {
	if p.Kind != CheckProof {
		return 0
	}
	return 2 * int64(p.geometry().CheckSize())
}

// readSubject reads the fields that say what in the layer the proof is about.
func (p *Proof) readSubject(c *cursor.Cursor) error {
	switch p.Kind {
	case CheckProof:
		return p.readCheck(c)
	case FragmentProof:
		return p.readNode(c)
	case PaddingProof:
		return p.readPadding(c)
	}
	return fault.New("unknown kind of fraud proof ", byte(p.Kind))
}

func (p *Proof) readCheck(c *cursor.Cursor) error {
	g := p.geometry()
	p.Check = c.Int(4)
	p.Omitted = c.Int(1)
	checks := g.Nodes - g.Data
	if p.Check >= checks || p.Omitted > 2 {
		return fault.New("layer ", p.Layer, " has no check ", p.Check, " with a member ", p.Omitted)
	}
	if g.Split() {
		p.Half = c.Int(1)
	}
	if p.Half > 1 {
		return fault.New("a symbol has no half ", p.Half)
	}
	return nil
}

func (p *Proof) readNode(c *cursor.Cursor) (err error) {
	g := p.geometry()
	p.Node = c.Int(4)
	if p.Node >= g.Stored {
		return fault.New("layer ", p.Layer, " has no stored node ", p.Node)
	}
	p.Fragments, err = readFragments(c, g.Layer)
	return err
}

func (p *Proof) readPadding(c *cursor.Cursor) error {
	g := p.geometry()
	fragment := c.Int(4)
	if fragment >= g.DataFragments() {
		return fault.New("fragment ", fragment, " is not a data fragment")
	}
	p.Node = g.Data - 1
	p.Fragments = []int{fragment}
	return nil
}
