package records

import (
	"math"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
)

func drawPlace(commitment core.Hash) place { return place{shelf: drawShelf, key: commitment.String()} }

func drawBytes(d sampling.Draw) []byte {
	b := cursor.AppendUint(d.Seed[:], 8, math.Float64bits(d.Miss))
	if d.Passed {
		return append(b, 1)
	}
	return append(b, 0)
}

func parseDraw(body []byte) (d sampling.Draw, err error) {
	c := cursor.New(body)
	c.Fill(d.Seed[:])
	d.Miss = math.Float64frombits(c.Uint(8))
	d.Passed = c.Int(1) == 1
	if d.Miss > 0 && d.Miss < 1 && string(drawBytes(d)) == string(body) {
		return d, nil
	}
	return sampling.Draw{}, errDamaged
}

// SaveDraw stores the proposed draw for a block that has none. A stored one keeps its seed,
// and only has its miss probability lowered. Nothing is saved unless accept agrees.
func (s Shelves) SaveDraw(commitment core.Hash, proposed sampling.Draw, accept func(sampling.Draw) error) error {
	at := drawPlace(commitment)
	return s.update(at, func(body []byte) ([]byte, error) {
		if body == nil {
			return drawBytes(proposed), accept(proposed)
		}
		draw, err := parseDraw(body)
		if err != nil {
			return nil, at.failure("read", err)
		}
		if proposed.Miss < draw.Miss {
			draw = sampling.Draw{Seed: draw.Seed, Miss: proposed.Miss}
		}
		return drawBytes(draw), accept(draw)
	})
}

// SavePass notes that a draw opened, unless it has been tightened meanwhile.
func (s Shelves) SavePass(commitment core.Hash, draw sampling.Draw) error {
	return s.update(drawPlace(commitment), func(body []byte) ([]byte, error) {
		if body != nil && string(body) != string(drawBytes(draw)) {
			return body, nil
		}
		return drawBytes(sampling.Draw{Seed: draw.Seed, Miss: draw.Miss, Passed: true}), nil
	})
}

// HasDraw reports whether any client on the storage has sampled a block.
func (s Shelves) HasDraw(commitment core.Hash) (bool, error) {
	body, err := s.load(drawPlace(commitment))
	return body != nil, err
}
