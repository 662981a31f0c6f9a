package watcher_test

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/backend"
	"github.com/pcmt/pcmt/server/internal/watcher"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// A fullStore has no room for the mark of an audit, until it is given some.
type fullStore struct {
	store.Store
	hasRoom atomic.Bool
}

func (s *fullStore) PutAudited(ctx context.Context, commitment core.Hash) error {
	if !s.hasRoom.Load() {
		return store.ErrFull
	}
	return s.Store.PutAudited(ctx, commitment)
}

func TestAnAuditThatCannotBeNotedIsNotTakenForDamage(t *testing.T) {
	t.Parallel()
	dir, tree := t.TempDir(), rt.Honest(1)
	earlier, upstream := start(t, node.Config{Key: key, Store: dir}), start(t, node.Config{})
	rt.Check(t, upstream.AddHeader(t.Context(), earlier.add(tree)))
	rt.Check(t, earlier.Close())

	var log rt.Log
	s := &fullStore{Store: rt.Must(backend.Open(t.Context(), dir, store.Options{}))}
	defer s.Close()
	c := rt.Must(catalog.New(t.Context(), s, slog.New(slog.NewTextHandler(&log, nil)), metrics.New()))
	defer c.Close()
	rt.Check(t, c.SetWatching(t.Context(), true))
	w := rt.Must(watcher.New(t.Context(), c, following(upstream.url).Watch))
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { _ = w.Run(ctx) })
	defer running.Wait()
	defer stop()
	says := func() wire.AuditState { return rt.Must(w.Audit(ctx, tree.Commitment())) }

	rt.Equal(t, says(), wire.Unaudited)
	rt.Eventually(t, "a warning", func() bool { return strings.Contains(log.String(), store.ErrFull.Error()) })
	rt.Equal(t, strings.Contains(log.String(), "does not decode"), false)
	rt.Equal(t, says(), wire.Unaudited)

	// The upstream has no tree, so only the stored copy can settle it.
	s.hasRoom.Store(true)
	rt.Eventually(t, "the watcher to vouch", func() bool { return says() == wire.Correct })
}
