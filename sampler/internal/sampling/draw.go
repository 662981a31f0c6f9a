package sampling

import (
	"crypto/sha256"
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/cursor"
)

// A Draw is a secret seed and a miss probability, which together fix the samples.
// A smaller miss only extends each layer's list, so asking again, anywhere and at
// any confidence, never gives a withholder a second chance. Stored draws depend on
// the exact derivations in this file.
type Draw struct {
	Seed   [32]byte
	Miss   float64
	Passed bool // every sample has opened
}

// A Sample is sampler.Sample, where the fields are explained.
type Sample struct {
	core.Cell
	Row    int
	Opened bool
	Miss   float64
}

// Samples lists the draw by layer, and returns the largest miss probability.
func (d Draw) Samples(shape *core.Shape) (samples []Sample, worst float64) {
	for layer := range shape.Top() + 1 {
		g := shape.Layer(layer)
		count, miss := g.Samples(d.Miss)
		samples = slices.Grow(samples, count)
		switch {
		case count == g.DataCells():
			samples = appendData(samples, shape, layer)
		case g.Deep():
			samples = d.appendRounds(samples, shape, layer, count)
		default:
			samples = d.appendDistinct(samples, shape, layer, count)
		}
		worst = max(worst, miss)
	}
	return samples, worst
}

// dice returns a layer's source of uniform numbers below n: SHA-256 in counter mode.
func (d Draw) dice(layer int) func(n int) int {
	prefix := append(make([]byte, 0, 64), d.Seed[:]...)
	prefix = append(prefix, byte(layer))
	counter := 0
	return func(n int) int {
		sides := uint64(n)
		unbiased := 1 << 56 / sides * sides // a value from here up would favour low numbers
		for {
			block := sha256.Sum256(cursor.AppendUint(prefix, 4, counter))
			counter++
			if value := cursor.New(block[:]).Uint(7); value < unbiased {
				return int(value % sides)
			}
		}
	}
}

// appendDistinct draws distinct positions.
func (d Draw) appendDistinct(samples []Sample, shape *core.Shape, layer, count int) []Sample {
	g, rowNodes := shape.Layer(layer), shape.Code(layer).RowNodes
	roll, drawn, miss := d.dice(layer), make(map[int]bool, count), 1.0
	for len(drawn) < count {
		if position := roll(g.Positions()); !drawn[position] {
			miss *= g.MissFactor(len(drawn))
			drawn[position] = true
			row := position / g.Fragments()
			cell := core.Cell{Layer: layer, Node: int(rowNodes[row]), Fragment: position % g.Fragments()}
			samples = append(samples, Sample{Cell: cell, Row: row, Miss: miss})
		}
	}
	return samples
}

// appendRounds shuffles the rows again and again, and draws a fragment of each.
func (d Draw) appendRounds(samples []Sample, shape *core.Shape, layer, count int) []Sample {
	g, rowNodes := shape.Layer(layer), shape.Code(layer).RowNodes
	roll, rows := d.dice(layer), make([]int, g.Rows)
	for i := range rows {
		rows[i] = i
	}
	for i := range count {
		left := rows[i%g.Rows:]
		position := roll(len(left) * g.Fragments())
		pick := position / g.Fragments()
		left[0], left[pick] = left[pick], left[0]
		cell := core.Cell{Layer: layer, Node: int(rowNodes[left[0]]), Fragment: position % g.Fragments()}
		samples = append(samples, Sample{Cell: cell, Row: left[0], Miss: g.RoundsMiss(i + 1)})
	}
	return samples
}

// appendData takes a small layer whole, which cannot miss.
func appendData(samples []Sample, shape *core.Shape, layer int) []Sample {
	g := shape.Layer(layer)
	rows := make([]int, g.Stored)
	for row, node := range shape.Code(layer).RowNodes {
		rows[node] = row
	}
	for i := range g.DataCells() {
		cell := dataCell(g, layer, i)
		samples = append(samples, Sample{Cell: cell, Row: rows[cell.Node], Miss: 1})
	}
	samples[len(samples)-1].Miss = 0
	return samples
}

// dataCell returns the cell that holds fragment i of a layer's input.
func dataCell(g core.Geometry, layer, i int) core.Cell {
	return core.Cell{Layer: layer, Node: i / g.DataFragments(), Fragment: i % g.DataFragments()}
}

// cellsOf lists the samples' distinct cells in order, so that a relay's share of
// them has few parents. It also gives each sample's index in that list.
func cellsOf(samples []Sample) (cells []core.Cell, indexes []int) {
	const (
		nodeShift  = core.MaxDeepDepth
		layerShift = nodeShift + 32
	)
	keyOf := func(c core.Cell) uint64 {
		return uint64(c.Layer)<<layerShift | uint64(c.Node)<<nodeShift | uint64(c.Fragment)
	}
	keys := make([]uint64, len(samples))
	for i, s := range samples {
		keys[i] = keyOf(s.Cell)
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)

	cells = make([]core.Cell, len(keys))
	indexes = make([]int, len(samples))
	for i, s := range samples {
		indexes[i], _ = slices.BinarySearch(keys, keyOf(s.Cell))
		cells[indexes[i]] = s.Cell
	}
	return cells, indexes
}
