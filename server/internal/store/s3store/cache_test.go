package s3store

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/pcmt/pcmt/server/internal/store"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	"github.com/pcmt/pcmt/test/s3test"
)

func TestConcurrentReadersShareOneDownload(t *testing.T) {
	p := newProxy(t)
	p.options.S3.MaxStale = neverAsk
	s := openStore(t, s3test.NewLocation(), p.options)
	st.PutTree(t, s, st.Hash(1), st.Noise(1, 1<<20))
	before := p.requests.Load()

	// The reader who starts the download gives up; the others must not suffer.
	impatient, giveUp := context.WithCancel(t.Context())
	resume := make(chan struct{})
	p.inject(http.MethodGet, treesPrefix, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		giveUp()
		<-resume
		server.ServeHTTP(w, r)
	})
	st.WantError(t, st.Failure(s.OpenTree(impatient, st.Hash(1))), context.Canceled)
	var readers errgroup.Group
	for range 50 {
		readers.Go(func() error {
			tree, err := s.OpenTree(t.Context(), st.Hash(1))
			if err != nil {
				return err
			}
			return tree.Close()
		})
	}
	close(resume)
	st.Check(t, readers.Wait())
	st.WantTree(t, s, st.Hash(1), st.Noise(1, 1<<20))
	st.Equal(t, p.requests.Load()-before, 1)
}

func TestCacheStaysWithinItsLimit(t *testing.T) {
	options := testOptions()
	options.S3.CacheDir, options.S3.CacheBytes = t.TempDir(), 2500
	s := openStore(t, s3test.NewLocation(), options)
	for i := range 4 {
		st.PutTree(t, s, st.Hash(i), st.Noise(byte(i), 1000))
		st.WantTree(t, s, st.Hash(i), st.Noise(byte(i), 1000))
		st.Equal(t, s.Stats().CacheBytes, int64(min(i+1, 2)*1000))
	}
	// Trees in use cannot be evicted, so the last two are read without a copy.
	var held []store.Tree
	for i := range 4 {
		held = append(held, st.OpenTree(t, s, st.Hash(i)))
	}
	for i, tree := range held {
		st.WantContent(t, tree, st.Noise(byte(i), 1000))
		st.Equal(t, s.Stats().CacheBytes, 2000)
		defer tree.Close()
	}
	st.Equal(t, len(st.Must(os.ReadDir(options.S3.CacheDir))), 0)
}

func TestTreeLargerThanTheCache(t *testing.T) {
	content := st.Noise(1, 3*pageSize+77)
	for _, limit := range []int64{1, 2 * pageSize} {
		options, random := testOptions(), rand.New(rand.NewPCG(5, 6))
		options.S3.CacheBytes = limit
		s := openStore(t, s3test.NewLocation(), options)
		st.PutTree(t, s, st.Hash(1), content)
		tree := st.OpenTree(t, s, st.Hash(1))
		st.WantContent(t, tree, content)
		st.Equal(t, s.Stats().CacheMisses, 4)
		for range 30 {
			offset, got := min(random.IntN(4)*pageSize+random.IntN(2)*(pageSize-50), len(content)), make([]byte, 100)
			n, err := tree.ReadAt(got, int64(offset))
			st.Equal(t, got[:n], content[offset:min(offset+100, len(content))])
			st.Equal(t, errors.Is(err, io.EOF), n < 100)
			st.Equal(t, s.Stats().CacheBytes <= limit, true)
		}
		st.PutTree(t, s, st.Hash(1), st.Noise(2, len(content)))
		st.WantError(t, st.Failure(tree.ReadAt(make([]byte, len(content)), 0)), errChanged)
	}
}

func TestBrokenDownloadIsNotKept(t *testing.T) {
	p := newProxy(t)
	s := openStore(t, s3test.NewLocation(), p.options)
	st.PutTree(t, s, st.Hash(1), st.Noise(1, 50_000))
	p.inject(http.MethodGet, treesPrefix, cutAfter(100))
	st.WantText(t, st.Failure(s.OpenTree(t.Context(), st.Hash(1))), "closed early")
	st.Equal(t, s.Stats().CacheBytes, 0)
	p.heal()
	st.WantTree(t, s, st.Hash(1), st.Noise(1, 50_000))
}

func TestEvictedTreeThatWasReplacedIsLookedUpAgain(t *testing.T) {
	location, options := s3test.NewLocation(), testOptions()
	options.S3.CacheBytes = 1000
	writer := openStore(t, location, testOptions())
	replica := openReplica(t, location, options, neverAsk)
	for i := range 2 {
		st.PutTree(t, writer, st.Hash(i), st.Noise(1, 1000))
		st.WantTree(t, replica, st.Hash(i), st.Noise(1, 1000))
	}
	st.PutTree(t, writer, st.Hash(0), st.Noise(2, 900))
	st.WantTree(t, replica, st.Hash(0), st.Noise(2, 900))
}
