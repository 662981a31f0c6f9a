package backend

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
)

func TestEmptyStore(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, ctx := openStore(t, location, testOptions()), t.Context()
		st.WantError(t, st.Failure(s.OpenTree(ctx, st.Hash(0))), store.ErrNotFound)
		st.WantError(t, st.Failure(s.Proof(ctx, st.Hash(0))), store.ErrNotFound)
		st.WantError(t, st.Failure(s.Head(ctx)), store.ErrNotFound)
		st.WantError(t, st.Failure(s.HeightOf(ctx, st.Hash(0))), store.ErrNotFound)
		st.WantError(t, st.Failure(s.Evidence(ctx, store.Slot{Kind: store.Equivocation})), store.ErrNotFound)
		st.Equal(t, st.Must(s.Headers(ctx, 0, 10)), nil)
		st.Equal(t, st.Must(s.Convicted(ctx)), nil)
		st.Equal(t, prune(t, s, store.Retention{MaxAge: 1, MaxBytes: 1}), nil)
		st.Equal(t, st.Must(s.Poll(ctx)), store.Changes{})
		st.Equal(t, s.Stats(), store.Stats{})
		st.Check(t, s.DeleteTree(ctx, st.Hash(0)))
		st.Check(t, s.Check(ctx))
	})
}

func TestDraftTakesWritesInAnyOrder(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, content := openStore(t, location, testOptions()), st.Noise(1, 100_000)
		draft := st.Must(s.NewDraft())
		defer draft.Discard()
		var writers errgroup.Group
		for _, i := range rand.New(rand.NewPCG(1, 2)).Perm(100) {
			writers.Go(func() error { return st.Failure(draft.WriteAt(content[i*1000:][:1000], int64(i*1000))) })
		}
		st.Check(t, writers.Wait())
		st.Equal(t, st.Must(io.ReadAll(io.NewSectionReader(draft, 0, math.MaxInt64))), content)
		st.Check(t, draft.Commit(t.Context(), st.Hash(1)))
		st.WantError(t, draft.Commit(t.Context(), st.Hash(2)), fs.ErrClosed)
		draft.Discard()
		st.WantTree(t, s, st.Hash(1), content)
	})
}

func TestTreesOfAnySizeAreReaders(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s := openStore(t, location, testOptions())
		for _, size := range []int{0, 1, 4095, 4096, 4097} {
			st.PutTree(t, s, st.Hash(size), st.Noise(1, size))
			tree := st.OpenTree(t, s, st.Hash(size))
			st.Check(t, iotest.TestReader(io.NewSectionReader(tree, 0, tree.Size()), st.Noise(1, size)))
			st.WantError(t, st.Failure(tree.ReadAt(make([]byte, size+1), 0)), io.EOF)
			st.WantText(t, st.Failure(tree.ReadAt(make([]byte, 1), -1)), "negative")
			st.Check(t, errors.Join(tree.Close(), tree.Close()))
			st.WantError(t, st.Failure(tree.ReadAt(make([]byte, 1), 0)), fs.ErrClosed)
			st.WantTree(t, s, st.Hash(size), st.Noise(1, size))
		}
		st.Equal(t, s.Stats().CacheMisses, 5)
		st.Equal(t, s.Stats().CacheHits, 5)
	})
}

func TestReadersKeepAReplacedOrDeletedTree(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s := openStore(t, location, testOptions())
		st.PutTree(t, s, st.Hash(1), st.Noise(1, 9000))
		damaged := st.OpenTree(t, s, st.Hash(1))
		st.PutTree(t, s, st.Hash(1), st.Noise(2, 9000))
		repaired := st.OpenTree(t, s, st.Hash(1))
		st.Equal(t, [2]int64{s.Stats().Trees, s.Stats().Bytes}, [2]int64{1, 9000})

		st.Check(t, s.DeleteTree(t.Context(), st.Hash(1)))
		st.WantError(t, st.Failure(s.OpenTree(t.Context(), st.Hash(1))), store.ErrNotFound)
		st.Equal(t, [2]int64{s.Stats().Trees, s.Stats().Bytes}, [2]int64{0, 0})
		st.Check(t, s.Close())
		st.WantContent(t, damaged, st.Noise(1, 9000))
		st.WantContent(t, repaired, st.Noise(2, 9000))
	})
}

