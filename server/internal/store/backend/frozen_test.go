package backend

import (
	"bytes"
	"log/slog"
	"os"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/scrub"
	"github.com/pcmt/pcmt/server/internal/store"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// eachSample opens a copy of each kind of a frozen store. Never regenerate them.
func eachSample(t *testing.T, name string, test func(t *testing.T, s store.Store)) {
	t.Run("dir", func(t *testing.T) {
		dir := t.TempDir()
		st.Check(t, os.CopyFS(dir, os.DirFS("testdata/dir-"+name)))
		test(t, openStore(t, dir, testOptions()))
	})
	t.Run("s3", func(t *testing.T) {
		test(t, openStore(t, s3Server.Load(t, os.DirFS("testdata/s3-"+name)), testOptions()))
	})
}

// The chain has a pruned block, an honest one, a convicted one, and one that is
// wanted, at a height that was signed twice.
func TestStoreOfTheFirstReleaseOpensWhole(t *testing.T) {
	eachSample(t, "243e71c", func(t *testing.T, s store.Store) {
		ctx := t.Context()
		c := st.Must(catalog.New(ctx, s, slog.New(slog.DiscardHandler), metrics.New()))
		_, chain := rt.Key(1)
		headers := st.Must(c.Headers(ctx, 0, 9))
		st.Equal(t, len(headers), 4)
		for _, header := range headers {
			st.Check(t, chain.Header(header))
			st.Equal(t, *st.Must(c.HeaderOf(ctx, header.Commitment)), header)
		}
		st.Equal(t, st.Must(catalog.NewKept(c).From(ctx)), 1)
		st.Equal(t, st.Must(s.Convicted(ctx)), []core.Hash{headers[2].Commitment})
		st.Equal(t, st.Must(c.Wanted(ctx)), []core.Hash{headers[3].Commitment})
		st.Equal(t, c.Cases()[0].Equivocation.Headers[0], headers[3])
		st.Check(t, chain.Header(c.Cases()[0].Equivocation.Headers[1]))

		for _, compacted := range []int64{0, 1} {
			st.Equal(t, s.Stats().Compact, compacted)
			file, block := st.OpenTree(t, s, headers[1].Commitment), make(tree.Buffer, 3000)
			st.Check(t, tree.Decode(ctx, st.Must(tree.ReadDescriptor(file)), file, tree.DecodeOptions{Block: block}))
			st.Equal(t, []byte(block), rt.Block(1, 3000))
			outcomes := map[scrub.Outcome]int{}
			st.Must(scrub.Run(ctx, c, func(f scrub.Finding) { outcomes[f.Outcome]++ }, nil))
			st.Equal(t, outcomes, map[scrub.Outcome]int{scrub.Intact: 2, scrub.Convicted: 1})
			compactAll(t, s)
		}
	})
}

// frozenCompact has a block of each format.
func frozenCompact() []*attack.Tree {
	return []*attack.Tree{encode(1, 1000, "256:1:1,1024:0:0"), encode(2, 100, "8192:0:9")}
}

func TestFrozenCompactBlocksGiveTheirTrees(t *testing.T) {
	eachSample(t, "compact", func(t *testing.T, s store.Store) {
		listed := st.ByAge(s)
		st.Equal(t, len(listed), 2)
		for i, want := range frozenCompact() {
			st.Equal(t, listed[i].Commitment, want.Commitment())
			st.Equal(t, listed[i].Compact, true)
			st.WantTree(t, s, want.Commitment(), want.File)
		}
	})
}

// A watcher wrote these. The chain has a compact block, a compact block of one blob, a
// convicted block, one that is wanted, and a whole tree.
func TestStoreOfTheSecondReleaseOpensWholeAndGrows(t *testing.T) {
	eachSample(t, "89cfaee", func(t *testing.T, s store.Store) {
		ctx := t.Context()
		c := st.Must(catalog.New(ctx, s, slog.New(slog.DiscardHandler), metrics.New()))
		headers := st.Must(c.Headers(ctx, 0, 9))
		st.Equal(t, len(headers), 5)
		st.Equal(t, s.Stats(), store.Stats{Trees: 4, Compact: 2, Bytes: 13_623})
		st.Equal(t, st.Must(s.Convicted(ctx)), []core.Hash{headers[2].Commitment})
		st.Equal(t, st.Must(c.Wanted(ctx)), []core.Hash{headers[3].Commitment})
		wantBlocks := func() {
			for height, end := range map[int][]byte{0: rt.Block(0, 3000), 1: rt.Block(9, 200), 4: rt.Block(1, 3000)} {
				file := st.OpenTree(t, s, headers[height].Commitment)
				descriptor := st.Must(tree.ReadDescriptor(file))
				block := make(tree.Buffer, descriptor.Shape.Length())
				st.Check(t, tree.Decode(ctx, descriptor, file, tree.DecodeOptions{Block: block}))
				st.Equal(t, bytes.HasSuffix(block, end), true)
				st.Equal(t, st.Must(s.Audited(ctx, headers[height].Commitment)), false)
			}
		}
		wantBlocks()
		st.Grow(t, s, 100)
		st.Equal(t, compactAll(t, s), nil)
		st.Equal(t, s.Stats().Compact, 3)
		wantBlocks()
		st.Equal(t, st.Must(scrub.Run(ctx, c, func(f scrub.Finding) { st.Equal(t, f.Outcome == scrub.Intact, f.Err == nil) }, nil)), 4)
		st.Equal(t, len(prune(t, s, store.Retention{MaxAge: time.Nanosecond})), 104)
		st.Equal(t, st.Must(c.Wanted(ctx)), nil)
	})
}

func TestFrozenStoreOfVersion3OpensWhole(t *testing.T) {
	eachSample(t, "version3", func(t *testing.T, s store.Store) {
		ctx, compacted := t.Context(), frozenCompact()[0]
		st.WantTree(t, s, st.Hash(0), []byte("small"))
		st.WantTree(t, s, st.Hash(1), st.Noise(1, 3000))
		opened(t, s, compacted)
		st.Equal(t, s.Stats().Trees, 4)
		st.Equal(t, st.Must(s.Wanted(ctx)), []core.Hash{st.Hash(2)})
		st.Equal(t, st.Must(s.Audited(ctx, st.Hash(1))), true)
		st.Equal(t, st.Must(s.Pin(ctx)), "old,new@2")
		st.Equal(t, st.Must(s.Evidence(ctx, store.Slot{Kind: store.ConvictedAside, Key: 1})), []byte("aside"))
		bookmark, found, err := store.LoadNote[struct{ Next int }](ctx, s, "retention")
		st.Check(t, err)
		st.Equal(t, found && bookmark.Next == 3, true)
	})
}
