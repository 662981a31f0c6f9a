package aging

import (
	"context"
	"errors"
	"maps"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/compact"
	"github.com/pcmt/pcmt/server/internal/store/dirstore"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
)

// A ledger is as much of a store as a Pruner uses, in memory, with pages of ten trees.
type ledger struct {
	store.Store
	chain   []core.Hash
	trees   map[core.Hash]store.TreeInfo
	notes   map[string][]byte
	refused map[core.Hash]bool
	reads   int
	deleted []core.Hash
}

func newLedger() *ledger {
	return &ledger{trees: map[core.Hash]store.TreeInfo{}, notes: map[string][]byte{}, refused: map[core.Hash]bool{}}
}

// put stores a tree of one byte.
func (l *ledger) put(n int, age time.Duration) {
	l.trees[st.Hash(n)] = store.TreeInfo{Commitment: st.Hash(n), Size: 1, Stored: time.Now().Add(-age)}
}

// extend adds blocks a minute apart, the newest of them a minute old.
func (l *ledger) extend(blocks int) *ledger {
	for i := range blocks {
		l.put(len(l.chain), time.Duration(blocks-i)*time.Minute)
		l.chain = append(l.chain, st.Hash(len(l.chain)))
	}
	return l
}

func (l *ledger) pruner(keep store.Retention) *Pruner {
	return NewPruner(l, keep, func(tree store.TreeInfo) { l.deleted = append(l.deleted, tree.Commitment) }, func(error) {})
}

func (l *ledger) Check(context.Context) error { return nil }

func (l *ledger) Stats() store.Stats { return store.Stats{Bytes: int64(len(l.trees))} }

func (l *ledger) Recount() {}

func (l *ledger) Head(context.Context) (store.Header, error) {
	return store.Header{Height: uint64(len(l.chain) - 1)}, nil
}

func (l *ledger) TreeAt(ctx context.Context, height uint64) (store.TreeInfo, error) {
	return l.Stat(ctx, l.chain[height])
}

func (l *ledger) Stat(_ context.Context, commitment core.Hash) (store.TreeInfo, error) {
	l.reads++
	if tree, ok := l.trees[commitment]; ok {
		return tree, nil
	}
	return store.TreeInfo{}, store.ErrNotFound
}

func (l *ledger) Trees(_ context.Context, after string) (page store.Page, _ error) {
	l.reads++
	for _, commitment := range slices.SortedFunc(maps.Keys(l.trees), shared.CompareHashes) {
		if page.Next == "" && commitment.String() > after {
			if page.Trees = append(page.Trees, l.trees[commitment]); len(page.Trees) == 10 {
				page.Next = store.After(commitment)
			}
		}
	}
	return page, nil
}

var errRefused = errors.New("refused")

func (l *ledger) Expire(_ context.Context, listed store.TreeInfo) (bool, error) {
	if l.refused[listed.Commitment] {
		return false, errRefused
	}
	unchanged := l.trees[listed.Commitment].Equal(listed)
	if unchanged {
		delete(l.trees, listed.Commitment)
	}
	return unchanged, nil
}

func (l *ledger) PutNote(_ context.Context, name string, note []byte) error {
	l.notes[name] = note
	return nil
}

func (l *ledger) Note(_ context.Context, name string) ([]byte, error) { return l.notes[name], nil }

func TestPruningTakesTheOldestThoughTreesAreStoredOutOfOrderAndAgain(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		length := rapid.IntRange(1, 150).Draw(t, "length")
		l, ctx := newLedger().extend(length), context.Background()
		for height := range length {
			late := time.Duration(rapid.IntRange(0, 10).Draw(t, "late"))*time.Minute + time.Duration(height)*time.Millisecond
			l.put(height, time.Duration(length+20-height)*time.Minute-late)
		}
		keep := store.Retention{MaxBytes: int64(length)}
		p := l.pruner(keep)
		for round := range 4 {
			if rapid.Bool().Draw(t, "restart") {
				if rapid.Bool().Draw(t, "saved") {
					_ = p.Save(ctx)
				}
				p = l.pruner(keep)
			}
			// The oldest block is published again, while the pruner may hold it.
			byAge := slices.SortedFunc(maps.Values(l.trees), byAge)
			l.put(slices.Index(l.chain, byAge[0].Commitment), time.Duration(5-round)*time.Second)
			byAge = append(byAge[1:], byAge[0])

			p.keep.MaxBytes = rapid.Int64Range(int64(min(len(byAge), 5)), int64(len(byAge))).Draw(t, "limit")
			l.deleted = nil
			if err := p.Run(ctx); err != nil {
				t.Fatal(err)
			}
			if want := st.Commitments(byAge[:len(byAge)-int(p.keep.MaxBytes)]); !slices.Equal(l.deleted, want) {
				t.Fatalf("deleted %v, want %v", l.deleted, want)
			}
			_ = p.Save(ctx)
		}
	})
}

func TestReadsOfAPassAndOfARestartDoNotGrowWithTheChain(t *testing.T) {
	reads := func(length int) (counts [3]int) {
		l, ctx := newLedger().extend(length), t.Context()
		keep := store.Retention{MaxBytes: int64(length / 2)}
		p := l.pruner(keep)
		st.Check(t, p.Run(ctx))
		st.Check(t, p.Save(ctx))
		p = l.pruner(keep)
		for i, added := range []int{0, 0, 1} { // a restart, nothing due, one due
			l.reads = 0
			l.extend(added)
			st.Check(t, p.Run(ctx))
			counts[i] = l.reads
		}
		st.Equal(t, len(l.trees), length/2)
		return counts
	}
	st.Equal(t, reads(200), [3]int{lookAhead + 1, 0, 1})
	st.Equal(t, reads(2000), reads(200))
}

