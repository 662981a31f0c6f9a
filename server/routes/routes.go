// Package routes serves descriptors, openings, headers and fraud proofs over
// plain HTTP, as docs/protocol.md gives them. It only reads, allows any origin,
// and marks what can never change as immutable, so it suits a cache or a CDN in
// front of a relay. It does not suit an edge Worker: one client's samples take hundreds
// of reads from Storage, so trees belong on a local disk. Start with New.
package routes

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"strconv"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/opener"
)

// ErrNotFound is what a Storage returns for something that it does not hold.
// Any other error is answered with status 503, and never as "no proof".
var ErrNotFound = errors.New("not found")

// A Tree is an open tree file. It may be damaged or short: only what verifies is served.
type Tree interface {
	io.ReaderAt
	io.Closer
}

// Storage is what the routes read. It must be safe for concurrent use.
type Storage interface {
	OpenTree(ctx context.Context, commitment core.Hash) (Tree, error)
	// Proof returns the fraud proof against a block.
	Proof(ctx context.Context, commitment core.Hash) ([]byte, error)
	// Head returns the highest header.
	Head(ctx context.Context) (core.Header, error)
	// Headers returns up to limit consecutive headers; none if from is past the head.
	Headers(ctx context.Context, from uint64, limit int) ([]core.Header, error)
}

// Options holds what is optional in a call to New.
type Options struct {
	MaxCells   int   // in one request; by default 4,096
	MaxOpening int64 // bytes; by default 4 MiB
	// OnError hears of each request that is refused or fails.
	OnError func(r *http.Request, err error)
}

type handler struct {
	storage     Storage
	limits      limits.Limits
	onError     func(*http.Request, error)
	descriptors opener.Descriptors
	mux         *http.ServeMux
}

// New returns a handler for the paths under /v1/.
func New(storage Storage, options Options) http.Handler {
	h := &handler{
		storage: storage, onError: options.OnError, descriptors: opener.NewDescriptors(), mux: http.NewServeMux(),
		limits: limits.Limits{
			Cells:       min(cmp.Or(options.MaxCells, limits.Default.Cells), wire.MaxCells),
			QueuedBytes: cmp.Or(options.MaxOpening, limits.Default.QueuedBytes),
		},
	}
	h.route("/v1/blocks/{commitment}/descriptor", h.descriptor)
	h.route("/v1/blocks/{commitment}/opening", h.opening)
	h.route("/v1/blocks/{commitment}/proof", h.proof)
	h.route("/v1/head", h.head)
	h.route("/v1/headers/{height}", h.header)
	h.route("/v1/headers", h.headers)
	return h
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Access-Control-Allow-Origin", "*")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	if r.Method != http.MethodOptions {
		h.mux.ServeHTTP(w, r)
		return
	}
	w.Header().Set("Access-Control-Allow-Methods", "GET, HEAD")
	w.Header().Set("Access-Control-Allow-Headers", "*")
	w.Header().Set("Access-Control-Max-Age", "86400")
	w.WriteHeader(http.StatusNoContent)
}

// An answer is final if no later request for the same URL could get a better one.
type answer struct {
	body  []byte
	final bool
}

func (h *handler) route(path string, get func(*http.Request) (answer, error)) {
	h.mux.HandleFunc("GET "+path, func(w http.ResponseWriter, r *http.Request) {
		a, err := get(r)
		if err != nil {
			h.fail(w, r, err)
			return
		}
		if a.final {
			w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
		}
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("Content-Length", strconv.Itoa(len(a.body)))
		_, _ = w.Write(a.body)
	})
}

func (h *handler) fail(w http.ResponseWriter, r *http.Request, err error) {
	refusal, refused := errors.AsType[*limits.Refusal](err)
	switch {
	case errors.Is(err, ErrNotFound):
		http.Error(w, "not found", http.StatusNotFound)
		return
	case refused && refusal.Code == wire.TooLarge:
		http.Error(w, refusal.Reason, http.StatusRequestEntityTooLarge)
	case refused && refusal.Code == wire.Busy:
		w.Header().Set("Retry-After", "1")
		http.Error(w, refusal.Reason, http.StatusServiceUnavailable)
	case refused:
		http.Error(w, refusal.Reason, http.StatusBadRequest)
	default:
		http.Error(w, "the relay's store failed", http.StatusServiceUnavailable)
	}
	if h.onError != nil {
		h.onError(r, err)
	}
}

func malformed(reason string) error { return limits.Refuse(wire.Malformed, "malformed", reason) }
