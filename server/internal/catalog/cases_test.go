package catalog_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/store"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func frozen(name string) []byte { return rt.Must(os.ReadFile("testdata/" + name)) }

func TestFrozenRecordsAreRead(t *testing.T) {
	s, proof := newStore(t), frozen("proof")
	accused := rt.Must(core.Accused(proof))
	rt.Check(t, s.PutProof(t.Context(), accused, proof))
	for _, kind := range []store.EvidenceKind{store.ConvictedAside, store.Writer} {
		rt.Check(t, s.PutEvidence(t.Context(), store.Slot{Kind: kind}, frozen(string(kind))))
	}
	c := open(t, s)
	rt.Check(t, c.Pin(t.Context(), pin("<A>")))
	aside := c.Cases()[0].Aside
	rt.Equal(t, len(aside), 2)
	rt.Equal(t, [2]uint64{aside[0].Height, aside[1].Height}, [2]uint64{4, 9})
	rt.Equal(t, rt.Must(c.Audit(t.Context(), accused)), wire.Unaudited)
}

func FuzzARecordNeverKeepsAStoreFromOpening(f *testing.F) {
	record := frozen("convicted-aside")
	f.Add(record)
	f.Add(record[:len(record)-1])
	f.Add(record[:core.HeaderSize])
	f.Add(append(record[:core.HeaderSize:core.HeaderSize], record[:core.HeaderSize]...))
	f.Fuzz(func(t *testing.T, record []byte) {
		s := newStore(t)
		for _, kind := range []store.EvidenceKind{store.Equivocation, store.ConvictedAside, store.Writer} {
			rt.Check(t, s.PutEvidence(t.Context(), store.Slot{Kind: kind}, record))
		}
		c, chain := open(t, s), pin("<A>")
		rt.Check(t, c.Pin(t.Context(), chain))
		// Clients count anything else as a lie.
		if evidence := c.Cases()[0].Equivocation; evidence != nil {
			rt.Check(t, chain.Equivocation(evidence.Headers[0], evidence.Headers[1]))
		}
	})
}

type brokenStore struct {
	store.Store
	failure error
}

func (s *brokenStore) PutEvidence(ctx context.Context, slot store.Slot, record []byte) error {
	if s.failure != nil {
		return s.failure
	}
	return s.Store.PutEvidence(ctx, slot, record)
}

func TestEvidenceThatTheStoreRefusedIsServedAndStoredLater(t *testing.T) {
	s := &brokenStore{Store: newStore(t), failure: store.ErrFull}
	c := open(t, s)
	fork := [2]core.Header{rt.Sign(secret('A'), core.Header{Time: 1}), rt.Sign(secret('A'), core.Header{Time: 2})}
	rt.Equal(t, errors.Is(c.AddEquivocation(t.Context(), fork), store.ErrFull), true)
	rt.Equal(t, c.Cases()[0].Equivocation.Headers, fork)
	rt.Equal(t, open(t, s).Cases()[0].Equivocation, nil)

	s.failure = nil
	rt.Check(t, c.Refresh(t.Context()))
	rt.Equal(t, open(t, s).Cases()[0].Equivocation.Headers, fork)
}

type forgetfulStore struct {
	store.Store
	failure error
}

func (s *forgetfulStore) HeightOf(ctx context.Context, commitment core.Hash) (uint64, error) {
	if s.failure != nil {
		return 0, s.failure
	}
	return s.Store.HeightOf(ctx, commitment)
}

func TestAConvictionCountsOnceItsHeaderCanBeReadAgain(t *testing.T) {
	s, proof := &forgetfulStore{Store: newStore(t)}, frozen("proof")
	accused := rt.Must(core.Accused(proof))
	header := rt.Sign(secret('A'), core.Header{Commitment: accused})
	running := open(t, s)
	rt.Check(t, running.AddHeader(t.Context(), header))
	var pushed *core.Header
	running.Listen(func(news wire.Message) { pushed = rt.As[wire.Proof](t, news).Header })

	s.failure = errors.New("the bucket is down")
	rt.Check(t, running.AddProof(t.Context(), accused, proof))
	starting := open(t, s)
	s.failure = nil

	for _, c := range []*catalog.Catalog{running, starting} {
		rt.Check(t, c.Refresh(t.Context()))
		rt.Equal(t, slices.Contains(c.Cases()[0].InChain, header), true)
	}
	rt.Equal(t, *pushed, header)
}
