// Package gateway offers a light client over HTTP: as the OP Stack's alt-DA
// server, and as a JSON API. docs/rollups.md is its manual.
//
// It keeps no blob. Each request goes through the client, so a block stops being
// served as soon as the client knows of a stop at or below it.
package gateway

import (
	"context"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server/publish"
)

const (
	headerTimeout   = 10 * time.Second
	maxHeaderBytes  = 16 << 10
	shutdownTimeout = 30 * time.Second
	// spareConnections are for callers that are idle, or are being refused.
	spareConnections = 1024
)

// Config sets up a Gateway. Refusals name each limit by its flag.
type Config struct {
	Follow    sampler.FollowOptions // the chain that the client has pinned
	Namespace blob.Namespace        // of the alt-DA routes
	Producer  *publish.Publisher    // nil if nothing may be submitted

	// These three are as in the client's own Config.
	Watchers []string
	Quorum   int
	Timeout  time.Duration

	Hosts          []string // names that a request may be addressed to, besides localhost
	MaxBlob        int64
	MaxMemory      int64 // for the blobs of all requests and streams
	MaxRequests    int   // under way at once; as many again may watch
	RequestTimeout time.Duration
	KeepAlive      time.Duration // the longest that a stream is silent
	Log            *slog.Logger
}

// A Gateway serves one client, which must give its events to Observe.
type Gateway struct {
	Config
	client  *sampler.Client
	serving context.Context // ends when a shutdown begins

	requests, watches slots
	memory            *memoryPool
	relays            relaySet
	chainSeen         atomic.Bool // some relay has shown a header of it
	producerHealth    lastCheck
	metrics           *metrics
}

// New returns a gateway that is not serving yet.
func New(config Config) *Gateway {
	return &Gateway{
		Config:   config,
		requests: make(slots, config.MaxRequests),
		watches:  make(slots, config.MaxRequests),
		memory:   newMemoryPool(config.MaxMemory),
		relays:   relaySet{faults: map[string]error{}},
		metrics:  newMetrics(),
	}
}

// Serve answers on the listener, and follows the chain for /v1/confirmed, the metrics
// and the stored checkpoint. When ctx ends it lets requests finish, and returns nil.
// It fails if the client cannot follow.
func (g *Gateway) Serve(ctx context.Context, listener net.Listener, client *sampler.Client) error {
	serving, stop := context.WithCancelCause(ctx)
	g.client, g.serving = client, serving
	web := &http.Server{
		Handler: g.guard(withCleanPath(g.routes())), MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: min(headerTimeout, g.RequestTimeout), ReadTimeout: g.RequestTimeout, IdleTimeout: g.RequestTimeout,
		ErrorLog: slog.NewLogLogger(g.Log.Handler(), slog.LevelWarn),
	}
	var tasks sync.WaitGroup
	defer tasks.Wait()
	tasks.Go(func() { stop(client.Follow(serving, g.Follow)) })
	tasks.Go(func() { stop(web.Serve(netutil.LimitListener(listener, 2*g.MaxRequests+spareConnections))) })
	tasks.Go(func() { _ = g.checkProducer() }) // so that a wrong token is in the log before the first put

	<-serving.Done()
	deadline, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if web.Shutdown(deadline) != nil {
		_ = web.Close()
	}
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(serving)
}
