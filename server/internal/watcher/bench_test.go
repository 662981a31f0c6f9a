package watcher_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/plan"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/test/distant"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// BenchmarkAudit has a new watcher fetch, decode and store a 32 MiB block. The relay
// that serves it shares the process.
func BenchmarkAudit(b *testing.B) {
	const size = 32 << 20
	p, tree := produce(b), encode(size, plan.Limits{Format: 2})
	p.add(tree)
	b.SetBytes(size)
	b.ReportAllocs()
	for b.Loop() {
		w := rt.Must(node.New(b.Context(), following(p.url)))
		rt.Eventually(b, "the tree", func() bool { return rt.Must(w.HasTree(b.Context(), tree.Commitment())) })
		rt.Check(b, w.Close())
	}
}

// BenchmarkCatchUp has a new watcher copy and audit a chain from 50 ms away. Both
// nodes have the default limits, and share the process with the proxy between them.
func BenchmarkCatchUp(b *testing.B) {
	b.Run("small", func(b *testing.B) {
		p := produce(b)
		for i := range 2000 { // enough that the relay's allowance for a burst counts for little
			rt.Must(p.Producer.Seal(b.Context(), []blob.Blob{{Namespace: blob.Namespace{'a'}, Data: rt.Block(i, 200)}}))
		}
		b.Run("50ms", func(b *testing.B) { catchUp(b, p) }) // -count repeats only this
	})
	b.Run("8MiB", func(b *testing.B) {
		const size, blocks = 8 << 20, 48
		p := produce(b)
		for i := range blocks {
			rt.Must(p.Producer.Publish(b.Context(), bytes.NewReader(rt.Block(i, size))))
		}
		b.Run("50ms", func(b *testing.B) {
			b.SetBytes(size * blocks)
			catchUp(b, p)
		})
	})
}

func catchUp(b *testing.B, p *rig) {
	config := following(distant.URL(b, p.url, 50*time.Millisecond))
	config.Watch.Timeout = 0
	for b.Loop() {
		w := start(b, config)
		rt.Eventually(b, "every block", func() bool { return w.Length() == p.Length() && w.decoded() == p.Length() })
		b.StopTimer()
		rt.Check(b, w.Close())
		b.StartTimer()
	}
	b.ReportMetric(float64(p.Length())*float64(b.N)/b.Elapsed().Seconds(), "blocks/s")
	b.ReportMetric(p.metric(`refusals_total{reason="max-rate"}`), "refusals")
}
