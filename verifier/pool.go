package verifier

import (
	"errors"
	"io"

	"github.com/pcmt/pcmt/core"
)

// A Pool gathers the openings of one block into a tree file with holes, which
// core/tree decodes like any damaged file. It is not safe for concurrent use.
type Pool struct {
	descriptor core.Descriptor
	file       io.WriterAt
	nodes      map[nodeID]*heldNode
	restorable int
	joined     []byte // a joiningWriter's memory, kept for the next
}

type nodeID struct{ layer, node int }

// A heldNode says which of a node's fragments are in the file.
type heldNode struct {
	bitmap []byte
	count  int // of the bits that are set
}

func (h *heldNode) has(fragment int) bool { return h.bitmap[fragment/8]&(1<<(fragment%8)) != 0 }

func (h *heldNode) add(fragment int) {
	h.bitmap[fragment/8] |= 1 << (fragment % 8)
	h.count++
}

// NewPool writes the descriptor to an empty file, which may be sparse.
func NewPool(descriptor core.Descriptor, file io.WriterAt) (*Pool, error) {
	if _, err := file.WriteAt(descriptor.Bytes(), 0); err != nil {
		return nil, err
	}
	return &Pool{descriptor: descriptor, file: file, nodes: map[nodeID]*heldNode{}}, nil
}

// Has reports whether an opening that was added held the cell.
func (p *Pool) Has(cell core.Cell) bool {
	held := p.nodes[nodeID{cell.Layer, cell.Node}]
	return held != nil && p.descriptor.Shape.Contains(cell) && held.has(cell.Fragment)
}

// Restorable counts the nodes that have m fragments. Decoding can give a new
// result only after it has grown.
func (p *Pool) Restorable() int { return p.restorable }

// Add writes an opening's cells to the file, each with the path that proves it.
// No write spans two records.
func (p *Pool) Add(o *Opened) error {
	if o.descriptor.Commitment() != p.descriptor.Commitment() {
		return errors.New("opening is of another block")
	}
	for i, part := range o.parts {
		fresh := p.lacking(part)
		if len(fresh) == 0 {
			continue
		}
		if err := p.write(part, o.shares[i]); err != nil {
			return err
		}
		p.mark(nodeID{part.Layer, part.Node}, fresh)
	}
	return nil
}

// lacking lists the part's fragments that are not in the file yet.
func (p *Pool) lacking(part core.SelectedNode) (fragments []int) {
	for _, fragment := range part.Fragments {
		if !p.Has(core.Cell{Layer: part.Layer, Node: part.Node, Fragment: fragment}) {
			fragments = append(fragments, fragment)
		}
	}
	return fragments
}

// write puts a part's fragments in its record, and every pair of hashes above them.
func (p *Pool) write(part core.SelectedNode, share []byte) error {
	shape := p.descriptor.Shape
	g := shape.Layer(part.Layer)
	w := joiningWriter{file: p.file, base: shape.RecordOffset(part.Layer, part.Node), pending: p.joined}

	size := g.FragmentSize()
	for rank, fragment := range part.Fragments {
		w.write(fragment*size, share[rank*size:][:size])
	}
	f := newFolder()
	defer f.release()
	f.fold(g, []core.SelectedNode{part}, [][]byte{share}, func(level, index int, pair []byte) {
		w.write(g.EntryOffset(level, index), pair)
	})
	w.flush()
	p.joined = w.pending
	return w.err
}

func (p *Pool) mark(id nodeID, fresh []int) {
	g := p.descriptor.Shape.Layer(id.layer)
	held := p.nodes[id]
	if held == nil {
		held = &heldNode{bitmap: make([]byte, (g.Fragments()+7)/8)}
		p.nodes[id] = held
	}
	for _, fragment := range fresh {
		held.add(fragment)
		if held.count == g.DataFragments() {
			p.restorable++
		}
	}
}

// A joiningWriter turns adjacent small writes into one. After a failure it writes no more.
type joiningWriter struct {
	file    io.WriterAt
	base    int64 // what offsets count from
	start   int   // the offset of pending
	pending []byte
	err     error
}

func (w *joiningWriter) write(offset int, data []byte) {
	if offset != w.start+len(w.pending) {
		w.flush()
		w.start = offset
	}
	w.pending = append(w.pending, data...)
}

func (w *joiningWriter) flush() {
	if w.err == nil && len(w.pending) > 0 {
		_, w.err = w.file.WriteAt(w.pending, w.base+int64(w.start))
	}
	w.pending = w.pending[:0]
}
