package watcher_test

import (
	"bytes"
	"io"
	"log/slog"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/watcher"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var key, chain = rt.Key(1)

type rig struct {
	*node.Node
	t   testing.TB
	url string
	log rt.Log

	mu       sync.Mutex
	outcomes map[core.Hash]watcher.Status
}

func start(t testing.TB, config node.Config) *rig {
	r := &rig{t: t, outcomes: map[core.Hash]watcher.Status{}}
	config.Logger = slog.New(slog.NewTextHandler(&r.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	config.Watch.OnOutcome = func(o watcher.Outcome) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.outcomes[o.Header.Commitment] = o.Status
	}
	r.Node = rt.Must(node.New(t.Context(), config))
	server := httptest.NewServer(r.Node)
	r.url = server.URL
	t.Cleanup(func() {
		server.Close()
		if rt.Check(t, r.Close()); t.Failed() {
			t.Log(r.log.String())
		}
	})
	return r
}

func produce(t testing.TB) *rig { return start(t, node.Config{Key: key}) }

func following(relays ...string) node.Config {
	return node.Config{Watch: watcher.Config{Relays: relays, Chain: chain, Timeout: rt.Patience}}
}

func (r *rig) add(tree *attack.Tree) core.Header {
	return rt.Must(r.Producer.Import(r.t.Context(), tree.File, int64(len(tree.File))))
}

func (r *rig) metric(series string) float64 { return rt.Metric(r.url, "pcmt_"+series) }

func shaped(block []byte, layers string) *attack.Tree {
	return attack.Encode(block, rt.Must(core.ParseShape(int64(len(block)), layers)), attack.Faults{})
}

// lastCells lists the last m fragments of every node, which are parity if it has any.
func lastCells(shape *core.Shape, layer int) (cells []core.Cell) {
	g := shape.Layer(layer)
	for node := range g.Stored {
		for i := range g.DataFragments() {
			cells = append(cells, core.Cell{Layer: layer, Node: node, Fragment: g.Fragments() - 1 - i})
		}
	}
	return cells
}

// handOver sends enough of a tree to decode it, in messages as large as a client's.
func (r *rig) handOver(tree *attack.Tree) {
	peer := rt.Dial(r.t, r.url)
	for layer := range tree.Shape.Top() + 1 {
		for cells := range slices.Chunk(lastCells(tree.Shape, layer), 4096) {
			if reply := peer.Ask(opening(tree, cells)); reply != (wire.NotFound{}) { // it has had enough
				rt.As[wire.Done](r.t, reply)
			}
		}
	}
}

func (r *rig) outcome(commitment core.Hash) watcher.Status {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.outcomes[commitment]
}

func (r *rig) await(tree *attack.Tree, want watcher.Status) {
	r.t.Helper()
	rt.Eventually(r.t, "the block to be "+string(want), func() bool { return r.outcome(tree.Commitment()) == want })
}

func (r *rig) awaitLength(length uint64) {
	r.t.Helper()
	rt.Eventually(r.t, "the headers", func() bool { return r.Length() == length })
}

func (r *rig) holds(tree *attack.Tree) bool {
	file, err := r.OpenTree(r.t.Context(), tree.Commitment())
	if err != nil {
		return false
	}
	defer file.Close()
	stored, _ := io.ReadAll(io.NewSectionReader(file, 0, file.Size()))
	return bytes.Equal(stored, tree.File)
}

// store puts a tree in the store, with no header and no audit.
func (r *rig) store(tree *attack.Tree) {
	draft := rt.Must(r.Store.NewDraft())
	rt.Must(draft.Write(tree.File))
	rt.Check(r.t, draft.Commit(r.t.Context(), tree.Commitment()))
}

func (r *rig) decoded() (blocks uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, status := range r.outcomes {
		if status == watcher.Decoded {
			blocks++
		}
	}
	return blocks
}
