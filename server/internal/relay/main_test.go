package relay_test

import (
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"go.uber.org/goleak"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/budget"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/producer"
	"github.com/pcmt/pcmt/server/internal/relay"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/backend"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A flakyStore is a real store whose proofs can be made to fail.
type flakyStore struct {
	store.Store
	readsFail, writesFail atomic.Bool
}

var errDisk = errors.New("/secret/path: input/output error")

func (s *flakyStore) Proof(ctx context.Context, commitment core.Hash) ([]byte, error) {
	if s.readsFail.Load() {
		return nil, errDisk
	}
	return s.Store.Proof(ctx, commitment)
}

func (s *flakyStore) PutProof(ctx context.Context, commitment core.Hash, proof []byte) error {
	if s.writesFail.Load() {
		return errDisk
	}
	return s.Store.PutProof(ctx, commitment, proof)
}

type rig struct {
	*relay.Relay
	t        testing.TB
	url      string
	store    *flakyStore
	producer *producer.Producer
}

var key, chain = rt.Key(1)

func start(t testing.TB, l limits.Limits) *rig {
	s := rt.Must(backend.Open(t.Context(), t.TempDir(), store.Options{}))
	t.Cleanup(func() { _ = s.Close() })
	return serve(t, &flakyStore{Store: s}, l)
}

func serve(t testing.TB, s *flakyStore, l limits.Limits) *rig {
	r := &rig{t: t, store: s}
	c := rt.Must(catalog.New(t.Context(), r.store, slog.New(slog.DiscardHandler), metrics.New()))
	l = rt.Must(l.WithDefaults())
	r.Relay = relay.New(relay.Config{Catalog: c, Limits: l, Budget: budget.New(l.BufferBytes)})
	r.producer = rt.Must(producer.New(t.Context(), c, producer.Config{Keys: []ed25519.PrivateKey{key}, Chain: chain}))
	mux := http.NewServeMux()
	mux.Handle("/", r.Relay)
	mux.Handle("/metrics", c.Metrics.Handler())
	server := httptest.NewServer(mux)
	r.url = server.URL
	t.Cleanup(func() { server.Close(); r.Close() })
	return r
}

func (r *rig) add(tree *attack.Tree) core.Header {
	return rt.Must(r.producer.Import(r.t.Context(), tree.File, int64(len(tree.File))))
}

func (r *rig) dial() *rt.Peer { return rt.Dial(r.t, r.url) }

func (r *rig) refusals(reason string) float64 {
	return rt.Metric(r.url, `pcmt_refusals_total{reason="`+reason+`"}`)
}

// wholeBlock asks for the data cells of layer 0, or as many as a request may list.
func wholeBlock(tree *attack.Tree) wire.GetOpening {
	g := tree.Shape.Layer(0)
	request := wire.GetOpening{Commitment: tree.Commitment()}
	for i := range min(g.DataCells(), limits.Default.Cells) {
		request.Cells = append(request.Cells, core.Cell{Node: i / g.DataFragments(), Fragment: i % g.DataFragments()})
	}
	return request
}
