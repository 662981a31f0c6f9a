package compact

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/dirstore"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
)

var smallShape = st.Must(core.ParseShape(1000, "256:1:1,1024:0:0"))

func small(seed int) *attack.Tree {
	return attack.Encode(st.Noise(byte(seed), 1000), smallShape, attack.Faults{})
}

// A hookedStore calls hook before each OpenStored, which a rebuild or a compaction begins with.
type hookedStore struct {
	store.Store
	hook func() error
}

func (s *hookedStore) OpenStored(ctx context.Context, commitment core.Hash) (store.Tree, bool, error) {
	if err := s.hook(); err != nil {
		return nil, false, err
	}
	return s.Store.OpenStored(ctx, commitment)
}

// withTrees returns a store of small(0) to small(count-1).
func withTrees(t *testing.T, count int) *hookedStore {
	s := &hookedStore{st.Must(dirstore.Open(t.Context(), t.TempDir(), store.Options{})), func() error { return nil }}
	t.Cleanup(func() { _ = s.Close() })
	for seed := range count {
		st.PutTree(t, s, small(seed).Commitment(), small(seed).File)
	}
	return s
}

func withCompactBlocks(t *testing.T, count int, cacheBytes int64) (*hookedStore, store.Store) {
	s := withTrees(t, count)
	for _, listed := range st.ByAge(s) {
		st.Equal(t, st.Must(Replace(t.Context(), s, listed)), true)
	}
	r := Rebuilding(s, store.Options{RebuildDir: t.TempDir(), RebuildBytes: cacheBytes})
	t.Cleanup(func() { _ = r.Close() })
	return s, r
}

// ahead returns the place in the queue that a request is told, or 0 once it is served.
func ahead(t *testing.T, r store.Store, block *attack.Tree) int {
	file, err := r.OpenTree(t.Context(), block.Commitment())
	if queued, ok := errors.AsType[*store.QueuedError](err); ok {
		return queued.Ahead
	}
	st.Check(t, err)
	defer file.Close()
	st.WantContent(t, file, block.File)
	return 0
}

func TestEveryReaderMovesUpTheQueueAndIsServedThoughOneTreeFits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const readers = 50
		s, r := withCompactBlocks(t, readers, 1)
		s.Store = slowStore{s.Store}
		var reading sync.WaitGroup
		for seed := range readers {
			reading.Go(func() {
				for last := readers; last > 0; time.Sleep(time.Second) { // the client's pause
					place := ahead(t, r, small(seed))
					st.Equal(t, place <= last, true)
					last = place
				}
			})
			synctest.Wait()
		}
		st.PutTree(t, r, st.Hash(1), []byte("head"))
		began := time.Now()
		st.WantTree(t, r, st.Hash(1), []byte("head"))
		st.Equal(t, time.Since(began), 0)
		reading.Wait()
		st.Equal(t, r.Stats().Rebuilt, readers)
	})
}

func TestBlocksThatNobodyWaitsForLoseTheirPlace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const flood = 40
		s, r := withCompactBlocks(t, flood+1, 0)
		s.Store = slowStore{s.Store}
		for seed := range flood {
			go func() { _, _ = r.OpenTree(t.Context(), small(seed).Commitment()) }()
		}
		synctest.Wait()
		for ahead(t, r, small(flood)) > 0 {
			continue
		}
		st.Equal(t, r.Stats().Rebuilt, 9) // one in each two seconds, until the flood is abandoned
	})
}

func TestTreesAreMadeInMemoryWhereTheCacheDirectoryFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := withCompactBlocks(t, 3, 0)
		unusable := filepath.Join(t.TempDir(), "file")
		st.Check(t, os.WriteFile(unusable, nil, 0o644))
		r := Rebuilding(s, store.Options{RebuildDir: unusable})
		defer r.Close()
		for seed := range 3 {
			for ahead(t, r, small(seed)) > 0 {
				continue
			}
			st.Equal(t, r.Stats().RebuiltBytes, smallShape.FileSize())
		}

		tight := Rebuilding(s, store.Options{RebuildDir: unusable, RebuildBytes: 1})
		defer tight.Close()
		st.WantText(t, st.Failure(tight.OpenTree(t.Context(), small(0).Commitment())), "over --rebuild-cache")
	})
}

