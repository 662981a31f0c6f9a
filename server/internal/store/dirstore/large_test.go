package dirstore

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func marker(dir string) string {
	return string(st.Must(os.ReadFile(filepath.Join(dir, shared.MarkerName))))
}

func filesUnder(t *testing.T, dir string) (count int) {
	st.Check(t, filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			count++
		}
		return err
	}))
	return count
}

func TestNoDirectoryGrowsWithTheChain(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := openStore(t, dir, store.Options{})
	st.Grow(t, s, flatTrees)
	st.Equal(t, marker(dir), "pcmt store version 1\n")

	for i := range 20 {
		st.PutTree(t, s, st.Hash(i), st.Noise(byte(i), store.SmallTree+i%2))
	}
	st.Equal(t, marker(dir), "pcmt store version 3\n")
	st.Equal(t, filesUnder(t, filepath.Join(dir, treesDir)), flatTrees)
	st.Equal(t, filesUnder(t, filepath.Join(dir, blocksDir)), 10)
	for i := range 20 {
		st.WantTree(t, s, st.Hash(i), st.Noise(byte(i), store.SmallTree+i%2))
		st.Check(t, s.DeleteTree(t.Context(), st.Hash(i)))
	}
	st.Equal(t, st.Must(filepath.Glob(filepath.Join(dir, blocksDir, "*", "*"))), nil)
}

func TestTreeThatChangesItsPlaceIsNeverMissingOrCountedTwice(t *testing.T) {
	t.Parallel()
	dir, moving := t.TempDir(), st.Hash(1)
	s := openStore(t, dir, store.Options{})
	st.PutTree(t, s, moving, st.Noise(1, 10)) // into trees/
	st.Grow(t, s, flatTrees)
	others := s.Stats().Bytes - 10

	done, failed := make(chan struct{}), make(chan error, 1)
	go func() {
		defer close(failed)
		for {
			select {
			case <-done:
				return
			default:
			}
			file, _, err := s.OpenStored(t.Context(), moving)
			if err != nil {
				failed <- err
				return
			}
			_ = file.Close()
		}
	}()
	for _, size := range []int{5000, 10, 0, 10, 5000, 0, 5000, 10} {
		st.PutTree(t, s, moving, st.Noise(2, size))
		st.WantTree(t, s, moving, st.Noise(2, size))
		st.Equal(t, s.Stats().Bytes, others+int64(size))
		st.Equal(t, len(st.Must(s.Wanted(t.Context()))) == 1, size == 0)
	}
	close(done)
	st.Check(t, <-failed)
	st.Equal(t, filesUnder(t, filepath.Join(dir, treesDir))+filesUnder(t, filepath.Join(dir, blocksDir)), flatTrees-1)
}

func TestUncountedStoreServesAtOnceAndIsCountedMeanwhile(t *testing.T) {
	t.Parallel()
	const length = 3 * store.PageTrees
	dir, ctx := t.TempDir(), t.Context()
	key, _ := rt.Key(1)
	Load(t, dir, st.Chain(key, length))
	// An earlier release wanted a block on the last page, and gave it no mark.
	wanted := core.Hash{0xff, 0xff, 0xff}
	writeFile(t, "", dir, treeName(wanted))
	x := st.Must(openIndex(filepath.Join(dir, indexName)))
	st.Check(t, x.put(treesBucket, wanted[:], record{stored: time.Now()}.bytes(wanted)))
	st.Check(t, x.close())

	s := openStore(t, dir, store.Options{})
	size := st.Must(s.TreeAt(ctx, 7)).Size
	for i := range 20 {
		st.PutTree(t, s, st.Hash(i), st.Noise(1, int(size)))
		st.Equal(t, st.Must(s.Expire(ctx, st.Must(s.TreeAt(ctx, uint64(i))))), true)
	}
	rt.Eventually(t, "the count", func() bool { return !s.Stats().Counting })
	want := store.Stats{Trees: length + 1, Bytes: length * size}
	st.Equal(t, s.Stats(), want)
	st.Equal(t, st.Must(s.Wanted(ctx)), []core.Hash{wanted})
	st.Equal(t, len(st.ByAge(s)), length+1)

	st.Check(t, s.Close())
	st.Equal(t, openStore(t, dir, store.Options{}).Stats(), want)
}

func TestBlockStaysWantedUntilItsTreeIsInPlace(t *testing.T) {
	t.Parallel()
	dir, wanted := t.TempDir(), st.Hash(1)
	s := openStore(t, dir, store.Options{})
	st.PutTree(t, s, wanted, nil)
	st.Grow(t, s, flatTrees-1)
	tree := st.Noise(1, 2*store.SmallTree)

	// This stops the commit where a kill or a full disk would.
	obstacle := filepath.Join(dir, blocksDir)
	st.Check(t, os.WriteFile(obstacle, nil, 0o644))
	st.WantText(t, st.CommitTree(s, wanted, tree), blocksDir)
	st.Equal(t, st.Must(s.Wanted(t.Context())), []core.Hash{wanted})

	st.Check(t, os.Remove(obstacle))
	st.PutTree(t, s, wanted, tree)
	st.Equal(t, st.Must(s.Wanted(t.Context())), nil)
}

func TestSizeLimitDeletesNothingOnATotalThatIsOutOfDate(t *testing.T) {
	t.Parallel()
	const length = 2 * store.PageTrees
	dir := t.TempDir()
	key, _ := rt.Key(1)
	Load(t, dir, st.Chain(key, length))
	Count(t, dir)

	// While the server is stopped, its operator deletes the older half.
	s := openStore(t, dir, store.Options{})
	total, older := s.Stats().Bytes, st.Must(s.Headers(t.Context(), 0, length/2))
	st.Check(t, s.Close())
	x := st.Must(openIndex(filepath.Join(dir, indexName)))
	st.Check(t, x.update(func(tx *bolt.Tx) error {
		for _, header := range older {
			st.Check(t, deleteIn(tx, treesBucket, header.Commitment[:]))
		}
		return nil
	}))
	st.Check(t, x.close())

	s = openStore(t, dir, store.Options{})
	deleted, failures := prune(t, s, store.Retention{MaxBytes: total * 3 / 4})
	st.Equal(t, len(deleted), 0)
	st.Equal(t, failures, nil)
	rt.Eventually(t, "the count", func() bool { return s.Stats() == store.Stats{Trees: length / 2, Bytes: total / 2} })
}
