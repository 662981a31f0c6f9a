package s3store

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pcmt/pcmt/server/internal/store"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	"github.com/pcmt/pcmt/test/s3test"
)

// times applies a fault to the first few requests, and counts them all.
func times(count int64, seen *atomic.Int64, f fault) fault {
	return func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if seen.Add(1) <= count {
			f(w, r, server)
		} else {
			server.ServeHTTP(w, r)
		}
	}
}

func status(code int, s3Code string) fault {
	return func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.WriteHeader(code)
		fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%[1]s</Message></Error>", s3Code)
	}
}

// thenHang keeps the connection open and silent until the test ends.
func thenHang(t *testing.T, f fault) fault {
	return func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		f(w, r, server)
		<-t.Context().Done()
	}
}

func ignore(http.ResponseWriter, *http.Request, http.Handler) {}

func impatient(t *testing.T) (*proxy, store.Store) {
	p := newProxy(t)
	p.options.S3.MaxStall = 500 * time.Millisecond
	return p, openStore(t, s3test.NewLocation(), p.options)
}

func TestStalledDownloadResumesWhereItStopped(t *testing.T) {
	t.Parallel()
	p, s := impatient(t)
	const piece, pieces = 50_000, attempts + 2
	content := st.Noise(1, piece*pieces)
	st.PutTree(t, s, st.Hash(1), content)
	var starts sync.Map
	p.inject(http.MethodGet, treesPrefix, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		starts.Store(r.Header.Get("Range"), true)
		thenHang(t, cutAfter(piece))(w, r, server)
	})
	st.WantTree(t, s, st.Hash(1), content)
	_, resumed := starts.Load(fmt.Sprintf("bytes=%d-%d", len(content)-piece, len(content)-1))
	st.Equal(t, resumed, true)
}

func TestEveryStalledRequestIsMadeAgain(t *testing.T) {
	t.Parallel()
	trickle := func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		for r.Context().Err() == nil {
			_, _ = w.Write([]byte(" "))
			_ = http.NewResponseController(w).Flush()
			time.Sleep(20 * time.Millisecond)
		}
	}
	for name, c := range map[string]struct {
		method, part string
		before       fault
	}{
		"an upload that is not read":     {http.MethodPut, treesPrefix, ignore},
		"a put that is not answered":     {http.MethodPut, headersPrefix, ignore},
		"a look-up":                      {http.MethodHead, treesPrefix, ignore},
		"a download that does not begin": {http.MethodGet, treesPrefix, ignore},
		"half of a proof":                {http.MethodGet, proofsPrefix, cutAfter(2)},
		"half of a listing":              {http.MethodGet, "list-type", cutAfter(100)},
		"a listing that trickles":        {http.MethodGet, "list-type", trickle},
		"a deletion":                     {http.MethodDelete, "", ignore},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, s := impatient(t)
			ctx, content := t.Context(), []byte("tree")
			if c.method == http.MethodPut && c.part == treesPrefix {
				content = make([]byte, 16<<20) // more than the sockets' buffers take
			}
			var seen atomic.Int64
			p.inject(c.method, c.part, times(1, &seen, thenHang(t, c.before)))
			st.PutTree(t, s, st.Hash(0), content)
			s.(*s3Store).forget(st.Hash(0))
			st.WantTree(t, s, st.Hash(0), content)
			st.Check(t, s.PutHeader(ctx, st.Header(0)))
			st.Check(t, s.PutProof(ctx, st.Hash(0), []byte("proof")))
			st.Equal(t, st.Must(s.Proof(ctx, st.Hash(0))), []byte("proof"))
			st.Check(t, s.DeleteTree(ctx, st.Hash(0)))
			st.Equal(t, seen.Load() > 1, true)
		})
	}
}

func TestServerThatNeverAnswersGivesAnError(t *testing.T) {
	t.Parallel()
	p, s := impatient(t)
	s.(*s3Store).bucket.maxStall = 50 * time.Millisecond
	p.inject("", "", thenHang(t, ignore))
	st.WantText(t, s.Check(t.Context()), "the transfer stalled")
}

func TestPassingRefusalsAreRetriedAndOthersAreNot(t *testing.T) {
	t.Parallel()
	p := newProxy(t)
	s := openStore(t, s3test.NewLocation(), p.options)
	for height, f := range []fault{status(409, "ConditionalRequestConflict"), status(503, "SlowDown"), status(400, "RequestTimeout")} {
		p.inject(http.MethodPut, headersPrefix, times(attempts-1, new(atomic.Int64), f))
		st.Check(t, s.PutHeader(t.Context(), st.Header(height)))
	}
	for code, tries := range map[int]int64{403: 1, 501: 1, 507: 1, 500: attempts} {
		var seen atomic.Int64
		p.inject(http.MethodPut, "", times(99, &seen, status(code, "Refused")))
		st.WantText(t, s.PutProof(t.Context(), st.Hash(0), nil), "Refused")
		st.Equal(t, seen.Load(), tries)
	}
}

func TestOneWriteASecondToAKeyIsEnough(t *testing.T) {
	t.Parallel()
	p := newProxy(t)
	var written sync.Map
	p.inject(http.MethodPut, "", func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if last, ok := written.Load(r.URL.Path); ok && time.Since(last.(time.Time)) < time.Second {
			status(http.StatusTooManyRequests, "TooManyRequests")(w, r, server)
			return
		}
		written.Store(r.URL.Path, time.Now())
		server.ServeHTTP(w, r)
	})
	s := openStore(t, s3test.NewLocation(), p.options) // which writes the marker twice
	st.PutTree(t, s, st.Hash(1), nil)
	st.PutTree(t, s, st.Hash(1), []byte("tree"))
	st.WantTree(t, s, st.Hash(1), []byte("tree"))
}

func TestRegionIsReadFromTheEndpointsName(t *testing.T) {
	for host, want := range map[string]string{
		"s3.eu-west-1.amazonaws.com": "eu-west-1", "s3.dualstack.ap-south-1.amazonaws.com": "ap-south-1",
		"s3.us-west-004.provider.example": "us-west-004", "s3.amazonaws.com": "us-east-1", "s3.my.site.example": "us-east-1",
	} {
		st.Equal(t, regionOf(&url.URL{Host: host}), want)
	}
}

func TestRegionIsTakenFromTheServersRefusal(t *testing.T) {
	t.Setenv("AWS_REGION", "")
	t.Setenv("AWS_DEFAULT_REGION", "")
	p := newProxy(t)
	p.inject("", "", func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if strings.Contains(r.Header.Get("Authorization"), "/eu-west-1/s3/") {
			server.ServeHTTP(w, r)
			return
		}
		w.Header().Set("X-Amz-Bucket-Region", "eu-west-1")
		status(http.StatusBadRequest, "AuthorizationHeaderMalformed")(w, r, server)
	})
	st.PutTree(t, openStore(t, s3test.NewLocation(), p.options), st.Hash(1), []byte("tree"))
	p.options.S3.Region = "us-west-2"
	wantRefusal(t, s3test.NewLocation(), p.options, `the bucket is in region "eu-west-1", not "us-west-2"`)
}
