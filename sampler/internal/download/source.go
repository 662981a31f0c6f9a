// Package download reads a block's bytes from verified cells, on the caller's goroutine.
// It gives no verdict.
package download

import (
	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/verifier"
)

// A Source gets one block's cells from the relays.
type Source interface {
	Descriptor() core.Descriptor
	// Fetch returns those of the cells that some relay gave. It fails with ErrUnavailable if
	// relays were there, but none answered.
	Fetch([]core.Cell) (openings []*verifier.Opened, timedOut bool, err error)
	// Failure explains why the last fetch did not deliver.
	Failure() error
	// Convict takes a verified proof.
	Convict(conviction verifier.Conviction, proof []byte)
}

// stepSize is about how many bytes of a long download share one timeout.
const stepSize = 1 << 20

func cellsPerStep(g core.Geometry) int { return max(1, stepSize/g.FragmentSize()) }
