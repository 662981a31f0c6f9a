package shared

import (
	"context"
	"slices"
	"sync"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

// A Count sums up some trees.
type Count struct {
	Trees   int64 `json:"trees"`
	Compact int64 `json:"compact"`
	Bytes   int64 `json:"bytes"`
}

// add counts a tree in, or with a sign of -1 out. A nil tree is none.
func (c *Count) add(tree *store.TreeInfo, sign int64) {
	if tree == nil {
		return
	}
	c.Trees += sign
	c.Bytes += sign * tree.Size
	if tree.Compact {
		c.Compact += sign
	}
}

// A Tally is all that a Census needs to go on after a restart.
type Tally struct {
	// Total means nothing until a round has been Finished.
	Total    Count `json:"total"`
	Finished bool  `json:"finished"`
	// Round counts the trees up to Cursor, which the round in progress has listed.
	Round  Count  `json:"round"`
	Cursor string `json:"cursor"`
}

// A Census knows how much a store holds without knowing which trees. It follows
// each change that the store makes, and counts again, a page at a time and round
// after round, to correct for a kill or for another process. The zero value is
// that of a store which has not been counted.
type Census struct {
	stripes [256]sync.Mutex

	mu       sync.Mutex
	tally    Tally
	changing map[core.Hash]bool // locked now
	listing  bool
	touched  []core.Hash // locked at some time during the listing
}

// Hold keeps every tree whose commitment has this one's first byte from changing.
func (c *Census) Hold(commitment core.Hash) (release func()) {
	stripe := &c.stripes[commitment[0]]
	stripe.Lock()
	return stripe.Unlock
}

// Lock is Hold for a caller that will change the tree.
func (c *Census) Lock(commitment core.Hash) (unlock func()) {
	release := c.Hold(commitment)
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.changing == nil {
		c.changing = map[core.Hash]bool{}
	}
	c.changing[commitment] = true
	if c.listing {
		c.touched = append(c.touched, commitment)
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.changing, commitment)
		release()
	}
}

// Replace counts a change that was made under Lock. Either tree may be nil.
func (c *Census) Replace(commitment core.Hash, before, after *store.TreeInfo) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tally.Total.add(before, -1)
	c.tally.Total.add(after, 1)
	if commitment.String() <= c.tally.Cursor {
		c.tally.Round.add(before, -1)
		c.tally.Round.add(after, 1)
	}
}

// Stats returns the figures about trees. Until the first round ends they are too
// low, so that retention deletes too little and never too much.
func (c *Census) Stats() store.Stats {
	tally := c.Tally()
	count := tally.Round
	if tally.Finished {
		count = tally.Total
	}
	return store.Stats{Trees: max(count.Trees, 0), Compact: max(count.Compact, 0), Bytes: max(count.Bytes, 0), Counting: !tally.Finished}
}

// Tally returns the state of the census.
func (c *Census) Tally() Tally {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.tally
}

func (c *Census) restore(tally Tally) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.tally = tally
}

// Recount begins again from nothing. A store that fits in one page is counted
// whenever it is opened, so it has no need to.
func (c *Census) Recount() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.tally.Finished && c.tally.Total.Trees >= store.PageTrees {
		c.tally = Tally{}
	}
}

// CountPage goes on with the round, from one goroutine. It sets aside a page that
// changed while it was listed, since that may show the change or not.
func (c *Census) CountPage(ctx context.Context, list func(context.Context, string) (store.Page, error)) error {
	cursor := c.beginListing()
	page, err := list(ctx, cursor)

	c.mu.Lock()
	defer c.mu.Unlock()
	c.listing = false
	onPage := func(commitment core.Hash) bool {
		name := commitment.String()
		return name > cursor && (page.Next == "" || name <= page.Next)
	}
	restarted := c.tally.Cursor != cursor
	if err != nil || restarted || slices.ContainsFunc(c.touched, onPage) {
		return err
	}
	for _, tree := range page.Trees {
		c.tally.Round.add(&tree, 1)
	}
	c.tally.Cursor = page.Next
	if page.Next == "" {
		c.tally = Tally{Total: c.tally.Round, Finished: true}
	}
	if c.tally.Round.Trees > c.tally.Total.Trees {
		c.tally.Finished = false // an earlier release has been adding trees
	}
	return nil
}

func (c *Census) beginListing() (cursor string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.listing = true
	c.touched = nil
	for commitment := range c.changing {
		c.touched = append(c.touched, commitment)
	}
	return c.tally.Cursor
}
