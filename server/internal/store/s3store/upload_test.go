package s3store

import (
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pcmt/pcmt/server/internal/store"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/test/s3test"
)

func TestFailedPartIsSentAgainAloneAndAFailedUploadIsAborted(t *testing.T) {
	t.Parallel()
	const leastPart = 5 << 20 // that S3 takes
	location, p := s3test.NewLocation(), newProxy(t)
	s := openStore(t, location, p.options)
	s.(*s3Store).bucket.partSize, s.(*s3Store).bucket.wholeUpTo = leastPart, leastPart
	content := st.Noise(1, leastPart+77)

	var first, second, aborts atomic.Int64
	failSecondPart := func(failures int64) {
		second.Store(0)
		p.inject("", "uploadId", func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			switch part := r.URL.Query().Get("partNumber"); {
			case part == "2":
				times(failures, &second, status(500, "InternalError"))(w, r, server)
				return
			case part == "1":
				first.Add(1)
			case r.Method == http.MethodDelete:
				aborts.Add(1)
			}
			server.ServeHTTP(w, r)
		})
	}
	failSecondPart(1)
	st.PutTree(t, s, st.Hash(1), content)
	st.Equal(t, [3]int64{first.Load(), second.Load(), aborts.Load()}, [3]int64{1, 2, 0})
	st.WantTree(t, s, st.Hash(1), content)

	failSecondPart(attempts)
	st.WantText(t, st.CommitTree(s, st.Hash(2), content), "InternalError")
	st.Equal(t, aborts.Load(), 1)
	st.WantError(t, st.Failure(s.Stat(t.Context(), st.Hash(2))), store.ErrNotFound)
}

func TestBucketThatKeepsVersionsIsWarnedOfOnce(t *testing.T) {
	p, logged := newProxy(t), new(rt.Log)
	p.options.Logger = slog.New(slog.NewTextHandler(logged, nil))
	s := openStore(t, s3test.NewLocation(), p.options)
	st.PutTree(t, s, st.Hash(0), []byte("tree"))
	st.Equal(t, logged.String(), "")
	p.inject(http.MethodPut, "", func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		w.Header().Set("X-Amz-Version-Id", "7")
		server.ServeHTTP(w, r)
	})
	st.Grow(t, s, 2)
	st.Equal(t, strings.Count(logged.String(), "keeps versions"), 1)
}
