package dirstore_test

import (
	"bytes"
	"flag"
	"io"
	"math/rand/v2"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/producer"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/dirstore"
	st "github.com/pcmt/pcmt/server/internal/store/internal/storetest"
	"github.com/pcmt/pcmt/server/publish"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

var (
	blocks   = flag.Int("blocks", 200_000, "the length of BenchmarkLongChain's chain")
	chainDir = flag.String("chain-dir", "", "where to keep that chain between runs, each of which prunes a little of it")
)

const (
	coldReads = 300
	submits   = 1000
	blockTime = 5 * time.Millisecond
)

// BenchmarkLongChain measures a producer whose blocks hold one 200-byte blob each.
// Run it with -benchtime 1x.
func BenchmarkLongChain(b *testing.B) {
	key, _ := rt.Key(1)
	dir := *chainDir
	if dir == "" {
		dir = b.TempDir()
	}
	index := filepath.Join(dir, "pcmt.db")
	if _, err := os.Stat(index); err != nil {
		dirstore.Load(b, dir, st.Chain(key, *blocks))
		dirstore.Count(b, dir)
	}
	config := node.Config{Store: dir, Key: key, Token: "t", Batching: producer.BatchConfig{BlockTime: blockTime}}

	b.Run("no upkeep", func(b *testing.B) {
		var info unix.Stat_t
		rt.Check(b, unix.Stat(index, &info))
		b.ReportMetric(float64(info.Blocks*512)/float64(*blocks), "disk-B/block")
		dropFromPageCache(b, index)
		began := time.Now()
		url := serve(b, config)
		peer := rt.Dial(b, url)
		readBlob(b, peer, *blocks-1)
		b.ReportMetric(milliseconds(time.Since(began)), "start-ms")

		random := rand.New(rand.NewPCG(1, 2))
		pruned := int(rt.As[wire.Kept](b, peer.Ask(wire.GetKept{})).From)
		reads := timed(coldReads, func() {
			readBlob(b, peer, pruned+random.IntN(*blocks-pruned))
		}, 5*time.Millisecond) // the pause keeps within --max-rate
		b.ReportMetric(reads[coldReads/2], "cold-read-p50-ms")
		b.ReportMetric(reads[coldReads*99/100], "cold-read-p99-ms")
		reportSubmits(b, url)
	})

	// Every tree is past its retention, and the scrub never rests.
	config.Retention, config.CompactAfter, config.ScrubEvery = store.Retention{MaxAge: time.Hour}, time.Minute, time.Millisecond
	b.Run("upkeep", func(b *testing.B) {
		dropFromPageCache(b, index)
		url := serve(b, config)
		rt.Eventually(b, "pruning", func() bool { return rt.Metric(url, "pcmt_pruned_total") > 0 })
		reportSubmits(b, url)
		for name, series := range map[string]string{"pruned": "pruned_total", "scrubbed": `scrubbed_total{outcome="intact"}`} {
			b.ReportMetric(rt.Metric(url, "pcmt_"+series), name)
		}
	})
}

// reportSubmits also reports the most memory that the process had meanwhile.
func reportSubmits(b *testing.B, url string) {
	publisher, peak := rt.Must(publish.New(url, "t", nil, rt.Patience)), 0.0
	took := timed(submits, func() {
		data := io.NewSectionReader(bytes.NewReader(st.Blob.Data), 0, int64(len(st.Blob.Data)))
		rt.Must(publisher.Submit(b.Context(), st.Blob.Namespace, data, nil))
		peak = max(peak, goMegabytes())
	}, 0)
	b.ReportMetric(took[submits/2], "submit-p50-ms")
	b.ReportMetric(took[submits*99/100], "submit-p99-ms")
	b.ReportMetric(peak, "go-MB")
}

func serve(b *testing.B, config node.Config) (url string) {
	n := rt.Must(node.New(b.Context(), config))
	web := httptest.NewServer(n)
	b.Cleanup(func() {
		rt.Check(b, n.Close())
		web.Close()
	})
	return web.URL
}

func readBlob(b *testing.B, peer *rt.Peer, height int) {
	header := rt.As[wire.Headers](b, peer.Ask(wire.GetHeaders{From: uint64(height), Count: 1})).Headers[0]
	rt.As[wire.Cells](b, peer.Ask(wire.GetBlobs{Commitment: header.Commitment, Namespace: st.Blob.Namespace}))
}

// timed returns the milliseconds that each call took, ascending.
func timed(calls int, call func(), pause time.Duration) []float64 {
	took := make([]float64, calls)
	for i := range took {
		began := time.Now()
		call()
		took[i] = milliseconds(time.Since(began))
		time.Sleep(pause)
	}
	slices.Sort(took)
	return took
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// goMegabytes is all that Go has taken from the system and not given back.
func goMegabytes() float64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return float64(samples[0].Value.Uint64()-samples[1].Value.Uint64()) / 1e6
}

// dropFromPageCache also gives back the memory that building the chain took.
func dropFromPageCache(b *testing.B, path string) {
	runtime.GC()
	debug.FreeOSMemory()
	file := rt.Must(os.Open(path))
	defer file.Close()
	rt.Check(b, file.Sync())
	rt.Check(b, unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED))
}
