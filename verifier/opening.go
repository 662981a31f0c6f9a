package verifier

import (
	"slices"
	"sort"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
)

// Opened is an opening that has been verified.
type Opened struct {
	descriptor core.Descriptor
	parts      []core.SelectedNode // in the order of the opening
	shares     [][]byte            // each part's share of the opening
}

// Opening checks that data opens exactly the selected cells of the tree with
// that root. The result aliases data.
func Opening(root core.Hash, selection *core.Selection, data []byte) (*Opened, error) {
	if int64(len(data)) != selection.Size() {
		return nil, fault.New("opening has ", len(data), " bytes, want ", selection.Size())
	}
	o := &Opened{
		descriptor: core.Descriptor{Shape: selection.Shape(), Root: root},
		parts:      selection.Nodes(),
		shares:     make([][]byte, len(selection.Nodes())),
	}
	for i, part := range o.parts {
		o.shares[i] = data[:part.Size]
		data = data[part.Size:]
	}

	f := newFolder()
	defer f.release()
	// The top layer comes first, so a slot is read only from a parent that is verified.
	for start := 0; start < len(o.parts); {
		end := o.endOfLayer(start)
		if err := o.checkLayer(f, o.parts[start:end], o.shares[start:end]); err != nil {
			return nil, err
		}
		start = end
	}
	return o, nil
}

// endOfLayer returns the index of the first part of a lower layer than the one at start.
func (o *Opened) endOfLayer(start int) int {
	end := start
	for end < len(o.parts) && o.parts[end].Layer == o.parts[start].Layer {
		end++
	}
	return end
}

// checkLayer checks that each of one layer's parts hashes to its slot.
func (o *Opened) checkLayer(f *folder, parts []core.SelectedNode, shares [][]byte) error {
	g := o.descriptor.Shape.Layer(parts[0].Layer)
	digests := f.fold(g, parts, shares, nil)
	for i, part := range parts {
		got := hashAt(digests, i)
		want := o.slot(part.Layer, part.Node, part.Part)
		if got != want {
			return fault.New(partName(g, part), " hashes to ", got.String(), ", want ", want.String())
		}
	}
	return nil
}

func partName(g core.Geometry, n core.SelectedNode) string {
	name := fault.Text("node ", n.Node, " of layer ", n.Layer)
	if g.Split() {
		return fault.Text("part ", n.Part, " of ", name)
	}
	return name
}

// Fragment returns the bytes of a cell, or nil if it was not opened.
func (o *Opened) Fragment(cell core.Cell) []byte {
	i := sort.Search(len(o.parts), func(i int) bool { return !endsBefore(&o.parts[i], cell) })
	if i == len(o.parts) {
		return nil
	}
	part := &o.parts[i]
	if part.Layer != cell.Layer || part.Node != cell.Node {
		return nil
	}
	rank, found := slices.BinarySearch(part.Fragments, cell.Fragment)
	if !found {
		return nil
	}
	size := o.descriptor.Shape.Layer(cell.Layer).FragmentSize()
	return o.shares[i][rank*size:][:size:size]
}

// endsBefore reports whether all of a part's cells come before the cell in an opening.
func endsBefore(part *core.SelectedNode, cell core.Cell) bool {
	switch {
	case part.Layer != cell.Layer:
		return part.Layer > cell.Layer
	case part.Node != cell.Node:
		return part.Node < cell.Node
	}
	return part.Fragments[len(part.Fragments)-1] < cell.Fragment
}

// slot returns the committed digest of a part whose parent cell is open.
func (o *Opened) slot(layer, node, part int) core.Hash {
	if layer == o.descriptor.Shape.Top() {
		return o.descriptor.Root
	}
	parent, offset := o.descriptor.Shape.PartSlot(layer, node, part)
	return core.Hash(o.Fragment(parent)[offset:])
}
