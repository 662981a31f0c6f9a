package blob

import (
	"errors"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/internal/fault"
)

const (
	proofMagic   = "PCMI"
	proofVersion = 1
	numberSize   = 4
)

var errShortProof = errors.New("inclusion proof is cut short")

// A Proof is a claim that a signed block includes a blob. It says nothing of
// whether the block is available. Only package verifier says whether it holds.
type Proof struct {
	Header     core.Header
	Descriptor core.Descriptor
	Namespace  Namespace
	Index      int

	// Cells hold what Lookup reads, and the blob. Each is one that the function
	// Cells can return. They may be in any order, and may repeat.
	Cells   []core.Cell
	Opening []byte // of Cells
}

// Bytes encodes the proof.
func (p *Proof) Bytes() []byte {
	perNode := p.Descriptor.Shape.Layer(0).DataFragments()
	numbers := make([]int, len(p.Cells))
	for i, c := range p.Cells {
		numbers[i] = c.Node*perNode + c.Fragment
	}
	slices.Sort(numbers)
	numbers = slices.Compact(numbers)

	b := append([]byte(proofMagic), proofVersion)
	b = append(b, p.Header.Bytes()...)
	b = append(b, p.Descriptor.Bytes()...)
	b = append(b, p.Namespace[:]...)
	b = cursor.AppendUint(b, 2, p.Index)
	b = cursor.AppendUint(b, 4, len(numbers))
	for _, number := range numbers {
		b = cursor.AppendUint(b, numberSize, number)
	}
	return append(b, p.Opening...)
}

// ParseProof reads an inclusion proof, and checks its ranges. The length of its
// opening is left to the verifier. The result aliases data.
func ParseProof(data []byte) (*Proof, error) {
	c := cursor.New(data)
	if string(c.Bytes(len(proofMagic))) != proofMagic {
		return nil, errors.New("an inclusion proof begins with \"" + proofMagic + "\", and this does not")
	}
	if version := c.Int(1); version != proofVersion && !c.Short() {
		return nil, fault.New("inclusion proof has version ", version, ", which needs a newer pcmt")
	}
	header := c.Bytes(core.HeaderSize)
	if c.Short() {
		return nil, errShortProof
	}
	descriptor, rest, err := core.CutDescriptor(c.Rest())
	if err != nil {
		return nil, err
	}
	p := &Proof{}
	if p.Header, err = core.ParseHeader(header); err != nil {
		return nil, err
	}
	if p.Descriptor, err = core.ParseDescriptor(descriptor); err != nil {
		return nil, err
	}
	if err := p.readSubject(cursor.New(rest)); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Proof) readSubject(c *cursor.Cursor) error {
	base := p.Descriptor.Shape.Layer(0)
	c.Fill(p.Namespace[:])
	p.Index = c.Int(2)
	count := c.Int(4)
	// Each cell takes at least its number and its fragment, which bounds what is allocated.
	mostCells := c.Len() / (numberSize + base.FragmentSize())
	if c.Short() || count > mostCells {
		return errShortProof
	}
	if !p.Namespace.Valid() {
		return errors.New("inclusion proof has no valid namespace")
	}
	p.Cells = make([]core.Cell, count)
	previous := -1
	for i := range p.Cells {
		number := c.Int(numberSize)
		if number <= previous || number >= base.DataCells() {
			return errors.New("the cells of an inclusion proof must ascend, and lie in the block")
		}
		p.Cells[i] = dataCell(base.Layer, number)
		previous = number
	}
	p.Opening = c.Rest()
	return nil
}
