package core

import "github.com/pcmt/pcmt/internal/fault"

// The limits on a layer's parameters.
const (
	MaxSymbolSize = 1 << 20
	MaxWeight     = 16
	MaxDepth      = 8  // in version 1
	MaxDeepDepth  = 14 // in version 2
)

// A Layer holds the three parameters that are written size:weight:depth.
type Layer struct {
	Size   int // bytes in a symbol
	Weight int // the polar code survives the loss of any 2^Weight - 1 rows
	Depth  int // a stored symbol is extended into 2^Depth fragments
}

func (l Layer) String() string { return fault.Text(l.Size, ":", l.Weight, ":", l.Depth) }

func (l Layer) validate() error {
	switch {
	case l.Size < HashSize || l.Size > MaxSymbolSize:
		return fault.New("size ", l.Size, " is outside 32 to ", MaxSymbolSize)
	case l.Weight < 0 || l.Weight > MaxWeight:
		return fault.New("weight ", l.Weight, " is outside 0 to ", MaxWeight)
	case l.Depth < 0 || l.Depth > MaxDeepDepth:
		return fault.New("depth ", l.Depth, " is outside 0 to ", MaxDeepDepth)
	case l.Size%(HashSize*l.DataFragments()) != 0:
		return fault.New("size ", l.Size, " must be a multiple of ", HashSize*l.DataFragments(), " at depth ", l.Depth)
	}
	return nil
}

// Deep reports whether the layer needs version 2 of the format.
func (l Layer) Deep() bool { return l.Depth > MaxDepth }

// Fragments is t, the number of fragments of a stored node.
func (l Layer) Fragments() int { return 1 << l.Depth }

// DataFragments is m. The first m fragments are the symbol, and any m restore it.
func (l Layer) DataFragments() int { return max(1, l.Fragments()/2) }

// FragmentSize is f, the bytes in a fragment.
func (l Layer) FragmentSize() int { return l.Size / l.DataFragments() }

// RecordSize is Geometry.RecordSize for a layer that is not split.
func (l Layer) RecordSize() int { return l.EntryOffset(l.Depth, 0) }

// EntryOffset locates an entry of the fragment tree within a record.
func (l Layer) EntryOffset(level, index int) int {
	t := l.Fragments()
	// Level 0 has t entries, and each level above it half as many as the one before.
	entriesBelow := 2*t - (2*t)>>level
	return t*l.FragmentSize() + HashSize*(entriesBelow+index)
}
