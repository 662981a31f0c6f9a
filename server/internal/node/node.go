// Package node puts a store, a relay, and a producer or a watcher together as
// one http.Handler. Package server wraps it for everyone but the demo.
package node

import (
	"context"
	"errors"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/budget"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/producer"
	"github.com/pcmt/pcmt/server/internal/relay"
	"github.com/pcmt/pcmt/server/internal/store/backend"
	"github.com/pcmt/pcmt/server/internal/submitters"
	"github.com/pcmt/pcmt/server/internal/watcher"
)

// A Node serves from New until Close. To mount it below the root, use http.StripPrefix.
type Node struct {
	*catalog.Catalog
	Relay    *relay.Relay
	Producer *producer.Producer // nil without a key
	Limits   limits.Limits      // as in force

	config   Config
	files    []core.Hash // of config.Trees
	batcher  *producer.Batcher
	watcher  *watcher.Watcher
	budget   *budget.Budget
	origins  origins
	handler  http.Handler
	health   health
	draining atomic.Bool

	submitters submitters.Table
	strays     rate.Sometimes // warnings of a rollup that is pointed here

	life     context.Context
	end      context.CancelCauseFunc
	tasks    sync.WaitGroup
	cleanups []func() error // run last to first
	closing  sync.Once
}

// New opens the store and starts the node's work. The context covers only that.
func New(ctx context.Context, config Config) (*Node, error) {
	n := &Node{config: config, strays: rate.Sometimes{Interval: time.Minute}}
	if err := n.checkConfig(); err != nil {
		return nil, configError{err}
	}
	n.life, n.end = context.WithCancelCause(context.Background())
	for _, step := range []func(context.Context) error{n.openStore, n.newProducer, n.checkPin, n.startSubmitters, n.addTrees, n.startProducer, n.startWatcher} {
		if err := step(ctx); err != nil {
			_ = n.Close()
			return nil, err
		}
	}
	n.budget = budget.New(n.Limits.BufferBytes)
	relayConfig := relay.Config{Catalog: n.Catalog, Limits: n.Limits, Budget: n.budget}
	if n.watcher != nil {
		relayConfig.Keeper = n.watcher
	}
	n.Relay = relay.New(relayConfig)
	n.handler = n.newHandler()
	n.registerMetrics()
	n.startUpkeep()
	return n, nil
}

func (n *Node) openStore(ctx context.Context) (err error) {
	location, options := n.config.Store, n.config.StoreOptions
	if location == "" {
		if location, err = os.MkdirTemp("", "pcmt-store-"); err != nil {
			return err
		}
		n.cleanups = append(n.cleanups, func() error { return os.RemoveAll(location) })
	}
	options.Logger = n.config.Logger
	s, err := backend.Open(ctx, location, options)
	if err != nil {
		return err
	}
	n.cleanups = append(n.cleanups, s.Close)
	if n.Catalog, err = catalog.New(ctx, s, n.config.Logger, metrics.New()); err != nil {
		return err
	}
	n.cleanups = append(n.cleanups, func() error { n.Catalog.Close(); return nil })
	return nil
}

// checkPin refuses a store that holds a header which the pin rejects.
func (n *Node) checkPin(ctx context.Context) error {
	if !n.config.pinned() {
		return nil
	}
	return n.Pin(ctx, n.config.Pin)
}

// addTrees comes before a producer starts, so that a typo signs nothing.
func (n *Node) addTrees(context.Context) (err error) {
	n.files = make([]core.Hash, len(n.config.Trees))
	for i, path := range n.config.Trees {
		if n.files[i], err = n.AddFile(path); err != nil {
			return err
		}
	}
	for i, commitment := range n.files {
		n.Log.Info("serving a tree file", "path", n.config.Trees[i], "commitment", commitment)
	}
	return nil
}

func (n *Node) startWatcher(ctx context.Context) (err error) {
	config := n.config.Watch
	watching := len(config.Relays) > 0
	if err := n.SetWatching(ctx, watching); err != nil || !watching {
		return err
	}
	config.Chain, config.MaxBlock = n.config.Pin, n.Limits.BlockBytes
	counting := n.Store.Stats().Counting
	if n.watcher, err = watcher.New(ctx, n.Catalog, config); err != nil {
		return err
	}
	if counting {
		n.tasks.Go(n.fetchWantedOnceCounted)
	}
	n.tasks.Go(func() {
		if err := n.watcher.Run(n.life); err != nil {
			n.end(err)
		}
	})
	return nil
}

// Life ends at Close, or with a cause when the node cannot go on.
func (n *Node) Life() context.Context { return n.life }

// Drain makes /readyz fail, so that a load balancer sends nobody new.
func (n *Node) Drain() { n.draining.Store(true) }

// Close drops the websockets, stops all work and closes the store. End the HTTP
// requests and the calls of the Producer first.
func (n *Node) Close() (err error) {
	n.closing.Do(func() {
		n.Drain()
		if n.Relay != nil {
			n.Relay.Close()
		}
		n.end(nil)
		n.tasks.Wait()
		for i := len(n.cleanups) - 1; i >= 0; i-- {
			err = errors.Join(err, n.cleanups[i]())
		}
	})
	return err
}
