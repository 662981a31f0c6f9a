package s3store

import (
	"io"
	"log"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/pcmt/pcmt/server/internal/store"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	"github.com/pcmt/pcmt/test/s3test"
)

// A fault handles a request in place of the server, and may pass it on.
type fault func(w http.ResponseWriter, r *http.Request, server http.Handler)

// A proxy stands between a store and the S3 server.
type proxy struct {
	options  store.Options
	requests atomic.Int64
	fault    atomic.Pointer[fault]
}

func newProxy(t testing.TB) *proxy {
	p := &proxy{options: testOptions()}
	p.heal()
	server := httputil.NewSingleHostReverseProxy(st.Must(url.Parse(s3Server.Endpoint)))
	server.ErrorLog = log.New(io.Discard, "", 0)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.requests.Add(1)
		(*p.fault.Load())(w, r, server)
	}))
	t.Cleanup(front.Close)
	p.options.S3.Endpoint = front.URL
	return p
}

// inject applies the fault to requests whose method and URL hold the given texts.
func (p *proxy) inject(method, part string, f fault) {
	p.fault.Store(new(fault(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if strings.Contains(r.Method, method) && strings.Contains(r.URL.String(), part) {
			f(w, r, server)
		} else {
			server.ServeHTTP(w, r)
		}
	})))
}

func (p *proxy) heal() {
	p.inject("", "", func(w http.ResponseWriter, r *http.Request, server http.Handler) { server.ServeHTTP(w, r) })
}

func refuse(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
	w.WriteHeader(http.StatusForbidden)
}

func loseReply(_ http.ResponseWriter, r *http.Request, server http.Handler) {
	server.ServeHTTP(httptest.NewRecorder(), r)
	panic(http.ErrAbortHandler)
}

// cutAfter ends a reply early.
func cutAfter(size int) fault {
	return func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		reply := httptest.NewRecorder()
		server.ServeHTTP(reply, r)
		maps.Copy(w.Header(), reply.Header())
		w.WriteHeader(reply.Code)
		_, _ = w.Write(reply.Body.Bytes()[:min(size, reply.Body.Len())])
		_ = http.NewResponseController(w).Flush()
	}
}

func removeObject(t *testing.T, location, key string) {
	t.Helper()
	st.Check(t, s3Server.Client.RemoveObject(t.Context(), s3test.Bucket, s3test.ObjectName(location, key), minio.RemoveObjectOptions{}))
}
