package scrub

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"maps"
	"slices"
	"syscall"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/backend"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func open(t *testing.T) *catalog.Catalog {
	s := rt.Must(backend.Open(t.Context(), t.TempDir(), store.Options{}))
	t.Cleanup(func() { _ = s.Close() })
	return rt.Must(catalog.New(t.Context(), s, slog.New(slog.DiscardHandler), metrics.New()))
}

func put(t *testing.T, c *catalog.Catalog, commitment core.Hash, file []byte) string {
	draft := rt.Must(c.Store.NewDraft())
	rt.Must(draft.Write(file))
	rt.Check(t, draft.Commit(t.Context(), commitment))
	return "tree " + commitment.String()
}

func expect(t *testing.T, c *catalog.Catalog, want map[string]Outcome) {
	t.Helper()
	got := map[string]Outcome{}
	rt.Must(Run(t.Context(), c, func(f Finding) { got[f.Record] = f.Outcome }, nil))
	if !maps.Equal(got, want) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestAnyChangedByteIsFoundAndRepaired(t *testing.T) {
	c, tree := open(t), rt.Honest(1)
	base := tree.Shape.Layer(0)
	for _, at := range []int64{
		tree.Shape.RecordOffset(0, 0),
		tree.Shape.RecordOffset(0, 0) + int64(base.Size), tree.Shape.RecordOffset(0, base.Data), tree.Shape.FileSize() - 1,
	} {
		file := slices.Clone(tree.File)
		file[at]++
		record := put(t, c, tree.Commitment(), file)
		expect(t, c, map[string]Outcome{record: Repaired})
		expect(t, c, map[string]Outcome{record: Intact})
		stored := rt.Must(c.OpenTree(t.Context(), tree.Commitment()))
		rt.Equal(t, bytes.Equal(rt.Must(io.ReadAll(io.NewSectionReader(stored, 0, stored.Size()))), tree.File), true)
		rt.Check(t, stored.Close())
	}
}

func TestABadRecordIsReportedAndPassedOver(t *testing.T) {
	c, withheld, bad, good := open(t), rt.Withheld(1), rt.Miscoded(2), rt.Honest(3)
	rt.Check(t, c.Want(t.Context(), core.Hash{1}))
	rt.Check(t, c.Store.PutProof(t.Context(), core.Hash{2}, []byte("junk")))
	rt.Check(t, c.Store.PutProof(t.Context(), bad.Commitment(), []byte("junk")))
	key, _ := rt.Key(1)
	rt.Check(t, c.AddHeader(t.Context(), rt.Sign(key, core.Header{})))
	rt.Check(t, c.Store.PutHeader(t.Context(), store.Header{Height: 1, Bytes: []byte("junk")}))
	rt.Check(t, c.AddHeader(t.Context(), rt.Sign(key, core.Header{Height: 2})))
	rt.Check(t, c.AddHeader(t.Context(), rt.Sign(key, core.Header{Height: 3})))
	expect(t, c, map[string]Outcome{
		put(t, c, core.Hash{3}, good.File):              Lost,
		put(t, c, withheld.Commitment(), withheld.File): Lost,
		put(t, c, bad.Commitment(), bad.File):           Convicted,
		put(t, c, good.Commitment(), good.File):         Intact,
		"proof " + bad.Commitment().String():            Intact, // made anew from the tree
		"proof " + core.Hash{2}.String():                Lost,
		"header 1":                                      Lost,
		"header 3":                                      Lost, // it names the wrong parent
	})
}

// In a sectorStore, one record of the tree cannot be read.
type sectorStore struct {
	store.Store
	tree *attack.Tree
}

func (s sectorStore) OpenStored(ctx context.Context, commitment core.Hash) (store.Tree, bool, error) {
	file, compact, err := s.Store.OpenStored(ctx, commitment)
	return sectorTree{file, s.tree.Shape.RecordOffset(0, 1)}, compact, err
}

type sectorTree struct {
	store.Tree
	bad int64
}

func (f sectorTree) ReadAt(p []byte, offset int64) (int, error) {
	if offset <= f.bad && f.bad < offset+int64(len(p)) {
		return 0, syscall.EIO
	}
	return f.Tree.ReadAt(p, offset)
}

func TestABadSectorIsRepaired(t *testing.T) {
	c, tree := open(t), rt.Honest(1)
	record := put(t, c, tree.Commitment(), tree.File)
	c.Store = sectorStore{c.Store, tree}
	expect(t, c, map[string]Outcome{record: Repaired})
}

// stopAfter ends a scrub once it has reported that many records.
func stopAfter(t *testing.T, count int, seen map[string]int) (context.Context, func(Finding)) {
	ctx, stop := context.WithCancel(t.Context())
	t.Cleanup(stop)
	return ctx, func(f Finding) {
		seen[f.Record]++
		if count--; count == 0 {
			stop()
		}
	}
}

func withSmallTrees(t *testing.T, count int) *catalog.Catalog {
	c := open(t)
	for seed := range count {
		tree := attack.Encode(rt.Block(seed, 100), rt.Shape(100), attack.Faults{})
		put(t, c, tree.Commitment(), tree.File)
	}
	return c
}

func TestAServersScrubGoesOnFromWhereItStopped(t *testing.T) {
	const trees = 10
	c, seen := withSmallTrees(t, trees), map[string]int{}
	rt.Check(t, c.Store.PutProof(t.Context(), core.Hash{2}, []byte("junk")))
	for range 3 {
		ctx, report := stopAfter(t, 3, seen)
		rt.Equal(t, Continue(ctx, c, report), context.Canceled)
		rt.Equal(t, rt.Must(Interrupted(t.Context(), c)), true)
	}
	ctx, report := stopAfter(t, -1, seen)
	for round := 1; round <= 2; round++ {
		rt.Check(t, Continue(ctx, c, report))
		rt.Equal(t, rt.Must(Interrupted(ctx, c)), false)
		rt.Equal(t, slices.Equal(slices.Collect(maps.Values(seen)), slices.Repeat([]int{round}, trees+1)), true)
	}
}

func TestAnInterruptedCommandSkipsOnlyWhatItFoundSound(t *testing.T) {
	const trees = 10
	c, seen := withSmallTrees(t, trees), map[string]int{}
	listed := rt.Must(c.Store.Trees(t.Context(), "")).Trees
	lost := put(t, c, listed[3].Commitment, []byte("junk"))
	ctx, report := stopAfter(t, 6, seen)
	_, err := Run(ctx, c, report, nil)
	rt.Equal(t, err, context.Canceled)

	for _, reported := range []int{trees - 3, trees} {
		clear(seen)
		ctx, report = stopAfter(t, -1, seen)
		rt.Equal(t, rt.Must(Run(ctx, c, report, nil)), trees-1)
		rt.Equal(t, len(seen), reported)
		rt.Equal(t, seen[lost], 1)
	}
}

// A downStore can list its trees, and do nothing else.
type downStore struct{ store.Store }

func (downStore) Check(context.Context) error { return syscall.ECONNREFUSED }

func (downStore) OpenStored(context.Context, core.Hash) (store.Tree, bool, error) {
	return nil, false, syscall.ECONNREFUSED
}

func TestAnOutageStopsTheScrubAndLosesNoRecord(t *testing.T) {
	c := withSmallTrees(t, 2)
	c.Store = downStore{c.Store}
	rt.Equal(t, Continue(t.Context(), c, func(f Finding) { t.Error(f) }), error(syscall.ECONNREFUSED))
}
