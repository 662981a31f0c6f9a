package s3store

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/server/internal/store"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/test/s3test"
)

func TestUnknownCommitmentsWaitTheirTurnAndHideNoBlock(t *testing.T) {
	location, p, ctx := s3test.NewLocation(), newProxy(t), t.Context()
	writer := openStore(t, location, testOptions())
	st.PutTree(t, writer, st.Hash(-1), []byte("old"))
	replica := openReplica(t, location, p.options, neverAsk)
	const burst = 5
	replica.(*s3Store).strangers = rate.NewLimiter(rate.Every(time.Hour), burst) // takes the clock out
	brief, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	before := p.requests.Load()
	for i := range 100 {
		err := st.Failure(replica.OpenTree(brief, st.Hash(1+i)))
		st.Equal(t, errors.Is(err, store.ErrNotFound), i < burst)
	}
	st.Equal(t, p.requests.Load()-before, 2*burst)

	st.PutTree(t, writer, st.Hash(0), []byte("new"))
	st.Check(t, writer.PutHeader(ctx, st.Header(0)))
	st.Must(replica.Poll(ctx))
	st.WantTree(t, replica, st.Hash(0), []byte("new"))
	replica.(*s3Store).strangers.SetLimit(strangersPerSecond)
	st.WantTree(t, replica, st.Hash(-1), []byte("old"))
}

func TestSlowCensusHoldsUpNeitherTheStartNorAnyRead(t *testing.T) {
	t.Parallel()
	location, p, resume := s3test.NewLocation(), newProxy(t), make(chan struct{})
	st.PutTree(t, openStore(t, location, testOptions()), st.Hash(1), []byte("tree"))
	p.options.S3.MaxStall = time.Hour
	p.inject(http.MethodGet, "trees%2F", func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		<-resume
		server.ServeHTTP(w, r)
	})
	s := openStore(t, location, p.options)
	st.WantTree(t, s, st.Hash(1), []byte("tree"))
	st.Equal(t, s.Stats().Counting, true)
	close(resume)
	rt.Eventually(t, "the count", func() bool { return s.Stats().Trees == 1 })
}

func TestReplicaFindsABlockThatWasPrunedStoredAgainAndCompacted(t *testing.T) {
	location, ctx := s3test.NewLocation(), t.Context()
	writer := openStore(t, location, testOptions())
	st.PutTree(t, writer, st.Hash(0), []byte("tree"))
	st.Check(t, writer.DeleteTree(ctx, st.Hash(0)))
	replica := openReplica(t, location, testOptions(), neverAsk)
	st.WantError(t, st.Failure(replica.OpenTree(ctx, st.Hash(0))), store.ErrNotFound)

	st.PutTree(t, writer, st.Hash(0), []byte("tree"))
	st.Equal(t, st.Must(compactTo(writer, st.ByAge(writer)[0], "block")), true)
	st.WantError(t, st.Failure(replica.OpenTree(ctx, st.Hash(0))), store.ErrCompact)
}

func compactTo(s store.Store, listed store.TreeInfo, content string) (bool, error) {
	draft := st.Must(s.NewDraft())
	st.Must(draft.Write([]byte(content)))
	return s.Compact(context.Background(), listed, draft)
}

func TestCompactionCutOffAtAnyRequestLeavesTheBlock(t *testing.T) {
	t.Parallel()
	for allowed, done := int64(0), false; !done; allowed++ {
		location, p, ctx := s3test.NewLocation(), newProxy(t), t.Context()
		s := openStore(t, location, p.options)
		st.PutTree(t, s, st.Hash(1), []byte("tree"))
		replica := openReplica(t, location, testOptions(), neverAsk)
		st.Must(replica.Stat(ctx, st.Hash(1))) // what it learns now goes stale
		listed := st.ByAge(s)[0]
		var seen atomic.Int64
		p.inject("", "", func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if seen.Add(1) > allowed {
				refuse(w, r, server)
			} else {
				server.ServeHTTP(w, r)
			}
		})
		done, _ = compactTo(s, listed, "block")
		st.Equal(t, allowed < 10, true)

		successor := openStore(t, location, testOptions())
		for _, reader := range []store.Store{replica, successor} {
			file, compact, err := reader.OpenStored(ctx, st.Hash(1))
			st.Check(t, err)
			st.Equal(t, compact, done)
			st.WantContent(t, file, []byte(map[bool]string{false: "tree", true: "block"}[done]))
			st.Check(t, file.Close())
		}
		st.Equal(t, successor.Stats().Trees, 1)
		st.Check(t, successor.DeleteTree(ctx, st.Hash(1)))
		st.Equal(t, s3Server.Keys(t, location, treesPrefix), nil)
	}
}

func TestWriterSparesATreeThatAnotherCommittedSince(t *testing.T) {
	t.Parallel()
	location, ctx := s3test.NewLocation(), t.Context()
	old, successor := openStore(t, location, testOptions()), openStore(t, location, testOptions())
	st.PutTree(t, old, st.Hash(1), []byte("tree"))
	listed := st.ByAge(old)[0]
	time.Sleep(2 * time.Second)
	st.PutTree(t, successor, st.Hash(1), []byte("tree"))
	st.Equal(t, st.Must(old.Expire(ctx, listed)), false)
	st.WantTree(t, old, st.Hash(1), []byte("tree"))
}