func TestReadersNeverSeeAMixOfVersions(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s := openStore(t, location, testOptions())
		version := func(n byte) []byte { return bytes.Repeat([]byte{n}, 20_000) }
		st.PutTree(t, s, st.Hash(1), version(0))
		var readers errgroup.Group
		for range 4 {
			readers.Go(func() error {
				for range 200 {
					tree, err := s.OpenTree(t.Context(), st.Hash(1))
					if err != nil {
						return err
					}
					got := make([]byte, tree.Size())
					if err := errors.Join(st.Failure(tree.ReadAt(got, 0)), tree.Close()); err == nil && !bytes.Equal(got, version(got[0])) {
						return errors.New("a tree mixes two versions")
					} else if err != nil && !strings.Contains(err.Error(), "replaced or deleted") {
						return err
					}
					time.Sleep(100 * time.Microsecond)
				}
				return nil
			})
		}
		for n := range byte(10) {
			st.PutTree(t, s, st.Hash(1), version(n))
			st.WantTree(t, s, st.Hash(1), version(n))
		}
		st.Check(t, readers.Wait())
	})
}

func TestDiscardedOrHoledDraftStoresNothing(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s := openStore(t, location, testOptions())
		discarded, holed := st.Must(s.NewDraft()), st.Must(s.NewDraft())
		st.Must(discarded.Write([]byte("scratch")))
		discarded.Discard()
		st.WantError(t, discarded.Commit(t.Context(), st.Hash(1)), fs.ErrClosed)
		st.WantText(t, st.Failure(holed.WriteAt([]byte("lost"), -1)), "negative")
		st.WantText(t, holed.Commit(t.Context(), st.Hash(1)), "negative")
		st.Equal(t, st.ByAge(s), nil)
	})
}

func TestEvidenceIsReplaced(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, ctx := openStore(t, location, testOptions()), t.Context()
		for seed := range byte(2) {
			st.Check(t, s.PutProof(ctx, st.Hash(1), st.Noise(seed, 80_000)))
			st.Check(t, s.PutEvidence(ctx, store.Slot{Kind: store.Equivocation}, st.Noise(seed, 400)))
			st.Equal(t, st.Must(s.Proof(ctx, st.Hash(1))), st.Noise(seed, 80_000))
			st.Equal(t, st.Must(s.Evidence(ctx, store.Slot{Kind: store.Equivocation})), st.Noise(seed, 400))
		}
		st.Check(t, s.PutProof(ctx, st.Hash(2), []byte("proof")))
		st.WantError(t, st.Failure(s.Proof(ctx, st.Hash(3))), store.ErrNotFound)
		st.Equal(t, st.Must(s.Convicted(ctx)), slices.SortedFunc(slices.Values([]core.Hash{st.Hash(1), st.Hash(2)}), shared.CompareHashes))
	})
}

func TestEachKeyHasItsOwnEvidence(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, ctx := openStore(t, location, testOptions()), t.Context()
		for slot := range store.Slots() {
			st.WantError(t, st.Failure(s.Evidence(ctx, slot)), store.ErrNotFound)
			st.Check(t, s.PutEvidence(ctx, slot, []byte(slot.Name())))
		}
		for slot := range store.Slots() {
			st.Equal(t, string(st.Must(s.Evidence(ctx, slot))), slot.Name())
		}
	})
}

func TestPinAndAuditMarksOutliveTreesAndRestarts(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, ctx := openStore(t, location, testOptions()), t.Context()
		st.WantError(t, st.Failure(s.Pin(ctx)), store.ErrNotFound)
		st.PutTree(t, s, st.Hash(1), []byte("audited"))
		st.PutTree(t, s, st.Hash(2), []byte("only given"))
		st.Check(t, s.PutAudited(ctx, st.Hash(1)))
		st.Check(t, s.PutPin(ctx, "old,new@7"))
		st.Check(t, s.DeleteTree(ctx, st.Hash(1)))
		st.Check(t, s.Close())

		s = openStore(t, location, testOptions())
		st.Equal(t, st.Must(s.Audited(ctx, st.Hash(1))), true)
		st.Equal(t, st.Must(s.Audited(ctx, st.Hash(2))), false)
		st.Equal(t, st.Must(s.Pin(ctx)), "old,new@7")
	})
}

