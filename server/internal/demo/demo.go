// Package demo runs a producer that can be told to cheat, and a watcher that is
// never told. It serves their relays, and the routes that the page drives them by.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/node"
)

const (
	defaultBlockSize = 8 << 20
	defaultInterval  = 6 * time.Second

	minBlockSize = 64 << 10
	maxBlockSize = 64 << 20

	headerTimeout = 10 * time.Second
	idleTimeout   = time.Minute
)

// Config is server.DemoConfig, where the fields are explained.
type Config struct {
	BlockSize int64
	Interval  time.Duration
	Page      http.Handler
	Logger    *slog.Logger
}

// Check refuses settings that cannot work.
func (c Config) Check() error {
	if c.BlockSize != 0 && (c.BlockSize < minBlockSize || c.BlockSize > maxBlockSize) {
		return fmt.Errorf("--block-size must be %d KiB to %d MiB", minBlockSize>>10, maxBlockSize>>20)
	}
	if c.Interval < 0 {
		return errors.New("--interval cannot be negative")
	}
	return nil
}

type demo struct {
	Config
	shape *core.Shape     // of the blocks that it makes up
	url   string          // of the producer's relay, for the watcher
	life  context.Context // work runs under this, so a visitor who leaves cannot cut it short

	// What the routes see. They never wait for the producer.
	producer, watcher atomic.Pointer[node.Node]
	state             atomic.Pointer[state]

	visits    chan struct{}
	uploading chan struct{} // holds a token for the one upload in memory

	mu       sync.Mutex // held for all work on the chain
	chain    *chain
	stores   stores
	revision int64
}

// Run serves until ctx ends, then closes the listener and removes its files.
func Run(ctx context.Context, listener net.Listener, config Config) error {
	defer listener.Close()
	if err := config.Check(); err != nil {
		return err
	}
	config.BlockSize = cmp.Or(config.BlockSize, defaultBlockSize)
	config.Interval = cmp.Or(config.Interval, defaultInterval)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	shape, err := planShape(config.BlockSize)
	if err != nil {
		return err
	}

	life, stop := context.WithCancel(ctx)
	defer stop()
	d := &demo{
		Config: config, shape: shape, url: ownURL(listener.Addr()), life: life,
		visits: make(chan struct{}, 1), uploading: make(chan struct{}, 1),
		revision: time.Now().UnixMilli(), // so that a page which outlives the process sees it grow
	}
	if _, err := d.work(func() error { return d.startChain(window) }); err != nil {
		return errors.Join(err, d.close())
	}

	web := &http.Server{
		Handler: d.routes(), ReadHeaderTimeout: headerTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(config.Logger.Handler(), slog.LevelWarn),
	}
	var tasks sync.WaitGroup
	var failure error
	tasks.Go(d.keepPace)
	tasks.Go(func() {
		if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			failure = err
		}
		stop()
	})
	<-life.Done()
	_ = web.Close()
	tasks.Wait()
	return errors.Join(failure, d.close())
}

func ownURL(listening net.Addr) string {
	if tcp, ok := listening.(*net.TCPAddr); ok && tcp.IP.IsUnspecified() {
		listening = &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: tcp.Port}
	}
	return "http://" + listening.String()
}

// work runs one change to the chain, and then shows pages the result.
func (d *demo) work(change func() error) (*state, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if err := d.life.Err(); err != nil {
		return nil, err
	}
	err := change()
	if d.chain != nil {
		d.revision++
		d.state.Store(d.chain.describe(d.revision))
	}
	return d.state.Load(), err
}

// keepPace has no timer. Only a visit wakes it, so with no page open it does nothing.
func (d *demo) keepPace() {
	for {
		select {
		case <-d.visits:
		case <-d.life.Done():
			return
		}
		if _, err := d.work(d.extendIfDue); err != nil && d.life.Err() == nil {
			d.Logger.Error("cannot produce a block", "error", err)
		}
	}
}

func (d *demo) wake() {
	select {
	case d.visits <- struct{}{}:
	default:
	}
}

func (d *demo) close() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	return errors.Join(d.closeNodes(), d.stores.remove())
}

func unmount(mount *atomic.Pointer[node.Node]) error {
	if n := mount.Swap(nil); n != nil {
		return n.Close()
	}
	return nil
}
