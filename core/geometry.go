package core

import "github.com/pcmt/pcmt/core/polar"

// A node of a split layer has this many parts. The first two of any node are the
// halves of its symbol.
const (
	storedPartBits = 2
	storedParts    = 1 << storedPartBits
	interiorParts  = 2
)

// A Geometry is a layer, with the sizes that follow from its input.
type Geometry struct {
	Layer
	polar.Counts
	Input int64 // bytes before padding
}

// Split reports whether nodes have several parts, each with a digest and a slot
// of its own. That is so in a deep layer below the top. Elsewhere a node is its
// one part.
func (g Geometry) Split() bool { return g.Deep() && g.Data > 1 }

// SlotIndex counts the slots that come before those of a node.
func (g Geometry) SlotIndex(node int) int {
	if !g.Split() {
		return node
	}
	storedBefore := min(node, g.Stored)
	interiorBefore := node - storedBefore
	return storedParts*storedBefore + interiorParts*interiorBefore
}

// Parts is the number of a node's parts.
func (g Geometry) Parts(node int) int { return g.SlotIndex(node+1) - g.SlotIndex(node) }

// Levels is the level of the fragment tree that holds a stored node's digests.
// Fragment j belongs to part j >> Levels.
func (g Geometry) Levels() int {
	if g.Split() {
		return g.Depth - storedPartBits
	}
	return g.Depth
}

// CheckSize is the bytes of a symbol that a check proof deals with: one half in
// a split layer, and otherwise all.
func (g Geometry) CheckSize() int {
	if g.Split() {
		return g.Size / 2
	}
	return g.Size
}

// RecordSize is the bytes that a stored node takes in a tree file.
func (g Geometry) RecordSize() int { return g.EntryOffset(g.Levels(), 0) }

// FileSize is the bytes that the layer's records take.
func (g Geometry) FileSize() int64 { return int64(g.Stored) * int64(g.RecordSize()) }

// Work is the bytes that a full node makes to audit the layer.
func (g Geometry) Work() int64 { return g.FileSize() + int64(g.Nodes-g.Stored)*int64(g.Size) }

// Output is the length of the next layer's input: a digest for every part.
func (g Geometry) Output() int64 { return HashSize * int64(g.SlotIndex(g.Nodes)) }

// Padding is where the zeros begin in the last data symbol.
func (g Geometry) Padding() int { return int(g.Input - int64(g.Data-1)*int64(g.Size)) }

// ProofSize bounds the body of a fraud proof as it stands at this layer, given
// the bound at the layer below, or 0 for layer 0. A proof about a lower layer
// grows by up to three cells here; one about this layer starts here.
func (g Geometry) ProofSize(below int64) int64 {
	own := g.ownProofSize()
	if below == 0 {
		return own
	}
	fragmentSize := int64(g.FragmentSize())
	inputCells := (g.Input + fragmentSize - 1) / fragmentSize
	parentCells := min(3, inputCells) // one for each member of a check
	return max(own, below+parentCells*g.cellSize())
}

// ownProofSize bounds what a proof about this layer holds of this layer.
func (g Geometry) ownProofSize() int64 {
	// A fragment proof lists m fragments, which make one symbol. At worst they are so
	// scattered that each needs a sibling.
	fragmentProof := int64(g.fragmentListSize() + g.Size)
	if g.Depth > 0 {
		fragmentProof += int64(HashSize * g.DataFragments())
	}
	// In a split layer a check proof has only two halves, which is less than that.
	hasChecks := g.Nodes > g.Data
	if !hasChecks || g.Split() {
		return fragmentProof
	}
	checkProof := 1 + 2*int64(g.Size) // which member is omitted, and the other two
	return max(fragmentProof, checkProof)
}

// cellSize is the bytes of a fragment with all its siblings.
func (g Geometry) cellSize() int64 { return int64(g.FragmentSize() + HashSize*g.Levels()) }
