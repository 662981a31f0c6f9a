// Package server runs a relay, which serves cells, headers and fraud proofs to
// light clients. With a key it is also a producer, and with relays to follow it
// is a watcher. docs/operating.md is its manual. Call New, then Server.Serve.
package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/pcmt/pcmt/server/internal/node"
)

const (
	defaultShutdownTimeout = 30 * time.Second
	headerTimeout          = 10 * time.Second
	maxHeaderBytes         = 64 << 10 // has room for a URL that lists 4,096 cells
)

// ErrConfig matches an error of New that the settings alone caused.
var ErrConfig = node.ErrConfig

// A Server is a relay, and perhaps a producer or a watcher.
type Server struct {
	config Config
	node   *node.Node
}

// New opens the store, signs any tree files, and starts following. The context
// covers only that. Call Serve next, or else Close.
func New(ctx context.Context, config Config) (*Server, error) {
	n, err := node.New(ctx, config.node())
	if err != nil {
		return nil, err
	}
	if config.Key != nil && config.Store.Location == "" {
		n.Log.Warn("--key without --store: the chain is lost at exit, and a restart signs its heights again, which stops every client of the chain")
	}
	if config.Key != nil {
		n.Log.Info("producing", "producer", n.Producer.Chain().Pin(), "chain", n.Producer.Chain().ID, "publishing", config.Token != "" || config.Submitters != nil)
	}
	return &Server{config, n}, nil
}

// Serve answers on the listener until ctx ends, then shuts down gracefully,
// closes the listener and the server, and returns nil. For TLS, pass a listener
// from tls.NewListener.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	idle := s.node.Limits.IdleTimeout
	web := &http.Server{
		Handler: s.node, ConnContext: s.node.ConnContext, MaxHeaderBytes: maxHeaderBytes,
		ReadHeaderTimeout: min(headerTimeout, idle), ReadTimeout: idle, WriteTimeout: idle, IdleTimeout: idle,
		ErrorLog: slog.NewLogLogger(s.node.Log.Handler(), slog.LevelWarn),
	}
	stopped := make(chan error, 1)
	go func() { stopped <- web.Serve(listener) }()

	var failure error
	select {
	case failure = <-stopped:
	case <-s.node.Life().Done():
		if failure = context.Cause(s.node.Life()); errors.Is(failure, context.Canceled) {
			failure = nil
		}
	case <-ctx.Done():
		s.node.Log.Info("shutting down")
		s.node.Drain()
		time.Sleep(s.config.DrainDelay)
	}
	s.node.Hurry()
	// Websockets close last, so that they hear of a publish that was under way.
	deadline, cancel := context.WithTimeout(context.Background(), cmp.Or(s.config.ShutdownTimeout, defaultShutdownTimeout))
	defer cancel()
	if web.Shutdown(deadline) != nil {
		s.node.Log.Warn("cut off the requests that outlasted --shutdown-timeout")
		_ = web.Close()
	}
	_ = listener.Close()
	return errors.Join(failure, s.Close())
}

// Close stops the server at once. It is safe to call after Serve.
func (s *Server) Close() error { return s.node.Close() }