func TestReaderWhoIsNotWaitingJustThenHearsOfAFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, r := withCompactBlocks(t, 1, 0)
		s.hook = func() error { time.Sleep(maxWait + time.Second); return store.ErrDamaged }
		st.Equal(t, ahead(t, r, small(0)), 1)
		time.Sleep(2 * time.Second)
		st.WantError(t, st.Failure(r.OpenTree(t.Context(), small(0).Commitment())), store.ErrDamaged)
	})
}

// A slowTree takes a second over the first byte of its block.
type slowTree struct{ store.Tree }

func (f slowTree) ReadAt(p []byte, offset int64) (int, error) {
	if offset == f.Size()-smallShape.Length() {
		time.Sleep(time.Second)
	}
	return f.Tree.ReadAt(p, offset)
}

type slowStore struct{ store.Store }

func (s slowStore) OpenStored(ctx context.Context, commitment core.Hash) (store.Tree, bool, error) {
	file, compact, err := s.Store.OpenStored(ctx, commitment)
	return slowTree{file}, compact, err
}

func TestRebuildingTakesAtMostHalfOfTheTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, r := withCompactBlocks(t, 10, 0)
		s.Store = slowStore{s.Store}
		for seed := range 10 {
			go func() { _, _ = r.OpenTree(t.Context(), small(seed).Commitment()) }()
		}
		time.Sleep(9500 * time.Millisecond)
		st.Equal(t, r.Stats().Rebuilt, 5)
	})
}

func TestRebuiltTreesStayWithinTheirCache(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		size := smallShape.FileSize()
		_, r := withCompactBlocks(t, 4, 2*size+1)
		for seed := range 4 {
			st.WantTree(t, r, small(seed).Commitment(), small(seed).File)
			st.Equal(t, r.Stats().RebuiltBytes, int64(min(seed+1, 2))*size)
		}
		// Trees in use count, and cannot be evicted.
		held := st.OpenTree(t, r, small(0).Commitment())
		st.OpenTree(t, r, small(1).Commitment())
		st.Equal(t, ahead(t, r, small(2)), 1)
		st.Check(t, held.Close())
		st.WantTree(t, r, small(2).Commitment(), small(2).File)

		_, r = withCompactBlocks(t, 2, 1)
		for seed := range 2 {
			st.WantTree(t, r, small(seed).Commitment(), small(seed).File)
			st.Equal(t, r.Stats().RebuiltBytes, size)
		}
	})
}

func compactForm(block *attack.Tree) []byte {
	var file bytes.Buffer
	st.Must(write(&file, block.Descriptor, block.File))
	return file.Bytes()
}

func TestAnyChangeToACompactBlockIsDamage(t *testing.T) {
	sound, commitment := compactForm(small(1)), small(1).Commitment()
	check := func(file []byte) error { return Check(t.Context(), store.InMemory(file), commitment) }
	st.Check(t, check(sound))
	st.WantError(t, check(append(bytes.Clone(sound), 0)), store.ErrDamaged)
	for at := range sound {
		changed := bytes.Clone(sound)
		changed[at]++
		st.WantError(t, check(changed), store.ErrDamaged)
		st.WantError(t, check(sound[:at]), store.ErrDamaged)
	}
}

func FuzzCheck(f *testing.F) {
	sound, commitment := compactForm(small(1)), small(1).Commitment()
	f.Add(sound)
	f.Fuzz(func(t *testing.T, file []byte) {
		st.Equal(t, Check(t.Context(), store.InMemory(file), commitment) == nil, bytes.Equal(file, sound))
	})
}
