package sim

import (
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
)

// subject returns the block that a request is about, if there is one.
func subject(request wire.Message) *block {
	switch m := request.(type) {
	case wire.GetDescriptor:
		return byCommitment[m.Commitment]
	case wire.GetOpening:
		return byCommitment[m.Commitment]
	case wire.GetProof:
		return byCommitment[m.Commitment]
	case wire.GetBlobs:
		return byCommitment[m.Commitment]
	case wire.GetAudit:
		return byCommitment[m.Commitment]
	case wire.PutOpening:
		return byCommitment[m.Commitment]
	}
	return nil
}

func cellsIn(request wire.Message) []core.Cell {
	switch m := request.(type) {
	case wire.GetOpening:
		return m.Cells
	case wire.PutOpening:
		return m.Cells
	}
	return nil
}

// where lists the indexes of the items that are wanted.
func where[T any](items []T, wanted func(T) bool) (indexes []int) {
	for i, item := range items {
		if wanted(item) {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// accused returns the block that a proof claims to be about, if there is one.
func accused(proof []byte) *block {
	commitment, _ := core.Accused(proof)
	return byCommitment[commitment]
}

// headersIn lists the headers that a message carries, true or not.
func headersIn(message wire.Message) []core.Header {
	switch m := message.(type) {
	case wire.Headers:
		return m.Headers
	case wire.Equivocation:
		return m.Headers[:]
	case wire.Proof:
		if m.Header != nil {
			return []core.Header{*m.Header}
		}
	}
	return nil
}

// cellsOpened lists the cells that a true reply opens.
func cellsOpened(r reply) (cells []core.Cell) {
	switch m := r.message.(type) {
	case wire.Cells:
		return m.Cells
	case wire.Opening:
		for i, cell := range cellsIn(r.to.Message) {
			if !slices.Contains(m.Lacking, i) {
				cells = append(cells, cell)
			}
		}
	}
	return cells
}

func opening(b *block, cells []core.Cell, lacks func(index int) bool) (m wire.Opening) {
	var given []core.Cell
	for i, cell := range cells {
		if lacks(i) {
			m.Lacking = append(m.Lacking, i)
		} else {
			given = append(given, cell)
		}
	}
	m.Opening = b.open(given)
	return m
}

// lookup lists the cells that a lookup reads, and then those of the blobs wanted.
func lookup(b *block, q wire.GetBlobs) (cells []core.Cell) {
	size := b.Shape.Layer(0).FragmentSize()
	reader := blob.CellReader{Shape: b.Shape, Fragment: func(c core.Cell) ([]byte, error) {
		cells = append(cells, c)
		fragment := make([]byte, size)
		_, err := b.file.ReadAt(fragment, b.Shape.RecordOffset(0, c.Node)+int64(c.Fragment*size))
		return fragment, err
	}}
	for i, span := range must(blob.Lookup(reader, b.Shape.Length(), q.Namespace, q.Index)) {
		if q.Index == blob.All || q.Index == i {
			cells = append(cells, blob.Cells(b.Shape, span)...)
		}
	}
	return cells
}

// cellsOf opens each of the cells once, but for those that are hidden.
func cellsOf(b *block, cells []core.Cell) (m wire.Cells) {
	for _, cell := range cells {
		if !b.hidden[cell] && !slices.Contains(m.Cells, cell) {
			m.Cells = append(m.Cells, cell)
		}
	}
	m.Opening = b.open(m.Cells)
	return m
}
