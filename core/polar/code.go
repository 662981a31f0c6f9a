// Package polar builds the pruned factor graph of a layer's polar code, and
// finds the order in which a peeling decoder solves it. It follows section 2 of
// docs/format.md, and deals in node numbers only, never in symbols.
package polar

import "math/bits"

const rowBits = 17

// MaxRows is the most rows that a code, or all the codes of a shape, may have.
const MaxRows = 1 << rowBits

// Counts gives the size of a code. Nodes are numbered so that the data nodes
// come first, then the other stored nodes, then the interior nodes.
type Counts struct {
	Data   int // K
	Rows   int // N
	Stored int
	Nodes  int
}

// A Check names three nodes whose symbols XOR to zero.
type Check [3]int32

// A Code is a factor graph. It is shared, so callers must not change it.
type Code struct {
	Counts
	Weight   int
	RowNodes []int32 // the stored node of each row
	Checks   []Check
}

// atLeast[n][w] counts the n-bit integers that have at least w one-bits.
var atLeast = func() (table [rowBits + 1][rowBits + 1]int32) {
	table[0][0] = 1
	for n := 1; n <= rowBits; n++ {
		for w := 0; w <= n; w++ {
			table[n][w] = table[n-1][w] + table[n-1][max(w-1, 0)]
		}
	}
	return table
}()

// Rows returns N for a code with the given number of data nodes, in constant
// time. It reports false if there is no such code within MaxRows.
func Rows(data, weight int) (int, bool) {
	if data < 1 || weight < 0 || weight > rowBits || data > int(atLeast[rowBits][weight]) {
		return 0, false
	}
	// Find the last information row, one bit at a time from the top. It is the rank-th
	// of the integers that share the bits found so far, and have enough ones below them.
	last := 0
	rank, onesNeeded := data, weight
	for bit := rowBits - 1; bit >= 0; bit-- {
		withBitClear := int(atLeast[bit][max(onesNeeded, 0)])
		if rank > withBitClear {
			last |= 1 << bit
			rank -= withBitClear
			onesNeeded--
		}
	}
	return last + 1, true
}

// Count sizes a code without keeping its graph. Rows must accept the arguments.
func Count(data, weight int) Counts {
	rowNodes, nodes := transform(data, weight, nil)
	counts := Counts{Data: data, Rows: len(rowNodes), Nodes: nodes}
	stored := make([]bool, nodes)
	for _, node := range rowNodes {
		if !stored[node] {
			stored[node] = true
			counts.Stored++
		}
	}
	return counts
}

// New builds a code. Rows must accept the arguments.
func New(data, weight int) *Code {
	c := &Code{Weight: weight}
	c.RowNodes, c.Nodes = transform(data, weight, &c.Checks)
	c.Data, c.Rows = data, len(c.RowNodes)
	c.renumber()
	return c
}

// none is what a row holds while its value is a constant zero.
const none = -1

// transform runs the butterflies, making a node only where a value is new. It
// returns each row's final node, numbered in order of making, and their count.
func transform(data, weight int, checks *[]Check) (current []int32, nodes int) {
	rows, ok := Rows(data, weight)
	if !ok {
		panic("polar: code is out of range")
	}
	var made int32
	current = make([]int32, rows)
	for row := range current {
		current[row] = none
		if informs(row, weight) {
			current[row] = made
			made++
		}
	}
	widest := (1 << bits.Len(uint(rows-1))) / 2 // the highest power of two below rows
	for span := widest; span > 0; span /= 2 {
		// Each row j that has the span's bit set is added to the row i that lacks it.
		for j := span; j < rows; j = (j + 1) | span {
			i := j - span
			switch {
			case current[j] == none: // adding zero changes nothing
			case current[i] == none: // the sum is a copy
				current[i] = current[j]
			default:
				if checks != nil {
					*checks = append(*checks, Check{made, current[i], current[j]})
				}
				current[i] = made
				made++
			}
		}
	}
	return current, int(made)
}

func informs(row, weight int) bool { return bits.OnesCount(uint(row)) >= weight }

// renumber turns the order of making into the order that Counts describes.
func (c *Code) renumber() {
	numbers := make([]int32, c.Nodes) // one more than the new number
	var next int32
	number := func(node int32) int32 {
		if numbers[node] == 0 {
			next++
			numbers[node] = next
		}
		return numbers[node] - 1
	}
	for row, node := range c.RowNodes {
		if informs(row, c.Weight) {
			number(node)
		}
	}
	for row, node := range c.RowNodes {
		c.RowNodes[row] = number(node)
	}
	c.Stored = int(next)
	for node := range numbers {
		number(int32(node))
	}
	for i, check := range c.Checks {
		c.Checks[i] = Check{number(check[0]), number(check[1]), number(check[2])}
	}
}

// StoppingTree returns the nodes of a smallest set of rows whose loss stops the
// decoder: the 2^weight rows that depend on the first information row.
func (c *Code) StoppingTree() []int {
	var nodes []int
	listed := make([]bool, c.Stored)
	for _, node := range c.RowNodes[:1<<c.Weight] {
		if !listed[node] {
			listed[node] = true
			nodes = append(nodes, int(node))
		}
	}
	return nodes
}
