package node

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/routes"
)

var errOrigin = limits.Over(wire.Malformed, "allow-origin", "this relay does not serve pages of that origin")

func (n *Node) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	atRoot := strings.Trim(r.URL.Path, "/") == ""
	upgrade := websocket.IsWebSocketUpgrade(r)
	uploads := uploadRouteOf(r.URL.Path)
	switch {
	case uploads != nil && !upgrade:
		n.serveUpload(w, r, uploads)
	case (upgrade || strings.HasPrefix(r.URL.Path, "/v1/")) && !n.origins.allow(r):
		n.refuse(w, http.StatusForbidden, errOrigin)
	case upgrade && atRoot:
		n.Relay.ServeHTTP(w, r)
	case upgrade:
		http.Error(w, "the websocket is at the relay's root URL", http.StatusNotFound)
	default:
		n.handler.ServeHTTP(w, r)
	}
}

func (n *Node) newHandler() http.Handler {
	failures := rate.Sometimes{Interval: time.Second}
	reads := routes.New(storage{n.Catalog}, routes.Options{
		MaxCells: n.Limits.Cells, MaxOpening: n.Limits.QueuedBytes,
		OnError: func(r *http.Request, err error) {
			if refusal, ok := errors.AsType[*limits.Refusal](err); ok {
				n.Metrics.Refusals.WithLabelValues(refusal.Label).Inc()
			} else if r.Context().Err() == nil {
				n.Metrics.Refusals.WithLabelValues("store").Inc()
				failures.Do(func() { n.Log.Error("a request failed", "kind", "http", "error", err) })
			}
		},
	})
	mux := http.NewServeMux()
	mux.Handle("/v1/", n.limited(reads))
	for _, altDA := range []string{"/get/", "/put", "/put/"} {
		mux.HandleFunc(altDA, n.misdirected)
	}
	mux.Handle("GET /v1/files", n.limited(http.HandlerFunc(n.listFiles)))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", n.ready)
	mux.Handle("GET /metrics", n.Metrics.Handler())
	mux.HandleFunc("/", n.page)
	return mux
}

func (n *Node) page(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "method not allowed", http.StatusMethodNotAllowed)
	case n.config.Page != nil:
		n.config.Page.ServeHTTP(w, r)
	case r.URL.Path == "/":
		fmt.Fprintln(w, "This is a pcmt relay. Give this URL to pcmt sample --relay.")
	default:
		http.NotFound(w, r)
	}
}

// listFiles lets the page find blocks that have no header.
func (n *Node) listFiles(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Access-Control-Allow-Origin", "*")
	w.Header().Set("Cache-Control", "no-store")
	writeJSON(w, map[string][]core.Hash{"commitments": n.files})
}

func writeJSON(w http.ResponseWriter, value any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value)
}

func (n *Node) refuse(w http.ResponseWriter, status int, refusal *limits.Refusal) {
	n.Metrics.Refusals.WithLabelValues(refusal.Label).Inc()
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Access-Control-Allow-Origin", "*") // so that a page can read why
	isPassing := status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
	if isPassing && w.Header().Get("Retry-After") == "" {
		w.Header().Set("Retry-After", "1")
	}
	// With its length given, the answer is whole before the handler returns.
	w.Header().Set("Content-Length", strconv.Itoa(len(refusal.Reason)+1))
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	fmt.Fprintln(w, refusal.Reason)
}

// health keeps a flood of probes from becoming a flood of requests to the store.
type health struct {
	mu      sync.Mutex
	checked time.Time
	err     error
}

const (
	healthyFor    = 250 * time.Millisecond
	healthTimeout = 2 * time.Second
)

func (n *Node) checkStore() error {
	h := &n.health
	h.mu.Lock()
	defer h.mu.Unlock()
	if time.Since(h.checked) > healthyFor {
		ctx, cancel := context.WithTimeout(n.life, healthTimeout)
		defer cancel()
		err := n.Store.Check(ctx)
		if err != nil && h.err == nil {
			n.Log.Error("not ready: the store cannot be reached", "error", err)
		}
		h.err, h.checked = err, time.Now()
	}
	return h.err
}

func (n *Node) ready(w http.ResponseWriter, _ *http.Request) {
	switch {
	case n.draining.Load():
		http.Error(w, "shutting down", http.StatusServiceUnavailable)
	case n.checkStore() != nil:
		http.Error(w, "the store cannot be reached", http.StatusServiceUnavailable)
	case n.Producer != nil && n.Producer.Ready() != nil:
		http.Error(w, "no --peer has answered yet", http.StatusServiceUnavailable)
	default:
		fmt.Fprintln(w, "ok")
	}
}

// storage is a catalog as a routes.Storage.
type storage struct{ *catalog.Catalog }

func (s storage) OpenTree(ctx context.Context, commitment core.Hash) (routes.Tree, error) {
	return translate(s.Catalog.OpenTree(ctx, commitment))
}

func (s storage) Proof(ctx context.Context, commitment core.Hash) ([]byte, error) {
	return translate(s.Catalog.Proof(ctx, commitment))
}

func (s storage) Head(ctx context.Context) (core.Header, error) {
	return translate(s.Catalog.Head(ctx))
}

func translate[T any](value T, err error) (T, error) {
	if errors.Is(err, store.ErrNotFound) {
		err = routes.ErrNotFound
	}
	return value, err
}
