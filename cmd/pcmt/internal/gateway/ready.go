package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/pcmt/pcmt/sampler"
)

const (
	// checkTimeout bounds each question that /readyz puts to the relays or the producer.
	checkTimeout = 5 * time.Second
	// producerCheckAge keeps a flood of probes from becoming one at the producer.
	producerCheckAge = 2 * time.Second
)

func (g *Gateway) ready(w http.ResponseWriter, r *http.Request) {
	if err := g.checkReady(r.Context()); err != nil {
		g.refuse(w, r, inText, err)
		return
	}
	g.allowWriting(w)
	fmt.Fprintln(w, "ok")
}

// checkReady says why the gateway could not serve or take a new blob now.
func (g *Gateway) checkReady(ctx context.Context) error {
	if g.relays.count() == 0 {
		return errors.New("no relay is connected")
	}
	if stop, stopped := g.client.Stopped(); stopped {
		return fmt.Errorf("the chain has stopped: %v", stop)
	}
	if err := g.checkChain(ctx); err != nil {
		return fmt.Errorf("no relay shows the pinned chain: %w", err)
	}
	if err := g.checkWatchers(); err != nil {
		return err
	}
	return g.checkProducer()
}

// checkChain asks the relays only when their events leave a doubt, since the
// answer can take as long as the slowest of them.
func (g *Gateway) checkChain(ctx context.Context) error {
	faults := g.relays.allAtFault()
	if faults == nil && g.chainSeen.Load() {
		return nil
	}
	// A relay that was astray may have since reached a new key, which clears it.
	if faults != nil && !errors.Is(faults, sampler.ErrAstray) {
		return faults
	}
	ctx, stop := context.WithTimeoutCause(ctx, checkTimeout, errors.New("they have not all answered yet"))
	defer stop()
	_, err := g.client.Head(ctx)
	if errors.Is(err, sampler.ErrNotFound) { // it has no block yet, and a put makes the first
		return faults
	}
	if err == nil {
		g.chainSeen.Store(true)
	}
	return err
}

func (g *Gateway) checkWatchers() error {
	var keys []string
	for _, watcher := range g.Watchers {
		keys = append(keys, relayKey(watcher))
	}
	slices.Sort(keys)
	keys = slices.Compact(keys)
	needed := cmp.Or(g.Quorum, len(keys))
	if count := g.relays.countAmong(keys); count < needed {
		return fmt.Errorf("a block needs %d of the watchers (--quorum), and %d are connected", needed, count)
	}
	return nil
}

type lastCheck struct {
	mu   sync.Mutex
	time time.Time
	err  error
}

func (g *Gateway) checkProducer() error {
	if g.Producer == nil {
		return nil
	}
	last := &g.producerHealth
	last.mu.Lock()
	defer last.mu.Unlock()
	if time.Since(last.time) < producerCheckAge {
		return last.err
	}
	ctx, stop := context.WithTimeout(g.serving, checkTimeout)
	defer stop()
	err := g.Producer.Check(ctx, g.Namespace)
	if err != nil {
		err = fmt.Errorf("the producer takes no blob (--submit-to): %w", err)
	}
	if err != nil && last.err == nil && g.serving.Err() == nil {
		g.Log.Warn("not ready", "error", err)
	}
	last.time, last.err = time.Now(), err
	return err
}
