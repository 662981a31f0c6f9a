package catalog_test

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/backend"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/verifier"
)

func secret(name byte) ed25519.PrivateKey {
	key, _ := rt.Key(int(name))
	return key
}

// spell writes out the keys in a text that calls them A, B and C.
var spell = strings.NewReplacer("<A>", rt.Public(secret('A')), "<B>", rt.Public(secret('B')), "<C>", rt.Public(secret('C'))).Replace

func pin(text string) verifier.Chain {
	chain := rt.Must(verifier.ParsePin(spell(text)))
	chain.ID = core.DefaultChainID
	return chain
}

// A countingStore counts the reads of headers.
type countingStore struct {
	store.Store
	reads int
}

func (s *countingStore) Headers(ctx context.Context, from uint64, limit int) ([]store.Header, error) {
	s.reads += limit
	return s.Store.Headers(ctx, from, limit)
}

func newStore(t *testing.T) *countingStore {
	s := rt.Must(backend.Open(t.Context(), t.TempDir(), store.Options{}))
	t.Cleanup(func() { _ = s.Close() })
	return &countingStore{Store: s}
}

func open(t *testing.T, s store.Store) *catalog.Catalog {
	return rt.Must(catalog.New(t.Context(), s, slog.New(slog.DiscardHandler), metrics.New()))
}

// extend adds a header for each letter, signed by the key of that name.
func extend(t *testing.T, c *catalog.Catalog, signers string) {
	for _, name := range []byte(signers) {
		height := c.Length()
		rt.Check(t, c.AddHeader(t.Context(), rt.Sign(secret(name), core.Header{Height: height, Commitment: core.Hash{byte(height)}})))
	}
}

func TestAStoreThatThePinRejectsIsRefusedWithTheWayOut(t *testing.T) {
	s := newStore(t)
	extend(t, open(t, s), "AAAAABBBBCC")
	for text, want := range map[string][]string{
		"<B>":              {"another key or chain id", "header 0", "first key"},
		"<A>":              {"at height 5", "empty --store", "as KEY@5"},
		"<A>,<B>@5":        {"at height 9", "as KEY@9"},
		"<A>,<C>@9":        {"at height 5", "as KEY@5"},
		"<A>,<B>@3,<C>@9":  {"at height 3", "Nothing is rolled back", "up to height 4", "must say <B>@5"},
		"<A>,<B>@7,<C>@9":  {"at height 5", "must say <B>@5"},
		"<A>,<B>@5,<C>@99": {"at height 9", "must say <C>@9"},
	} {
		for _, part := range want {
			rt.Contains(t, fmt.Sprint(open(t, s).Pin(t.Context(), pin(text))), spell(part))
		}
	}
	otherID := pin("<A>,<B>@5,<C>@9")
	otherID.ID = "other"
	rt.Contains(t, fmt.Sprint(open(t, s).Pin(t.Context(), otherID)), `"pcmt", not "other"`, "--chain-id")
	rt.Equal(t, open(t, s).Length(), 11)
}

func TestThePinsCheckFindsTheLowestRejectedHeaderInFewReads(t *testing.T) {
	const length = 120
	s := newStore(t)
	c := open(t, s)
	extend(t, c, strings.Repeat("A", 40)+strings.Repeat("B", 40)+strings.Repeat("C", 40))
	rapid.Check(t, func(r *rapid.T) {
		second := rapid.OneOf(rapid.Just(40), rapid.IntRange(1, length+1)).Draw(r, "second")
		third := rapid.OneOf(rapid.Just(max(80, second+1)), rapid.IntRange(second+1, length+2)).Draw(r, "third")
		s.reads = 0
		err := c.Pin(t.Context(), pin(fmt.Sprintf("<A>,<B>@%d,<C>@%d", second, third)))
		want := "<nil>"
		if second != 40 {
			want = fmt.Sprintf("at height %d that", min(second, 40))
		} else if third != 80 {
			want = fmt.Sprintf("at height %d that", min(third, 80))
		}
		if !strings.Contains(fmt.Sprint(err), want) || s.reads > 16 {
			r.Fatalf("got %v after %d reads, want %q", err, s.reads, want)
		}
	})
}

func TestThePinIsStoredOnlyWithALaterKeysFirstHeader(t *testing.T) {
	s := newStore(t)
	c := open(t, s)
	rt.Check(t, c.Pin(t.Context(), pin("<A>,<B>@2")))
	extend(t, c, "AA")
	_, err := s.Pin(t.Context())
	rt.Equal(t, errors.Is(err, store.ErrNotFound), true)
	extend(t, c, "B")
	rt.Equal(t, rt.Must(s.Pin(t.Context())), spell("<A>,<B>@2"))

	rt.Check(t, open(t, s).Pin(t.Context(), pin("<A>,<B>@2,<C>@9")))
	rt.Equal(t, rt.Must(s.Pin(t.Context())), spell("<A>,<B>@2,<C>@9"))
}
