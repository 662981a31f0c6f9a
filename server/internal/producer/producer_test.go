package producer

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/backend"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/verifier"
)

// A lossyStore fails the next header's write, after making it or not.
type lossyStore struct {
	store.Store
	lose, write bool
}

func (s *lossyStore) PutHeader(ctx context.Context, header store.Header) (err error) {
	if !s.lose || s.write {
		err = s.Store.PutHeader(ctx, header)
	}
	if s.lose {
		s.lose, err = false, errors.New("the reply was lost")
	}
	return err
}

func start(t testing.TB) (p *Producer, s *lossyStore, announced *[]core.Header) {
	s, announced = &lossyStore{Store: rt.Must(backend.Open(t.Context(), t.TempDir(), store.Options{}))}, new([]core.Header)
	t.Cleanup(func() { _ = s.Close() })
	c := rt.Must(catalog.New(t.Context(), s, slog.New(slog.DiscardHandler), metrics.New()))
	c.Listen(func(m wire.Message) { *announced = append(*announced, m.(wire.Headers).Headers...) })
	key, chain := rt.Key(1)
	return rt.Must(New(t.Context(), c, Config{Keys: keyring{key}, Chain: chain})), s, announced
}

func block(seed int) io.Reader { return bytes.NewReader(rt.Block(seed, 1000)) }

func TestPublishesThePlannedTree(t *testing.T) {
	p, _, _ := start(t)
	header := rt.Must(p.Publish(t.Context(), bytes.NewReader(rt.Block(1, rt.BlockSize))))
	rt.Equal(t, header.Commitment, rt.Honest(1).Commitment())
	rt.Check(t, p.Chain().Header(header))
}

func TestConcurrentPublishesMakeOneChainWithEachBlockOnce(t *testing.T) {
	p, _, announced := start(t)
	headers := make([]core.Header, 24)
	var publishers sync.WaitGroup
	for i := range headers {
		publishers.Go(func() { headers[i] = rt.Must(p.Publish(t.Context(), block(i%4))) })
	}
	publishers.Wait()
	rt.Equal(t, len(*announced), 4)
	for i, header := range headers {
		rt.Equal(t, header, headers[i%4])
		if header.Height > 0 {
			rt.Check(t, verifier.Child((*announced)[header.Height-1], header))
		}
	}
}

func TestPublishingAgainRestoresAPrunedTree(t *testing.T) {
	p, s, _ := start(t)
	header := rt.Must(p.Publish(t.Context(), block(1)))
	rt.Check(t, s.DeleteTree(t.Context(), header.Commitment))
	rt.Equal(t, rt.Must(p.Publish(t.Context(), block(1))), header)
	rt.Equal(t, rt.Must(p.catalog.HasTree(t.Context(), header.Commitment)), true)
}

func TestAHeaderIsShownOnlyIfItIsStored(t *testing.T) {
	for write, stored := range map[bool]int{false: 0, true: 1} {
		p, s, announced := start(t)
		s.lose, s.write = true, write
		header, err := p.Publish(t.Context(), block(1))
		rt.Equal(t, err != nil && header == core.Header{} && len(*announced) == 0, true)
		rt.Check(t, p.catalog.Refresh(t.Context()))
		rt.Equal(t, len(*announced), stored)

		rt.Equal(t, rt.Must(p.Publish(t.Context(), block(2))).Height, uint64(stored))
		rt.Must(p.Publish(t.Context(), block(1)))
		rt.Equal(t, len(*announced), 2)
	}
}

func TestABrokenUploadPublishesNothing(t *testing.T) {
	p, s, announced := start(t)
	_, err := p.Publish(t.Context(), io.MultiReader(block(1), iotest.ErrReader(io.ErrUnexpectedEOF)))
	rt.Equal(t, errors.Is(err, io.ErrUnexpectedEOF), true)
	rt.Equal(t, len(*announced) == 0 && s.Stats().Trees == 0, true)
}
