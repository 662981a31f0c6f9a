// Package relay speaks docs/protocol.md over websockets: it answers requests
// from a catalog, and pushes what is added to that.
package relay

import (
	"context"
	"net/http"
	"runtime"
	"sync"
	"time"

	"github.com/gorilla/websocket"
	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/budget"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/opener"
)

// A Keeper is a watcher. It takes the openings that clients hand over.
type Keeper interface {
	// Keep returns store.ErrNotFound for a block that it does not want, and a
	// *limits.Refusal if the client should hear why. With mayWait, it may wait a
	// moment for the block's header.
	Keep(ctx context.Context, put wire.PutOpening, mayWait bool) error
	// Wants reports whether Keep would look at the opening, which may be cut short.
	Wants(ctx context.Context, put wire.PutOpening) bool
	// Audit says whether it has found a block correct. It does not wait for that.
	Audit(ctx context.Context, commitment core.Hash) (wire.AuditState, error)
}

// Config sets up a Relay.
type Config struct {
	Catalog *catalog.Catalog
	Limits  limits.Limits
	Budget  *budget.Budget
	Keeper  Keeper // nil, except in a watcher
}

// A Relay is an http.Handler that makes a websocket of every request, whatever
// its path or origin.
type Relay struct {
	*catalog.Catalog
	limits      limits.Limits
	budget      *budget.Budget
	keeper      Keeper
	loans       *loans
	kept        *catalog.Kept
	descriptors opener.Descriptors
	upgrader    websocket.Upgrader
	judging     chan struct{}  // holds a token for each proof being verified
	failures    rate.Sometimes // keeps clients from filling the log

	life  context.Context
	end   context.CancelFunc
	tasks sync.WaitGroup

	mu          sync.Mutex
	connections map[*connection]struct{}
	closed      bool
}

// New returns a relay that pushes the catalog's news from now on.
func New(config Config) *Relay {
	r := &Relay{
		Catalog: config.Catalog, limits: config.Limits, budget: config.Budget, keeper: config.Keeper,
		loans: newLoans(), kept: catalog.NewKept(config.Catalog),
		descriptors: opener.NewDescriptors(), connections: map[*connection]struct{}{},
		failures: rate.Sometimes{Interval: time.Second},
		judging:  make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)),
		// Most connections are idle, so each keeps only a small read buffer.
		upgrader: websocket.Upgrader{
			ReadBufferSize: 1024, WriteBufferSize: 4096, WriteBufferPool: new(sync.Pool),
			HandshakeTimeout: config.Limits.IdleTimeout, CheckOrigin: func(*http.Request) bool { return true },
		},
	}
	r.life, r.end = context.WithCancel(context.Background())
	config.Catalog.Listen(r.Broadcast)
	return r
}

var shuttingDown = limits.Refuse(wire.Busy, "shutdown", "the relay is shutting down")

// ServeHTTP returns once the websocket is up, which frees the request's memory.
func (r *Relay) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	if !r.beginTask() {
		http.Error(w, shuttingDown.Reason, http.StatusServiceUnavailable)
		return
	}
	socket, err := r.upgrader.Upgrade(w, request, nil)
	if err != nil {
		r.tasks.Done()
		return
	}
	c := newConnection(r, socket)
	// A browser cannot read why a handshake failed, so refuse after it.
	if refusal := r.admit(c); refusal != nil {
		c.hangUp(refusal)
	}
	go func() {
		defer r.tasks.Done()
		c.serve()
	}()
}

func (r *Relay) beginTask() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.tasks.Add(1)
	}
	return !r.closed
}

func (r *Relay) admit(c *connection) *limits.Refusal {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.closed:
		return shuttingDown
	case len(r.connections) >= r.limits.Connections:
		return r.limits.TooManyConnections()
	}
	r.connections[c] = struct{}{}
	r.Metrics.Connections.Inc()
	return nil
}

func (r *Relay) forget(c *connection) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, admitted := r.connections[c]; admitted {
		delete(r.connections, c)
		r.Metrics.Connections.Dec()
	}
	if c.subscribed.Load() {
		r.Metrics.Subscribers.Dec()
	}
}

// Broadcast pushes a message, unchecked and encoded once: a wire.Proof to every
// connection, and anything else to subscribers. It waits for none of them.
func (r *Relay) Broadcast(message wire.Message) {
	_, toAll := message.(wire.Proof)
	p := newPush(message)
	r.mu.Lock()
	defer r.mu.Unlock()
	for c := range r.connections {
		if toAll || c.subscribed.Load() {
			c.push(p)
		}
	}
}

// Close tells every client why it is being dropped, and waits until all are gone.
func (r *Relay) Close() {
	r.mu.Lock()
	r.closed = true
	for c := range r.connections {
		c.hangUp(shuttingDown)
	}
	r.mu.Unlock()
	r.end()
	r.tasks.Wait()
}
