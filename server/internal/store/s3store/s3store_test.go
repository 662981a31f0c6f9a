package s3store

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	"github.com/pcmt/pcmt/test/s3test"
)

// Values of MaxStale that take the clock out of a test.
const (
	alwaysAsk = time.Nanosecond
	neverAsk  = time.Hour
)

func openReplica(t testing.TB, location string, options store.Options, maxStale time.Duration) store.Store {
	t.Helper()
	options.ReadOnly, options.S3.MaxStale = true, maxStale
	return openStore(t, location, options)
}

func TestReplicasPollEachChangeOnce(t *testing.T) {
	location, p, ctx := s3test.NewLocation(), newProxy(t), t.Context()
	writer := openStore(t, location, testOptions())
	st.Check(t, writer.PutHeader(ctx, st.Header(0)))
	st.Check(t, writer.PutProof(ctx, st.Hash(0), []byte("old proof")))
	replicas := []store.Store{openReplica(t, location, testOptions(), neverAsk), openReplica(t, location, p.options, neverAsk)}

	st.Check(t, writer.PutHeader(ctx, st.Header(1)))
	st.Check(t, writer.PutHeader(ctx, st.Header(2)))
	st.Check(t, writer.PutProof(ctx, st.Hash(2), []byte("proof")))
	st.Check(t, writer.PutEvidence(ctx, store.Slot{Kind: store.Equivocation}, []byte("evidence")))
	p.inject(http.MethodGet, "evidence", refuse)
	st.WantText(t, st.Failure(replicas[1].Poll(ctx)), "Access Denied")
	p.heal()

	for _, replica := range replicas {
		st.Equal(t, st.Must(replica.Poll(ctx)), store.Changes{Headers: []store.Header{st.Header(1), st.Header(2)}, Convicted: []core.Hash{st.Hash(2)}, Evidence: []store.Slot{{Kind: store.Equivocation}}})
		st.Equal(t, st.Must(replica.Poll(ctx)), store.Changes{})
		st.Equal(t, st.Must(replica.Head(ctx)), st.Header(2))
		st.Equal(t, st.Must(replica.Proof(ctx, st.Hash(2))), []byte("proof"))
	}
}

func TestReplicaNoticesChangesWithoutPolling(t *testing.T) {
	location, ctx := s3test.NewLocation(), t.Context()
	writer := openStore(t, location, testOptions())
	replica := openReplica(t, location, testOptions(), alwaysAsk)
	st.Check(t, writer.PutHeader(ctx, st.Header(0)))
	st.Equal(t, st.Must(replica.Head(ctx)), st.Header(0))
	for seed := range byte(2) {
		st.PutTree(t, writer, st.Hash(0), st.Noise(seed, 500))
		st.Check(t, writer.PutProof(ctx, st.Hash(0), st.Noise(seed, 50)))
		st.WantTree(t, replica, st.Hash(0), st.Noise(seed, 500))
		st.Equal(t, st.Must(replica.Proof(ctx, st.Hash(0))), st.Noise(seed, 50))
		st.Equal(t, replica.Stats().CacheBytes, 500)
	}
	st.Check(t, writer.DeleteTree(ctx, st.Hash(0)))
	st.WantError(t, st.Failure(replica.OpenTree(ctx, st.Hash(0))), store.ErrNotFound)
	st.Equal(t, replica.Stats().CacheBytes, 0)
}

func TestReplicaWritesNothing(t *testing.T) {
	location, p, ctx := s3test.NewLocation(), newProxy(t), t.Context()
	p.options.ReadOnly = true
	p.inject(http.MethodPut, "", refuse)
	wantRefusal(t, location, p.options, "start the writer first")
	openStore(t, location, testOptions())
	replica := openStore(t, location, p.options)
	for _, err := range []error{
		st.Failure(replica.NewDraft()), replica.DeleteTree(ctx, st.Hash(0)), st.Failure(replica.Expire(ctx, store.TreeInfo{})),
		replica.PutHeader(ctx, st.Header(0)), replica.PutProof(ctx, st.Hash(0), nil), replica.PutEvidence(ctx, store.Slot{Kind: store.Equivocation}, nil),
	} {
		st.WantError(t, err, store.ErrReadOnly)
	}
}

func TestHotPathMakesNoRequest(t *testing.T) {
	location, p, ctx := s3test.NewLocation(), newProxy(t), t.Context()
	writer := openStore(t, location, testOptions())
	replica := openReplica(t, location, p.options, neverAsk)
	st.WantError(t, st.Failure(replica.OpenTree(ctx, st.Hash(0))), store.ErrNotFound)
	st.PutTree(t, writer, st.Hash(0), st.Noise(1, 500))
	st.WantTree(t, replica, st.Hash(0), st.Noise(1, 500))
	before := p.requests.Load()
	for i := range 10 {
		st.WantTree(t, replica, st.Hash(0), st.Noise(1, 500))
		st.WantError(t, st.Failure(replica.Proof(ctx, st.Hash(i))), store.ErrNotFound)
	}
	st.Equal(t, p.requests.Load(), before)
}

