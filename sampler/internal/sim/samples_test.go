package sim

import (
	"slices"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// This file checks draws, samples and their hand-over, which the chain has no part in.

const (
	storedDraws = 4096
	leastMiss   = 0.001 // at the most confidence that a user asks for
	mostMiss    = 0.1
)

func allOpened(v sampler.Verdict) bool {
	return v.Samples != nil && !slices.ContainsFunc(v.Samples, func(s sampler.Sample) bool { return !s.Opened })
}

func cellsOfLayer(v sampler.Verdict, layer int) (cells []core.Cell) {
	for _, sample := range v.Samples {
		if sample.Layer == layer {
			cells = append(cells, sample.Cell)
		}
	}
	return cells
}

func openingSize(b *block, v sampler.Verdict) int64 {
	cells := make([]core.Cell, len(v.Samples))
	for i, sample := range v.Samples {
		cells[i] = sample.Cell
	}
	return must(b.Shape.Select(cells)).Size()
}

// served reports whether an honest relay alone is enough for every cell of a block. It
// is sure of its share of the budget only if there is room for all to answer twice.
func (s *session) served(q question, v sampler.Verdict) bool {
	b := q.block
	if b == nil || len(b.hidden) > 0 || b.design.fault == invalidShape || s.crowded(b, mostMiss) {
		return false
	}
	size := largestOpening(b)
	if len(v.Samples) > 0 && !q.downloads {
		size = openingSize(b, v)
	}
	affordable := max(2*size*int64(len(s.contacts)), b.Shape.MaxProofSize()) <= s.budget
	serves := func(c *contact) bool {
		inTime := b.design != huge || c.relay.maxCells == wire.MaxCells // or it takes dozens of round trips
		return c.steady(q.began) && c.relay.holds(b) && inTime
	}
	return affordable && s.count(serves) > 0
}

// largestOpening bounds what any call needs of a block.
func largestOpening(b *block) int64 {
	if b.design == huge {
		return 1 << 20
	}
	return b.Shape.FileSize()
}

func (s *session) crowded(b *block, miss float64) bool {
	return s.maxCrowd > 0 && b.Shape.Version() > 1 && b.Shape.Crowd(miss) > s.maxCrowd
}

// mayRefuse reports whether some draw from a block is over a limit.
func (s *session) mayRefuse(b *block) bool {
	return max(largestOpening(b), b.Shape.MaxProofSize()) > s.budget || s.crowded(b, mostMiss)
}

// judgeDraw holds that of any two lists of a layer's samples, one begins the other,
// and that a sample which opened was sent.
func (s *session) judgeDraw(b *block, v sampler.Verdict) {
	f := s.factsOf(b)
	for layer, before := range f.draw {
		cells := cellsOfLayer(v, layer)
		isWholeLayer := len(cells) == b.Shape.Layer(layer).DataCells()
		if isWholeLayer || len(s.facts) > storedDraws {
			continue
		}
		shared := min(len(cells), len(before))
		s.expect(oneDraw, slices.Equal(cells[:shared], before[:shared]), "%v has a second draw in layer %d", b, layer)
		if len(cells) > shared {
			f.draw[layer] = cells
		}
	}
	for _, sample := range v.Samples {
		if !sample.Opened {
			continue
		}
		s.expect(availableNeedsSamples, f.delivered[sample.Cell], "%v of %v opened, and was never sent", sample.Cell, b)
		if s.view(b).delivered[sample.Cell] {
			s.view(b).verified[sample.Cell] = true
		}
	}
}

// judgeSamples takes an available verdict.
func (s *session) judgeSamples(b *block, v sampler.Verdict) {
	sound := allOpened(v) && v.Confidence >= 1-mostMiss && b.design.fault != invalidShape
	if !s.expect(availableNeedsSamples, sound, "%v, with %d samples and confidence %v", v, len(v.Samples), v.Confidence) {
		return
	}
	for layer := range b.Shape.Top() + 1 {
		drawn := len(cellsOfLayer(v, layer))
		needed, _ := b.Shape.Layer(layer).Samples((1 - v.Confidence) * 1.000001)
		s.expect(availableNeedsSamples, drawn >= needed, "%v has %d samples in layer %d, of %d", b, drawn, layer, needed)
	}
	s.expect(boundedBytes, max(openingSize(b, v), b.Shape.MaxProofSize()) <= s.budget, "%v has a shape that is over the budget", b)
	s.expect(boundedBytes, !s.crowded(b, 1-v.Confidence), "%v has a crowd that is over the limit", b)
}

func (s *session) judgeCellsAsked(b *block, cells []core.Cell) {
	if slices.ContainsFunc(s.sessions, func(other *session) bool { return other.reads > 0 }) {
		return // a read asks for cells that are in no draw
	}
	s.expect(oneDraw, s.storage.has("draws", b), "cells of %v are asked for before its draw is saved", b)
	f := s.factsOf(b)
	for _, cell := range cells {
		f.asked[cell] = true
	}
	drawn := 0
	for layer := range b.Shape.Top() + 1 {
		count, _ := b.Shape.Layer(layer).Samples(leastMiss * 0.999)
		drawn += count
		if count == b.Shape.Layer(layer).DataCells() {
			drawn += count // less confidence may have drawn others
		}
	}
	s.expect(oneDraw, len(f.asked) <= drawn, "%d cells of %v were asked for, and a draw has %d", len(f.asked), b, drawn)
}

// expectHanded takes the cells of a block that the client has verified.
func (s *session) expectHanded(b *block, verified map[core.Cell]bool) {
	if s.views[b].vouched {
		return // by their word, the watchers have the whole block
	}
	for _, c := range s.contacts {
		wanted := c.relay.wants(b) && !c.relay.convicted(b) && !s.shown.proofs[b]
		if len(verified) == 0 || !wanted || !c.timely(s.views[b].metAt) {
			continue
		}
		missing := 0
		for cell := range verified {
			if !c.handed[b][cell] {
				missing++
			}
		}
		s.expect(samplesReachWatcher, missing == 0, "%d of %d cells of %v were not handed to %s", missing, len(verified), b, c.relay.label)
	}
}
