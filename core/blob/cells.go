package blob

import (
	"errors"
	"io"

	"github.com/pcmt/pcmt/core"
)

// Cells lists, in order, the cells that hold a span of a block. An empty span has none.
func Cells(shape *core.Shape, s Span) []core.Cell {
	if s.Length <= 0 {
		return nil
	}
	base := shape.Layer(0)
	size := int64(base.FragmentSize())
	first, last := int(s.Offset/size), int((s.Offset+s.Length-1)/size)
	cells := make([]core.Cell, 0, last+1-first)
	for number := first; number <= last; number++ {
		cells = append(cells, dataCell(base.Layer, number))
	}
	return cells
}

// dataCell numbers the cells that hold the block, from its start.
func dataCell(base core.Layer, number int) core.Cell {
	return core.Cell{Node: number / base.DataFragments(), Fragment: number % base.DataFragments()}
}

// A CellReader reads a block out of its cells, for Lookup.
type CellReader struct {
	Shape *core.Shape
	// Fragment returns all the bytes of a cell. Its error ends the read, unchanged.
	Fragment func(core.Cell) ([]byte, error)
}

// ReadAt implements io.ReaderAt.
func (r CellReader) ReadAt(p []byte, offset int64) (n int, err error) {
	if offset < 0 {
		return 0, errors.New("read at a negative offset")
	}
	base := r.Shape.Layer(0)
	size := int64(base.FragmentSize())
	for n < len(p) {
		at := offset + int64(n)
		if at >= base.Input {
			return n, io.EOF
		}
		number := at / size
		fragment, err := r.Fragment(dataCell(base.Layer, int(number)))
		if err != nil {
			return n, err
		}
		if int64(len(fragment)) != size {
			return n, io.ErrUnexpectedEOF
		}
		// The block's last cell may end in padding, which is no part of the block.
		unpadded := min(size, base.Input-number*size)
		n += copy(p[n:], fragment[at%size:unpadded])
	}
	return n, nil
}
