package shared

import (
	"context"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

// A model is a store with pages of three trees.
type model struct {
	Census
	trees map[core.Hash]*store.TreeInfo
}

func (m *model) page(after string) (page store.Page) {
	for _, commitment := range slices.SortedFunc(maps.Keys(m.trees), CompareHashes) {
		if tree := m.trees[commitment]; tree != nil && commitment.String() > after && page.Next == "" {
			if page.Trees = append(page.Trees, *tree); len(page.Trees) == 3 {
				page.Next = store.After(commitment)
			}
		}
	}
	return page
}

// begin stores or deletes a tree, and returns the rest of the change: counting it.
func (m *model) begin(t *rapid.T) (finish func()) {
	commitment := core.Hash{rapid.ByteMax(9).Draw(t, "tree")}
	var after *store.TreeInfo
	if size := rapid.Int64Range(-50, 100).Draw(t, "size"); size >= 0 {
		after = &store.TreeInfo{Commitment: commitment, Size: size, Compact: size%2 == 1}
	}
	unlock, before := m.Lock(commitment), m.trees[commitment]
	m.trees[commitment] = after
	return func() {
		m.Replace(commitment, before, after)
		unlock()
	}
}

func TestCensusIsExactHoweverChangesAndListingsOverlap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &model{trees: map[core.Hash]*store.TreeInfo{}}
		count := func(list func(after string) store.Page) {
			_ = m.CountPage(context.Background(), func(_ context.Context, after string) (store.Page, error) { return list(after), nil })
		}
		t.Repeat(map[string]func(*rapid.T){
			"change": func(t *rapid.T) { m.begin(t)() },
			"count":  func(*rapid.T) { count(m.page) },
			"count inside a change": func(t *rapid.T) {
				defer m.begin(t)()
				count(m.page)
			},
			"change after the listing": func(t *rapid.T) {
				count(func(after string) store.Page {
					defer func() { m.begin(t)() }()
					return m.page(after)
				})
			},
			"": func(t *rapid.T) {
				var want Count
				for _, tree := range m.trees {
					want.add(tree, 1)
				}
				stats := m.Stats()
				got := Count{stats.Trees, stats.Compact, stats.Bytes}
				if got.Bytes > want.Bytes || !stats.Counting && got != want {
					t.Fatalf("got %+v, want %+v", stats, want)
				}
			},
		})
	})
}

type memoryNotes map[string][]byte

func (n memoryNotes) PutNote(_ context.Context, name string, note []byte) error {
	n[name] = note
	return nil
}

func (n memoryNotes) Note(_ context.Context, name string) ([]byte, error) { return n[name], nil }

func TestKillDuringPruningLeavesTheTotalLittleTooHigh(t *testing.T) {
	const trees, size = 100, 10 << 20
	notes := memoryNotes{}
	restart := func() *Counter {
		c := &Counter{Notes: notes}
		if _, err := c.Load(t.Context()); err != nil {
			t.Fatal(err)
		}
		return c
	}
	c := restart()
	c.restore(Tally{Total: Count{Trees: trees, Bytes: trees * size}, Finished: true})
	c.saveSoon()
	for range trees {
		c.Replace(core.Hash{}, &store.TreeInfo{Size: size}, nil)
		if excess := restart().Stats().Bytes - c.Stats().Bytes; excess < 0 || excess > unsavedBytes {
			t.Fatalf("the saved total is out by %d bytes", excess)
		}
	}
}

func TestTotalThatAPageDisprovesIsCountedAfresh(t *testing.T) {
	m := &model{trees: map[core.Hash]*store.TreeInfo{}}
	m.restore(Tally{Total: Count{Trees: 1}, Finished: true})
	for i := range byte(5) {
		m.trees[core.Hash{i}] = &store.TreeInfo{Commitment: core.Hash{i}}
	}
	for _, want := range []store.Stats{{Trees: 3, Counting: true}, {Trees: 5}} {
		err := m.CountPage(t.Context(), func(_ context.Context, after string) (store.Page, error) { return m.page(after), nil })
		if err != nil || m.Stats() != want {
			t.Fatalf("got %+v (%v), want %+v", m.Stats(), err, want)
		}
	}
}
