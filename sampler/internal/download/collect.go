package download

import (
	"errors"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/verifier"
)

// A collection goes on past this many failed steps. One that times out counts as several.
const (
	failedStepLimit = 256
	timedOutStep    = 64
)

// A Pool is sampler.Collector.
type Pool interface {
	Has(core.Cell) bool
	Add(*verifier.Opened) error
}

// A collection is one attempt to fill a pool.
type collection struct {
	source      Source
	pool        Pool
	failedSteps int
}

// Collect downloads enough of a block to decode it: the data cells, and others only to make
// up for those that the relays lack.
func Collect(source Source, pool Pool) error {
	c := collection{source: source, pool: pool}
	shape := source.Descriptor().Shape
	for layer := shape.Top(); layer >= 0; layer-- {
		if err := c.collectLayer(shape.Layer(layer), layer); err != nil {
			return err
		}
	}
	return nil
}

func (c *collection) collectLayer(g core.Geometry, layer int) error {
	m, t := g.DataFragments(), g.Fragments()
	cheapestFirst := [...]area{{0, g.Data, 0, m}, {0, g.Data, m, t}, {g.Data, g.Stored, 0, m}, {g.Data, g.Stored, m, t}}
	for _, part := range cheapestFirst {
		dataNodes := area{0, g.Data, 0, t}
		if len(dataNodes.next(g, layer, c.pool)) == 0 {
			return nil
		}
		for cells := part.next(g, layer, c.pool); len(cells) > 0; cells = part.next(g, layer, c.pool) {
			if err := c.take(cells); err != nil {
				return err
			}
		}
	}
	return nil
}

// take splits a list that the relays fail on. One cell that they cannot or will not read
// must not cost the others.
func (c *collection) take(cells []core.Cell) error {
	openings, timedOut, err := c.source.Fetch(cells)
	if err == nil {
		return c.add(openings)
	}
	if !errors.Is(err, errs.ErrUnavailable) {
		return err
	}
	c.failedSteps++
	if timedOut {
		c.failedSteps += timedOutStep
	}
	if c.failedSteps > failedStepLimit {
		return err
	}
	if timedOut || len(cells) == 1 {
		return nil
	}
	if err := c.take(cells[:len(cells)/2]); err != nil {
		return err
	}
	return c.take(cells[len(cells)/2:])
}

func (c *collection) add(openings []*verifier.Opened) error {
	for _, opened := range openings {
		if err := c.pool.Add(opened); err != nil {
			return err
		}
	}
	return nil
}

// An area is a range of fragments in a range of nodes.
type area struct{ firstNode, endNode, firstFragment, endFragment int }

// next takes a step's worth of nodes off the area, and lists the cells wanted of them.
func (a *area) next(g core.Geometry, layer int, pool Pool) (cells []core.Cell) {
	for a.firstNode < a.endNode && len(cells) < cellsPerStep(g) {
		cells = a.appendLacking(cells, g, core.Cell{Layer: layer, Node: a.firstNode}, pool)
		a.firstNode++
	}
	return cells
}

// appendLacking adds the area's cells that pool lacks of a node, unless it can restore that node.
func (a *area) appendLacking(cells []core.Cell, g core.Geometry, cell core.Cell, pool Pool) []core.Cell {
	before, held := len(cells), 0
	for cell.Fragment = range g.Fragments() {
		if pool.Has(cell) {
			held++
		} else if a.firstFragment <= cell.Fragment && cell.Fragment < a.endFragment {
			cells = append(cells, cell)
		}
		if held == g.DataFragments() {
			return cells[:before]
		}
	}
	return cells
}
