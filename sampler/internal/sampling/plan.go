// Package sampling gets one block's cells from the relays: the draw, which cell is
// asked of whom, the bytes spent, and what is owed to watchers. It knows nothing of
// sockets, headers or other blocks.
package sampling

import (
	"cmp"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/fault"
)

// A Plan is a draw, applied to a shape.
type Plan struct {
	Draw       Draw
	Samples    []Sample
	Confidence float64
	Cells      []core.Cell // distinct, and in order
	Indexes    []int       // by sample, into Cells
	Selection  *core.Selection
}

// plannedMiss is what producers plan for. A client that asks for less confidence
// makes the crowd larger by its own choice, and does not hold that against a shape.
const plannedMiss = 0.01

// Admit is the one rule for which shapes a client accepts. It must be able to pay
// for the samples. Any fraud proof must be able to reach it, through a default
// relay, or it could never take "available" back. And a format 2 shape must not
// let a producer fool too many clients. A maxCrowd of 0 is the default.
func Admit(shape *core.Shape, d Draw, budget, maxCrowd int64) (Plan, error) {
	samples, miss := d.Samples(shape)
	cells, indexes := cellsOf(samples)
	selection, err := shape.Select(cells)
	if err != nil {
		return Plan{}, err
	}
	maxProof := min(budget, wire.MaxPayload)
	maxCrowd = cmp.Or(maxCrowd, core.DefaultMaxCrowd(shape.Length()))
	crowd := shape.Crowd(min(d.Miss, plannedMiss))
	switch {
	case selection.Size() > budget:
		return Plan{}, fault.New("the samples of shape ", shape.String(), " take ", selection.Size(), " bytes, and the budget is ", budget)
	case shape.MaxProofSize() > maxProof:
		return Plan{}, fault.New("a fraud proof for shape ", shape.String(), " can take ", shape.MaxProofSize(), " bytes, and the limit is ", maxProof)
	case shape.Version() > 1 && crowd > maxCrowd:
		return Plan{}, fault.New("shape ", shape.String(), " has a crowd of ", crowd, " clients, and the limit is ", maxCrowd)
	}
	return Plan{Draw: d, Samples: samples, Confidence: 1 - miss, Cells: cells, Indexes: indexes, Selection: selection}, nil
}

// TakesWholeBlock reports whether the samples are all of the block's own bytes, as they
// are for a small one.
func (p *Plan) TakesWholeBlock() bool {
	base := p.Selection.Shape().Layer(0)
	count, _ := base.Samples(p.Draw.Miss)
	return count == base.DataCells()
}
