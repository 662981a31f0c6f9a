package backend

import (
	"log/slog"
	"os"
	"testing"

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