func TestFirstPassSkipsWhatAnEarlierReleasePruned(t *testing.T) {
	l := newLedger().extend(5000)
	for height := range 4900 {
		delete(l.trees, st.Hash(height))
	}
	st.Check(t, l.pruner(store.Retention{MaxBytes: 99}).Run(t.Context()))
	st.Equal(t, l.deleted, []core.Hash{st.Hash(4900)})
	st.Equal(t, l.reads < 2*lookAhead, true)
}

func TestSweepFindsTreesThatHaveNoHeader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const blocks, strays = 50, 25
		l := newLedger().extend(blocks)
		for i := range strays {
			l.put(-1-i, 48*time.Hour)
		}
		p := l.pruner(store.Retention{MaxAge: 24 * time.Hour})
		for range (blocks + strays) / 10 {
			st.Check(t, p.Run(t.Context()))
			time.Sleep(slowestSweep)
		}
		st.Equal(t, [2]int{len(l.deleted), len(l.trees)}, [2]int{strays, blocks})
	})
}

func TestTreesThatCannotBeDeletedHoldUpNoOtherAndCostNoneItsPlace(t *testing.T) {
	l := newLedger().extend(100)
	l.refused[st.Hash(0)] = true
	p := l.pruner(store.Retention{MaxBytes: 97})
	for range 2 {
		st.WantError(t, p.Run(t.Context()), errRefused)
		st.Equal(t, l.deleted, []core.Hash{st.Hash(1), st.Hash(2)})
	}

	l = newLedger().extend(100)
	for height := range 2 * maxFailures {
		l.refused[st.Hash(height)] = true
	}
	p = l.pruner(store.Retention{MaxAge: 90*time.Minute + 30*time.Second})
	for range 2 * maxFailures {
		st.WantError(t, p.Run(t.Context()), errRefused)
	}
	st.Equal(t, l.deleted, []core.Hash{st.Hash(8), st.Hash(9)})
}

// A faultyStore counts the trees that are opened, and fails to make drafts while it is full.
type faultyStore struct {
	store.Store
	full   bool
	opened int
}

func (s *faultyStore) OpenStored(ctx context.Context, commitment core.Hash) (store.Tree, bool, error) {
	s.opened++
	return s.Store.OpenStored(ctx, commitment)
}

func (s *faultyStore) NewDraft() (*store.Draft, error) {
	if s.full {
		return nil, store.ErrFull
	}
	return s.Store.NewDraft()
}

func withCompactor(t *testing.T) (*faultyStore, *Compactor, map[error]int) {
	s, reports := &faultyStore{Store: st.Must(dirstore.Open(t.Context(), t.TempDir(), store.Options{}))}, map[error]int{}
	t.Cleanup(func() { _ = s.Close() })
	report := func(_ store.TreeInfo, err error) { reports[err]++ }
	return s, NewCompactor(s, time.Hour, report, func(err error) { t.Error(err) }), reports
}

func encode(seed, size int, shape string) *attack.Tree {
	return attack.Encode(st.Noise(byte(seed), size), st.Must(core.ParseShape(int64(size), shape)), attack.Faults{})
}

func coded(seed int) *attack.Tree { return encode(seed, 1000, "256:1:1,1024:0:0") }

func TestCompactionFailsForAsLongAsTheDiskIsFull(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, c, reports := withCompactor(t)
		for seed := range 2 * maxFailures {
			st.PutTree(t, s, coded(seed).Commitment(), coded(seed).File)
		}
		st.PutTree(t, s, st.Hash(1), st.Noise(1, 5000))
		time.Sleep(time.Hour)
		s.full = true
		for range 20 {
			st.WantError(t, c.Run(t.Context()), store.ErrFull)
		}
		s.full = false
		for range 2 {
			st.Check(t, c.Run(t.Context()))
			st.Equal(t, reports, map[error]int{nil: 2 * maxFailures, compact.ErrUnsound: 1})
			time.Sleep(time.Hour)
		}
	})
}

func TestNothingIsCompactedThatWouldSaveNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, c, reports := withCompactor(t)
		for _, uncoded := range []*attack.Tree{encode(1, 200, "256:0:0"), encode(2, 4000, "4096:0:0")} {
			st.PutTree(t, s, uncoded.Commitment(), uncoded.File)
		}
		for range 3 {
			time.Sleep(time.Hour)
			st.Check(t, c.Run(t.Context()))
		}
		st.Equal(t, len(reports), 0)
		st.Equal(t, s.opened, 1) // the larger, once
	})
}

func TestWalkCompactsABlockThatWasOnlyWantedWhenItPassed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, c, reports := withCompactor(t)
		block := coded(1)
		c.sweepEvery = 100 * time.Hour
		st.Check(t, c.Run(t.Context()))
		st.PutTree(t, s, block.Commitment(), nil)
		st.Check(t, s.PutHeader(t.Context(), store.Header{Commitment: block.Commitment()}))
		st.Check(t, c.Run(t.Context()))
		time.Sleep(time.Minute)
		st.PutTree(t, s, block.Commitment(), block.File)
		for _, compacted := range []int{0, 1} {
			time.Sleep(time.Hour - time.Second)
			st.Check(t, c.Run(t.Context()))
			st.Equal(t, reports[nil], compacted)
		}
	})
}
