package verifier

import (
	"errors"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/internal/fault"
)

// Blob checks an inclusion proof, and returns the blob that the chain's producer
// signed for, with its id. The block may still be withheld or miscoded: only
// sampling says that it is available.
func (c Chain) Blob(proof []byte) (blob.ID, []byte, error) {
	p, err := blob.ParseProof(proof)
	if err != nil {
		return blob.ID{}, nil, err
	}
	if err := c.Header(p.Header); err != nil {
		return blob.ID{}, nil, err
	}
	data, err := included(p)
	if err != nil {
		return blob.ID{}, nil, err
	}
	id := blob.ID{Height: p.Header.Height, Commitment: p.Header.Commitment, Namespace: p.Namespace, Index: p.Index}
	return id, data, nil
}

// included runs the lookup on the proof's cells, so the blob's place is never
// taken from the proof.
func included(p *blob.Proof) ([]byte, error) {
	if p.Descriptor.Commitment() != p.Header.Commitment {
		return nil, ErrWrongDescriptor
	}
	shape := p.Descriptor.Shape
	selection, err := shape.Select(p.Cells)
	if err != nil {
		return nil, err
	}
	opened, err := Opening(p.Descriptor.Root, selection, p.Opening)
	if err != nil {
		return nil, err
	}
	block := blob.CellReader{Shape: shape, Fragment: func(cell core.Cell) ([]byte, error) {
		if fragment := opened.Fragment(cell); fragment != nil {
			return fragment, nil
		}
		return nil, fault.New("inclusion proof lacks cell ", cell.String())
	}}
	spans, err := blob.Lookup(block, shape.Length(), p.Namespace, p.Index)
	if err != nil {
		return nil, err
	}
	if p.Index >= len(spans) {
		return nil, fault.New("the block has no blob ", p.Index, " in namespace ", p.Namespace.String())
	}
	span := spans[p.Index]
	// The producer chose this length, so it is bounded before anything is allocated.
	if span.Length > int64(len(p.Opening)) {
		return nil, errors.New("inclusion proof is shorter than its blob")
	}
	data := make([]byte, span.Length)
	_, err = block.ReadAt(data, span.Offset)
	return data, err
}
