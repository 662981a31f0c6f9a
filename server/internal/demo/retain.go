package demo

import (
	"errors"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
)

const (
	window     = 6          // blocks that a page samples
	keptBlocks = window + 2 // so that none goes while a page is sampling it

	// Visitors' files and messages outlast the other blocks, within these limits.
	keptFiles     = 32
	keptFileBytes = maxBlockSize
)

type block struct {
	core.Header
	plain   bool    // honest, and of the demo's own making
	name    *string // if it is a visitor's file
	lasting int64   // its size, if it holds a visitor's file or message
}

// record notes a new block, or a file that was published again, and deletes old trees.
func (d *demo) record(b block) error {
	c := d.chain
	c.blocks = slices.DeleteFunc(c.blocks, func(old block) bool { return old.Commitment == b.Commitment })
	c.grown = time.Now()
	var expired []block
	c.blocks, expired = retain(append(c.blocks, b))
	var err error
	for _, old := range expired {
		err = errors.Join(err, c.Store.DeleteTree(d.life, old.Commitment))
	}
	return err
}

// retain splits blocks into those to keep, still in order, and the rest.
func retain(blocks []block) (kept, expired []block) {
	head, files, fileBytes := highest(blocks).Height, 0, int64(0)
	for _, b := range slices.Backward(blocks) {
		if b.lasting > 0 {
			files, fileBytes = files+1, fileBytes+b.lasting
		}
		if b.Height+keptBlocks > head || b.lasting > 0 && files <= keptFiles && fileBytes <= keptFileBytes {
			kept = append(kept, b)
		} else {
			expired = append(expired, b)
		}
	}
	slices.Reverse(kept)
	return kept, expired
}

func (c *chain) newest() block { return highest(c.blocks) }

func highest(blocks []block) (top block) {
	for _, b := range blocks {
		if b.Height >= top.Height {
			top = b
		}
	}
	return top
}
