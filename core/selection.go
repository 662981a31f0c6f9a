package core

import (
	"math/bits"
	"slices"

	"github.com/pcmt/pcmt/internal/fault"
)

// A Cell is one fragment of one stored node.
type Cell struct {
	Layer, Node, Fragment int
}

func (c Cell) String() string { return fault.Text("(", c.Layer, ",", c.Node, ",", c.Fragment, ")") }

// Contains reports whether the cell exists in trees of this shape.
func (s *Shape) Contains(c Cell) bool {
	if c.Layer < 0 || c.Layer > s.Top() {
		return false
	}
	l := &s.layers[c.Layer]
	hasNode := 0 <= c.Node && c.Node < l.Stored
	hasFragment := 0 <= c.Fragment && c.Fragment < l.Fragments()
	return hasNode && hasFragment
}

// A Selection is a set of cells, closed under parent cells. It fixes the length
// of an opening and the meaning of every byte in it.
type Selection struct {
	shape *Shape
	nodes []SelectedNode
	size  int64
}

// A SelectedNode is one part's share of a Selection. A node of a split layer is
// listed once for each of its parts that has a cell in the set.
type SelectedNode struct {
	Layer, Node int
	Fragments   []int // ascending, and counted from the start of the node
	Size        int   // of its share of the opening
	Part        int   // of the node; 0 unless the layer is split
}

// Select closes a list of cells, which may be in any order and may repeat.
func (s *Shape) Select(cells []Cell) (*Selection, error) {
	var counts [MaxLayers]int
	for _, c := range cells {
		if !s.Contains(c) {
			return nil, fault.New("cell ", c.String(), " is outside the shape ", s.String())
		}
		counts[c.Layer]++
	}

	// From the base up, each layer gains the cells that hold the slots of the parts below.
	var numbers [MaxLayers][]int
	var slots []int
	parts := 0
	for layer := range s.layers {
		numbers[layer] = s.closeLayer(layer, cells, counts[layer], slots)
		slots = s.layers[layer].appendSlots(slots[:0], numbers[layer])
		parts += len(slots)
	}

	selection := &Selection{shape: s, nodes: make([]SelectedNode, 0, parts)}
	for layer := s.Top(); layer >= 0; layer-- {
		selection.addLayer(layer, numbers[layer])
	}
	return selection, nil
}

// cellNumber counts a layer's cells in the order of an opening. Shifted right by
// Levels, it is the slot of the cell's part.
func (l *shapedLayer) cellNumber(node, fragment int) int { return node<<l.Depth | fragment }

// closeLayer numbers the cells that are in one layer, of which there are count, and
// the cells that hold the slots. The result ascends, and has no repeats.
func (s *Shape) closeLayer(layer int, cells []Cell, count int, slots []int) []int {
	l := &s.layers[layer]
	numbers := make([]int, 0, count+len(slots))
	for _, c := range cells {
		if c.Layer == layer {
			numbers = append(numbers, l.cellNumber(c.Node, c.Fragment))
		}
	}
	for _, slot := range slots {
		node, fragment, _ := l.locate(slot)
		numbers = append(numbers, l.cellNumber(node, fragment))
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// appendSlots appends the slot of each part that has one of the numbered cells.
func (l *shapedLayer) appendSlots(slots, numbers []int) []int {
	slots = slices.Grow(slots, len(numbers))
	levels := l.Levels()
	previous := -1
	for _, number := range numbers {
		slot := number >> levels
		if slot != previous {
			slots = append(slots, slot)
		}
		previous = slot
	}
	return slots
}

// addLayer groups a layer's numbered cells by part. It turns the numbers into the
// parts' lists of fragments, in place.
func (s *Selection) addLayer(layer int, numbers []int) {
	l := &s.shape.layers[layer]
	levels, fragmentSize := l.Levels(), l.FragmentSize()
	for len(numbers) > 0 {
		count := 1
		for count < len(numbers) && numbers[count]>>levels == numbers[0]>>levels {
			count++
		}
		cells := numbers[:count:count]
		numbers = numbers[count:]

		node := cells[0] >> l.Depth
		for i := range cells {
			cells[i] -= l.cellNumber(node, 0)
		}
		size := count*fragmentSize + countSiblings(cells, levels)*HashSize
		s.nodes = append(s.nodes, SelectedNode{Layer: layer, Node: node, Part: cells[0] >> levels, Fragments: cells, Size: size})
		s.size += int64(size)
	}
}

// countSiblings counts the hashes that open some ascending fragments of one part.
func countSiblings(fragments []int, levels int) int {
	siblings := levels // for the first fragment's path
	for i := 1; i < len(fragments); i++ {
		// This path needs a sibling on each level below the one where it lies beside the
		// previous path. There it supplies a sibling that the previous path needed.
		besideAt := bits.Len(uint(fragments[i]^fragments[i-1])) - 1
		siblings += besideAt - 1
	}
	return siblings
}

// Shape returns the shape that the cells were selected from.
func (s *Selection) Shape() *Shape { return s.shape }

// Nodes lists the selection in the order of an opening: the top layer first,
// then by node and by part. Callers must not change it.
func (s *Selection) Nodes() []SelectedNode { return s.nodes }

// Size is the exact length of the opening.
func (s *Selection) Size() int64 { return s.size }
