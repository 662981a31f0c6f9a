package gateway

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/pcmt/pcmt/cmd/pcmt/internal/result"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server/publish"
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
		return errors.New(result.OfStop(stop).String())
	}
	if err := g.checkWatchers(); err != nil {
		return err
	}
	if err := g.checkChain(ctx); err != nil {
		return err
	}
	return g.checkProducer()
}

func (g *Gateway) checkWatchers() error {
	connected := map[string]bool{}
	for _, watcher := range g.Watchers {
		connected[relayKey(watcher)] = g.relays.has(watcher)
	}
	needed, count := g.Quorum, 0
	if needed == 0 {
		needed = len(connected)
	}
	for _, up := range connected {
		if up {
			count++
		}
	}
	if count < needed {
		return fmt.Errorf("a block needs %d of the watchers (--quorum), and %d are connected", needed, count)
	}
	return nil
}

// checkChain passes a chain that has no block yet, since a put makes the first.
func (g *Gateway) checkChain(ctx context.Context) error {
	ctx, stop := context.WithTimeoutCause(ctx, checkTimeout, errors.New("none has answered in time"))
	defer stop()
	_, err := g.client.Head(ctx)
	if err != nil && !errors.Is(err, sampler.ErrNotFound) {
		return fmt.Errorf("no relay shows the pinned chain: %w", err)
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

// A relaySet holds the relays that are connected.
type relaySet struct {
	mu   sync.Mutex
	keys map[string]bool
}

// relayKey is the same for a relay's URL as it was typed and as an event gives it.
func relayKey(url string) string {
	base, err := publish.BaseURL(url)
	if err != nil {
		return url
	}
	return base.Scheme + "://" + base.Host + strings.TrimSuffix(base.Path, "/")
}

func (s *relaySet) set(url string, connected bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.keys == nil {
		s.keys = map[string]bool{}
	}
	if connected {
		s.keys[relayKey(url)] = true
	} else {
		delete(s.keys, relayKey(url))
	}
}

func (s *relaySet) has(url string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.keys[relayKey(url)]
}

func (s *relaySet) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.keys)
}
