package gateway

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
	"github.com/pcmt/pcmt/server"
	"github.com/pcmt/pcmt/server/publish"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

const token = "correct-horse-battery"

var (
	key, chain = rt.Key(1)
	rollup     = rt.Must(blob.ParseNamespace("rollup"))
)

// listen runs serve on a free port until stop, or the end of the test.
func listen(t *testing.T, serve func(context.Context, net.Listener) error) (url string, stop func()) {
	listener := rt.Must(net.Listen("tcp", "127.0.0.1:0"))
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- serve(ctx, listener) }()
	stop = sync.OnceFunc(func() {
		cancel()
		rt.Check(t, <-ended)
	})
	t.Cleanup(stop)
	return "http://" + listener.Addr().String(), stop
}

// startProducer signs the trees as its first blocks.
func startProducer(t *testing.T, key ed25519.PrivateKey, trees ...*attack.Tree) (url string, stop func()) {
	config := server.Config{Key: key, Token: token, BlockTime: 5 * time.Millisecond}
	for _, tree := range trees {
		config.Trees = append(config.Trees, filepath.Join(t.TempDir(), "tree"))
		rt.Check(t, os.WriteFile(config.Trees[len(config.Trees)-1], tree.File, 0o600))
	}
	return listen(t, rt.Must(server.New(t.Context(), config)).Serve)
}

func startWatcher(t *testing.T, upstream string) (url string, stop func()) {
	return listen(t, rt.Must(server.New(t.Context(), server.Config{Follow: []string{upstream}, Producer: chain.Producer})).Serve)
}

// A setup is a gateway to start. With no producer, it only reads.
type setup struct {
	relay, producer string
	timeout         time.Duration // the client's
	Config
}

func (s setup) serve(ctx context.Context, listener net.Listener) error {
	s.Follow, s.Namespace = sampler.FollowOptions{Producer: chain.Producer}, cmp.Or(s.Namespace, rollup)
	s.MaxBlob, s.MaxRequests = cmp.Or(s.MaxBlob, 1<<20), cmp.Or(s.MaxRequests, 16)
	s.RequestTimeout, s.Log = cmp.Or(s.RequestTimeout, rt.Patience), cmp.Or(s.Log, slog.New(slog.DiscardHandler))
	s.MaxMemory, s.KeepAlive = cmp.Or(s.MaxMemory, 32<<20), cmp.Or(s.KeepAlive, rt.Patience)
	s.Timeout = cmp.Or(s.timeout, rt.Patience)
	if s.producer != "" {
		s.Producer = rt.Must(publish.New(s.producer, token, nil, rt.Patience))
	}
	g := New(s.Config)
	client := rt.Must(sampler.New(sampler.Config{
		Relays: append([]string{s.relay}, s.Watchers...), Transport: native.Transport{}, Chain: chain, OnEvent: g.Observe,
		Timeout: s.Timeout, Watchers: s.Watchers, Quorum: s.Quorum, Confidence: 1 - 1e-12,
	}))
	defer client.Close()
	return g.Serve(ctx, listener, client)
}

func (s setup) start(t *testing.T) string {
	url, _ := listen(t, s.serve)
	return url
}

// blockOf returns a block with these blobs in the rollup's namespace, among others.
func blockOf(blobs ...string) []byte {
	all := []blob.Blob{{Namespace: rt.Must(blob.ParseNamespace("zebra")), Data: rt.Block(1, 20_000)}}
	for _, data := range blobs {
		all = append(all, blob.Blob{Namespace: rollup, Data: []byte(data)})
	}
	block, _, _ := blob.Pack([8]byte{}, all)
	return block
}

func honest(blobs ...string) *attack.Tree {
	block := blockOf(blobs...)
	return attack.Encode(block, rt.Shape(len(block)), attack.Faults{})
}

func withheld(blobs ...string) *attack.Tree {
	tree := honest(blobs...)
	tree.Withhold(attack.LeastCells(tree.Shape, 0))
	return tree
}

func miscoded(blobs ...string) *attack.Tree {
	block := blockOf(blobs...)
	return attack.Miscode(block, rt.Shape(len(block)))
}

// answers requires a status, and some words in the body.
func answers(t *testing.T, response rt.Response, status int, words ...string) {
	t.Helper()
	if response.Status != status {
		t.Fatalf("got HTTP %d, want %d: %.300s", response.Status, status, response.Body)
	}
	rt.Contains(t, response.Body, words...)
}