func TestChain(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, ctx := openStore(t, location, testOptions()), t.Context()
		st.WantError(t, s.PutHeader(ctx, st.Header(1)), store.ErrGap)
		for height := range 4 {
			st.Check(t, s.PutHeader(ctx, st.Header(height)))
			st.Equal(t, st.Must(s.Head(ctx)), st.Header(height))
		}
		st.Check(t, s.PutHeader(ctx, st.Header(2)))
		st.WantError(t, s.PutHeader(ctx, store.Header{Height: 2, Commitment: st.Hash(2), Bytes: []byte("other")}), store.ErrHeightTaken)
		st.WantError(t, s.PutHeader(ctx, store.Header{Height: 2, Commitment: st.Hash(9), Bytes: st.Header(2).Bytes}), store.ErrHeightTaken)
		st.WantError(t, s.PutHeader(ctx, st.Header(5)), store.ErrGap)
		st.WantError(t, st.Failure(s.HeightOf(ctx, st.Hash(9))), store.ErrNotFound)

		st.Equal(t, st.Must(s.Headers(ctx, 1, 2)), []store.Header{st.Header(1), st.Header(2)})
		st.Equal(t, st.Must(s.Headers(ctx, 2, math.MaxInt)), []store.Header{st.Header(2), st.Header(3)})
		for _, none := range [][]store.Header{st.Must(s.Headers(ctx, 4, 1)), st.Must(s.Headers(ctx, math.MaxUint64, 9)), st.Must(s.Headers(ctx, 0, -1))} {
			st.Equal(t, len(none), 0)
		}

		st.Check(t, s.PutHeader(ctx, store.Header{Height: 4, Commitment: st.Hash(1), Bytes: []byte("the same block again")}))
		st.Equal(t, st.Must(s.HeightOf(ctx, st.Hash(1))), 1)
	})
}

func TestOneOfManyRivalHeadersWins(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, outcomes := openStore(t, location, testOptions()), make([]error, 8)
		var rivals errgroup.Group
		for i := range outcomes {
			rivals.Go(func() error {
				outcomes[i] = s.PutHeader(t.Context(), store.Header{Height: 0, Commitment: st.Hash(i), Bytes: []byte("header")})
				return nil
			})
		}
		st.Check(t, rivals.Wait())
		head := st.Must(s.Head(t.Context()))
		for i, outcome := range outcomes {
			if head.Commitment == st.Hash(i) {
				st.Check(t, outcome)
			} else {
				st.WantError(t, outcome, store.ErrHeightTaken)
				st.WantError(t, st.Failure(s.HeightOf(t.Context(), st.Hash(i))), store.ErrNotFound)
			}
		}
	})
}

func TestRetentionTakesTheOldestTreesAndNothingElse(t *testing.T) {
	eachKind(t, func(t *testing.T, location string) {
		s, ctx := openStore(t, location, testOptions()), t.Context()
		st.Check(t, s.PutHeader(ctx, st.Header(0)))
		st.Check(t, s.PutProof(ctx, st.Hash(0), []byte("proof")))
		for i := range 3 {
			st.PutTree(t, s, st.Hash(i), st.Noise(1, 100))
			tick(location)
		}
		pruned := func(keep store.Retention) []core.Hash { return prune(t, s, keep) }
		st.Equal(t, pruned(store.Retention{}), nil)
		st.Equal(t, pruned(store.Retention{MaxAge: time.Hour, MaxBytes: 300}), nil)
		st.Equal(t, pruned(store.Retention{MaxBytes: 299}), []core.Hash{st.Hash(0)})
		st.Equal(t, pruned(store.Retention{MaxBytes: 1}), []core.Hash{st.Hash(1)})
		st.Equal(t, pruned(store.Retention{MaxAge: time.Nanosecond}), []core.Hash{st.Hash(2)})
		st.Equal(t, s.Stats(), store.Stats{})
		st.Equal(t, st.Must(s.Head(ctx)), st.Header(0))
		st.Equal(t, st.Must(s.Proof(ctx, st.Hash(0))), []byte("proof"))
	})
}

// tick waits until the store's clock has moved on. S3's counts whole seconds.
func tick(location string) {
	step := time.Millisecond
	if strings.HasPrefix(location, "s3:") {
		step = time.Second
	}
	time.Sleep(time.Until(time.Now().Truncate(step).Add(step + 5*time.Millisecond)))
}
