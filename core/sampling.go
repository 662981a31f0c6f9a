package core

import (
	"math"
	"sort"
)

// Positions is C, the number of (row, fragment) pairs that a client draws from.
func (g Geometry) Positions() int { return g.Rows * g.Fragments() }

// LeastAttack is D, the fewest positions whose loss makes the layer undecodable.
func (g Geometry) LeastAttack() int { return (g.Fragments() - g.DataFragments() + 1) << g.Weight }

// DataCells is K*m, the number of cells that hold the layer's input.
func (g Geometry) DataCells() int { return g.Data * g.DataFragments() }

// Samples returns how many positions to draw for a miss probability of at most
// limit, and the probability reached. A deep layer must be drawn in rounds: see
// RoundsMiss. A count of DataCells means that a client should open those
// instead, which cannot miss.
func (g Geometry) Samples(limit float64) (count int, miss float64) {
	if g.Deep() {
		count, miss = g.samplesInRounds(limit)
	} else {
		count, miss = g.distinctSamples(limit)
	}
	if count == g.DataCells() {
		return count, 0
	}
	return count, miss
}

func (g Geometry) samplesInRounds(limit float64) (count int, miss float64) {
	count = sort.Search(g.DataCells(), func(drawn int) bool { return g.RoundsMiss(drawn) <= limit })
	return count, g.RoundsMiss(count)
}

func (g Geometry) distinctSamples(limit float64) (count int, miss float64) {
	miss = 1
	for miss > limit && count < g.DataCells() {
		miss *= g.MissFactor(count)
		count++
	}
	return count, miss
}

// roundUp is a factor that outweighs the rounding errors of one step of a bound.
const roundUp = 1 + 0x1p-50

// MissFactor is the chance that the next sample misses the least attack, when
// all those drawn before it have. It is rounded up by more than the error of a
// running product, so that rounding never lowers a sample count.
func (g Geometry) MissFactor(drawn int) float64 {
	left := g.Positions() - drawn
	served := max(left-g.LeastAttack(), 0)
	return float64(served) / float64(left) * roundUp
}

// RoundsMiss bounds the chance that so many samples of an undecodable deep layer
// all pass. They must be drawn in rounds: each takes every row once, in a fresh
// uniform order, with a uniform fragment of each. The bound is rounded up.
func (g Geometry) RoundsMiss(drawn int) float64 {
	rounds, rest := drawn/g.Rows, drawn%g.Rows
	// Take one row that lacks over half of its fragments. Each full round visits it, and
	// passes with a chance under 1/2. The partial round visits it with a chance of rest/Rows.
	partialRound := float64(2*g.Rows-rest) / float64(2*g.Rows) * roundUp
	miss := math.Ldexp(partialRound, -rounds)
	// There are 2^Weight such rows. Squaring raises roundUp along with the errors.
	for range g.Weight {
		miss *= miss
	}
	const leastNormal = 0x1p-1022 // below it, rounding is coarser than the margin
	return min(max(miss, leastNormal), 1)
}

// Crowd is the most positions that a layer has for each one that a client draws
// at that miss probability, rounded up. A layer that is taken whole counts as 1.
func (s *Shape) Crowd(miss float64) int64 {
	crowd := 1
	for _, l := range s.layers {
		count, _ := l.Samples(miss)
		if count == l.DataCells() {
			continue
		}
		drawn := max(count, 1)
		crowd = max(crowd, (l.Positions()+drawn-1)/drawn)
	}
	return int64(crowd)
}

// Clients estimates how many clients' samples it takes to rebuild a block, which
// is also about how many an adaptive producer can fool. A node needs half of its
// fragments, and ln 2 times the crowd has drawn that share of the positions.
func (s *Shape) Clients(miss float64) int64 { return (7*s.Crowd(miss) + 9) / 10 }

// DefaultMaxCrowd is the largest Crowd that a client accepts in a version 2
// shape for a block of that length, unless it is told otherwise.
func DefaultMaxCrowd(length int64) int64 { return max(8192, length/1024) }
