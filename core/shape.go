package core

import (
	"errors"
	"strconv"
	"strings"
	"sync"

	"github.com/pcmt/pcmt/core/polar"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/internal/pasted"
)

// The limits on a shape.
const (
	MaxBlockLength int64 = 1 << 32
	MaxLayers            = 16
)

// MaxWork is the limit on the Work of all layers together. It keeps a producer
// from choosing a tree that is too costly to audit.
func MaxWork(length int64) int64 { return 64*length + 1<<20 }

// MaxRows is the limit on the rows of this one layer.
func (l Layer) MaxRows() int { return 256 << l.Weight }

// A Shape is a block length and its layers. It is always valid, never changes,
// and is safe for concurrent use.
type Shape struct {
	layers []shapedLayer
}

type shapedLayer struct {
	Geometry
	offset int64 // of the first record in the tree file
	code   func() *polar.Code
}

// NewShape checks layers, base first, against every rule of the format. It builds
// no graph, so a refusal is quick.
func NewShape(length int64, layers []Layer) (*Shape, error) {
	s, err := measure(length, layers)
	if err != nil {
		return nil, fault.New("invalid shape: ", err)
	}
	offset := int64(DescriptorSize(len(layers)))
	for i := s.Top(); i >= 0; i-- {
		l := &s.layers[i]
		l.offset = offset
		offset += l.FileSize()
		l.code = sync.OnceValue(func() *polar.Code { return polar.New(l.Data, l.Weight) })
	}
	return s, nil
}

func measure(length int64, layers []Layer) (*Shape, error) {
	if length < 0 || length > MaxBlockLength {
		return nil, fault.New("a block has at most ", MaxBlockLength, " bytes")
	}
	if len(layers) < 1 || len(layers) > MaxLayers {
		return nil, fault.New("got ", len(layers), " layers, want 1 to ", MaxLayers)
	}
	s := &Shape{layers: make([]shapedLayer, len(layers))}
	input := length
	rowsLeft := polar.MaxRows
	var work int64
	for i, layer := range layers {
		isTop := i == len(layers)-1
		g, err := layer.measure(input, rowsLeft, isTop)
		if err != nil {
			return nil, fault.New("layer ", i, ": ", err)
		}
		s.layers[i].Geometry = g
		input = g.Output()
		rowsLeft -= g.Rows
		work += g.Work()
	}
	if work > MaxWork(length) {
		return nil, fault.New("an audit would make ", work, " bytes, over the limit of ", MaxWork(length))
	}
	return s, nil
}

func (l Layer) measure(input int64, rowsLeft int, top bool) (Geometry, error) {
	if err := l.validate(); err != nil {
		return Geometry{}, err
	}
	data := int(max(1, (input+int64(l.Size)-1)/int64(l.Size)))
	rows, ok := polar.Rows(data, l.Weight)
	switch {
	case top && data > 1:
		return Geometry{}, fault.New("the top must be one symbol, but its input of ", input, " bytes needs ", data)
	case top && l.Weight > 0:
		return Geometry{}, errors.New("the top must have weight 0")
	case !top && data == 1:
		return Geometry{}, fault.New("its input of ", input, " bytes fits one symbol, so it must be the top")
	case !ok || rows > rowsLeft:
		return Geometry{}, fault.New("the layers have more than ", polar.MaxRows, " rows")
	case rows > l.MaxRows():
		return Geometry{}, fault.New(rows, " rows are more than the ", l.MaxRows(), " that weight ", l.Weight, " allows")
	}
	return Geometry{Layer: l, Counts: polar.Count(data, l.Weight), Input: input}, nil
}

// ParseShape is NewShape for layers written as "36864:5:8,12288:2:8,416:0:0".
func ParseShape(length int64, text string) (*Shape, error) {
	var layers []Layer
	for i, written := range strings.SplitN(pasted.WithoutSpace(text), ",", MaxLayers+1) {
		layer, ok := parseLayer(written)
		if !ok {
			return nil, fault.New("invalid shape: layer ", i, " is not three numbers, written size:weight:depth")
		}
		layers = append(layers, layer)
	}
	return NewShape(length, layers)
}

func parseLayer(text string) (Layer, bool) {
	var values [3]int
	fields := strings.SplitN(text, ":", len(values))
	if len(fields) != len(values) {
		return Layer{}, false
	}
	for i, field := range fields {
		value, err := strconv.Atoi(field)
		if err != nil {
			return Layer{}, false
		}
		values[i] = value
	}
	return Layer{Size: values[0], Weight: values[1], Depth: values[2]}, true
}

// String writes the layers in the form that ParseShape reads.
func (s *Shape) String() string {
	text := s.layers[0].String()
	for _, l := range s.layers[1:] {
		text += "," + l.String()
	}
	return text
}

// Version is the version of the format that the shape needs: 2 if it has a deep
// layer, and otherwise 1.
func (s *Shape) Version() int {
	for i := range s.layers {
		if s.layers[i].Deep() {
			return 2
		}
	}
	return 1
}

// Length is the bytes in the block.
func (s *Shape) Length() int64 { return s.layers[0].Input }

// Top is the index of the last layer.
func (s *Shape) Top() int { return len(s.layers) - 1 }

// Layer returns layer i, from 0 to Top.
func (s *Shape) Layer(i int) Geometry { return s.layers[i].Geometry }

// Code returns the factor graph of layer i, which is built on first use.
func (s *Shape) Code(i int) *polar.Code { return s.layers[i].code() }

// FileSize is the length of the tree file.
func (s *Shape) FileSize() int64 { return s.RecordOffset(0, s.layers[0].Stored) }

// RecordOffset locates a stored node's record in the tree file.
func (s *Shape) RecordOffset(layer, node int) int64 {
	l := &s.layers[layer]
	return l.offset + int64(node)*int64(l.RecordSize())
}

// Slot is PartSlot for a node's first part, which is its only one unless the
// layer is split.
func (s *Shape) Slot(layer, node int) (parent Cell, offset int) { return s.PartSlot(layer, node, 0) }

// PartSlot locates the digest of a part of a node below the top: in its parent
// cell, at an offset within that cell's fragment.
func (s *Shape) PartSlot(layer, node, part int) (parent Cell, offset int) {
	slot := s.layers[layer].SlotIndex(node) + part
	parent.Layer = layer + 1
	parent.Node, parent.Fragment, offset = s.layers[parent.Layer].locate(slot)
	return parent, offset
}

// locate finds a slot in the layer's input. The offset is within the fragment.
func (l *shapedLayer) locate(slot int) (node, fragment, offset int) {
	inInput := HashSize * slot
	inSymbol := inInput % l.Size
	size := l.FragmentSize()
	return inInput / l.Size, inSymbol / size, inSymbol % size
}

// MaxProofSize bounds the length of any fraud proof against a tree of this shape.
func (s *Shape) MaxProofSize() int64 {
	var body int64
	splitBelow := false
	for _, l := range s.layers {
		// A fragment proof about a split layer opens four slots, where ProofSize allows
		// for three lone cells. The four are adjacent, and so cost less than that,
		// unless each has a symbol to itself.
		if splitBelow && l.Size == HashSize {
			body += l.cellSize()
		}
		body = l.ProofSize(body)
		splitBelow = splitBelow || l.Split()
	}
	return int64(ProofHeadSize(len(s.layers))) + body
}