func TestCutOffReplicaNeverSaysNoProof(t *testing.T) {
	location, p, ctx := s3test.NewLocation(), newProxy(t), t.Context()
	writer := openStore(t, location, testOptions())
	st.PutTree(t, writer, st.Hash(0), st.Noise(1, 500))
	st.Check(t, writer.PutProof(ctx, st.Hash(0), []byte("proof")))
	replica := openReplica(t, location, p.options, alwaysAsk)
	st.WantTree(t, replica, st.Hash(0), st.Noise(1, 500))
	st.Must(replica.Proof(ctx, st.Hash(0)))

	p.inject("", "", refuse)
	st.Check(t, writer.PutProof(ctx, st.Hash(1), []byte("unseen")))
	st.WantText(t, st.Failure(replica.Proof(ctx, st.Hash(1))), "Access Denied")
	st.WantText(t, replica.Check(ctx), "Access Denied")
	st.Equal(t, st.Must(replica.Proof(ctx, st.Hash(0))), []byte("proof"))
	st.WantTree(t, replica, st.Hash(0), st.Noise(1, 500))

	p.heal()
	st.Equal(t, st.Must(replica.Proof(ctx, st.Hash(1))), []byte("unseen"))
	st.Check(t, replica.Check(ctx))
}

func TestCancelledListingIsNotAnEmptyOne(t *testing.T) {
	s := openStore(t, s3test.NewLocation(), testOptions())
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	st.WantError(t, st.Failure(s.HeightOf(ctx, st.Hash(0))), context.Canceled)
}

func TestHeaderWhoseReplyIsLost(t *testing.T) {
	t.Parallel()
	p, ctx := newProxy(t), t.Context()
	p.options.S3.MaxStale = neverAsk
	s := openStore(t, s3test.NewLocation(), p.options)

	p.inject(http.MethodPut, headersPrefix, loseReply)
	st.Check(t, s.PutHeader(ctx, st.Header(0)))
	st.Equal(t, st.Must(s.Head(ctx)), st.Header(0))

	// This time the writer cannot find out what happened, either.
	p.inject("", headersPrefix, loseReply)
	st.WantText(t, s.PutHeader(ctx, st.Header(1)), "header 1")
	p.heal()
	st.Equal(t, st.Must(s.Head(ctx)), st.Header(1))
	st.Equal(t, st.Must(s.HeightOf(ctx, st.Hash(1))), 1)
	st.WantError(t, s.PutHeader(ctx, store.Header{Height: 1, Commitment: st.Hash(1), Bytes: []byte("signed again")}), store.ErrHeightTaken)
}

func TestHintWithoutItsHeaderMeansNothing(t *testing.T) {
	p, ctx := newProxy(t), t.Context()
	s := openStore(t, s3test.NewLocation(), p.options)
	p.inject(http.MethodPut, headersPrefix, refuse)
	st.WantText(t, s.PutHeader(ctx, store.Header{Height: 0, Commitment: st.Hash(1), Bytes: []byte("never landed")}), "Access Denied")
	p.heal()
	for height := range 2 {
		st.WantError(t, st.Failure(s.HeightOf(ctx, st.Hash(1))), store.ErrNotFound)
		st.Check(t, s.PutHeader(ctx, st.Header(height)))
	}
	st.Equal(t, st.Must(s.HeightOf(ctx, st.Hash(1))), 1)
}

func TestFailoverToANewWriter(t *testing.T) {
	location, ctx := s3test.NewLocation(), t.Context()
	for height := range 18 {
		old, successor := openStore(t, location, testOptions()), openStore(t, location, testOptions())
		st.Check(t, successor.PutHeader(ctx, st.Header(height)))
		st.WantError(t, old.PutHeader(ctx, store.Header{Height: uint64(height), Commitment: st.Hash(-1), Bytes: []byte("rival")}), store.ErrHeightTaken)
		st.Equal(t, st.Must(old.Head(ctx)), st.Header(height))
	}
}

func TestDeletedHeaderDoesNotLowerTheHead(t *testing.T) {
	location, ctx := s3test.NewLocation(), t.Context()
	s := openStore(t, location, testOptions())
	for height := range 3 {
		st.Check(t, s.PutHeader(ctx, st.Header(height)))
	}
	removeObject(t, location, headersPrefix+heightName(0))
	s = openStore(t, location, testOptions())
	st.Equal(t, st.Must(s.Head(ctx)), st.Header(2))
	st.WantText(t, st.Failure(s.Headers(ctx, 0, 3)), "header 0 is missing")
}

func TestS3PruningPassesOverBadRecords(t *testing.T) {
	location, p := s3test.NewLocation(), newProxy(t)
	s := openStore(t, location, p.options)
	s3Server.Put(t, location, treesPrefix+"0-stray", []byte("not ours"))
	st.PutTree(t, s, st.Hash(0), st.Noise(1, 10))
	st.PutTree(t, s, st.Hash(1), st.Noise(1, 10))
	p.inject(http.MethodDelete, st.Hash(0).String(), refuse)
	deleted, failures := prune(t, s, store.Retention{MaxAge: time.Nanosecond})
	st.Equal(t, deleted, []core.Hash{st.Hash(1)})
	st.WantText(t, failures[0], "0-stray")
	st.WantText(t, failures[len(failures)-1], st.Hash(0).String())
}

func TestS3RefusesWhatItCannotTrust(t *testing.T) {
	newer, foreign, p := s3test.NewLocation(), s3test.NewLocation(), newProxy(t)
	s3Server.Put(t, newer, shared.MarkerName, []byte("pcmt store version 4\n"))
	wantRefusal(t, newer, testOptions(), "layout version 4")
	s3Server.Put(t, foreign, "trees/oak.jpg", []byte("photo"))
	wantRefusal(t, foreign, testOptions(), `such as "trees/oak.jpg"`)
	wantRefusal(t, "s3://no-such-bucket/prefix", testOptions(), "bucket does not exist")

	p.inject(http.MethodPut, "", func(w http.ResponseWriter, _ *http.Request, _ http.Handler) { w.Header().Set("ETag", `"1"`) })
	wantRefusal(t, s3test.NewLocation(), p.options, "ignores conditional writes")
}
