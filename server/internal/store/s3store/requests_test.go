package s3store

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/metrics"
	"github.com/pcmt/pcmt/server/internal/producer"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/aging"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/test/s3test"
)

var producerKey, chain = rt.Key(1)

// loadChain fills a bucket as the earlier releases did.
func loadChain(t testing.TB, length int) (location string) {
	location = s3test.NewLocation()
	s3Server.Put(t, location, shared.MarkerName, new(shared.Layout).Marker())
	for block := range st.Chain(producerKey, length) {
		height := heightName(block.Height)
		s3Server.Put(t, location, treeKey(block.Commitment), block.Tree)
		s3Server.Put(t, location, hintsPrefix(block.Commitment)+height, []byte(height))
		s3Server.Put(t, location, headersPrefix+height, shared.HeaderRecord(block.Header))
	}
	return location
}

// A writer is a producer whose upkeep runs only when it is told to.
type writer struct {
	store.Store
	*producer.Producer
	pruner    *aging.Pruner
	compactor *aging.Compactor
}

func openWriter(t testing.TB, location string, options store.Options, keep store.Retention) writer {
	s, fail := openStore(t, location, options), func(err error) { t.Error(err) }
	c := st.Must(catalog.New(t.Context(), s, slog.New(slog.DiscardHandler), metrics.New()))
	p := st.Must(producer.New(t.Context(), c, producer.Config{Keys: []ed25519.PrivateKey{producerKey}, Chain: chain}))
	return writer{s, p, aging.NewPruner(s, keep, func(store.TreeInfo) {}, fail), aging.NewCompactor(s, time.Hour, nil, fail)}
}

// costs counts the requests of each thing that a writer or a replica does.
func costs(t testing.TB, length int) (requests map[string]int64, heapBytes int64) {
	location, p, ctx := loadChain(t, length), newProxy(t), t.Context()
	p.options.S3.MaxStale = neverAsk
	first := openWriter(t, location, p.options, store.Retention{MaxAge: time.Hour})
	rt.Eventually(t, "the first count", func() bool { return !first.Stats().Counting })
	keep := store.Retention{MaxBytes: first.Stats().Bytes}
	st.Check(t, errors.Join(first.pruner.Run(ctx), first.pruner.Save(ctx), first.Close()))
	heapBefore := liveHeap()

	requests = map[string]int64{}
	count := func(name string, do func()) {
		before := p.requests.Load()
		do()
		requests[name] = p.requests.Load() - before
	}
	var w writer
	var replica store.Store
	count("start", func() { w = openWriter(t, location, p.options, keep) })
	count("replica-start", func() { replica = openReplica(t, location, p.options, neverAsk) })
	count("retention-start", func() { st.Check(t, w.pruner.Run(ctx)) })
	seal := func() { st.Must(w.Seal(ctx, []blob.Blob{st.Blob})) }
	seal()
	st.Check(t, errors.Join(w.compactor.Run(ctx), w.pruner.Run(ctx)))
	st.Must(replica.Poll(ctx))

	count("block", seal)
	count("compaction", func() { st.Check(t, w.compactor.Run(ctx)) })
	count("pruned-block", func() { st.Check(t, w.pruner.Run(ctx)) })
	st.Equal(t, w.Stats().Trees, int64(length))
	count("replica-poll", func() { st.Equal(t, len(st.Must(replica.Poll(ctx)).Headers), 1) })
	count("old-block", func() { st.OpenTree(t, replica, st.Must(replica.Headers(ctx, uint64(length/2), 1))[0].Commitment) })
	heapBytes = liveHeap() - heapBefore
	runtime.KeepAlive(w)
	return requests, heapBytes
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // which empties the pools
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestRequestsDoNotGrowWithTheBucket(t *testing.T) {
	t.Parallel()
	short, _ := costs(t, 1100)
	long, _ := costs(t, 3300)
	st.Equal(t, long, short)
	st.Equal(t, long["block"], 4)
	st.Equal(t, long["compaction"], 0)
}

func BenchmarkRequests(b *testing.B) {
	for _, length := range []int{2000, 20_000} {
		b.Run(fmt.Sprint(length), func(b *testing.B) {
			requests, heapBytes := costs(b, length)
			for name, count := range requests {
				b.ReportMetric(float64(count), name)
			}
			b.ReportMetric(float64(heapBytes)/1e3, "heap-KB")
		})
	}
}
