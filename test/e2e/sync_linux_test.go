package e2e

import (
	"bytes"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server/publish"
	"github.com/pcmt/pcmt/test/distant"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

const (
	syncRoundTrip = 50 * time.Millisecond
	syncBlocks    = 2000
	// syncWarmUp blocks are not timed. They cover connecting, a dead relay's first
	// timeout, and whatever was fetched ahead during it.
	syncWarmUp = 200
	// syncSpan ends a slow run. It is over a timeout, so that it holds the short
	// wait which a dead relay gets in each.
	syncSpan = sampler.DefaultTimeout + 2*time.Second
)

// A syncChain has one 200-byte blob in each block, and a relay that is far away.
type syncChain struct {
	producer string
	relay    string
	ids      []blob.ID
}

// BenchmarkSync is a rollup's node that reads every batch in order, through real
// processes with default flags and stored state. Run it with -benchtime 1x.
func BenchmarkSync(b *testing.B) {
	chain := newSyncChain(b)
	b.Run("one-blob", chain.measureOneBlob)
	for _, second := range []struct {
		name  string
		flags []string
	}{
		{"one-relay", nil},
		{"and-one-down", []string{"--relay", closedPort(b)}},
		{"and-one-silent", []string{"--relay", silentPort(b)}},
	} {
		b.Run("watch/"+second.name, func(b *testing.B) { chain.measureWatch(b, second.flags) })
		b.Run("gateway/"+second.name, func(b *testing.B) { chain.measureGateway(b, second.flags) })
	}
}

func newSyncChain(b *testing.B) syncChain {
	id := keygen(b)
	relay := serve(b, "--key", id.file, "--store", b.TempDir(), "--block-time", "1ms")
	chain := syncChain{producer: id.public, relay: distant.URL(b, relay.url, syncRoundTrip)}
	submitter := rt.Must(publish.New(relay.url, token, nil, rt.Patience))
	namespace := rt.Must(blob.ParseNamespace("rollup"))
	for height := range syncBlocks {
		batch := io.NewSectionReader(bytes.NewReader(rt.Block(height, 200)), 0, 200)
		chain.ids = append(chain.ids, rt.Must(submitter.Submit(b.Context(), namespace, batch, nil)))
	}
	return chain
}

func closedPort(t testing.TB) string {
	listener := rt.Must(net.Listen("tcp", "127.0.0.1:0"))
	rt.Check(t, listener.Close())
	return "http://" + listener.Addr().String()
}

// silentPort takes connections, and never answers.
func silentPort(t testing.TB) string {
	listener := rt.Must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	return "http://" + listener.Addr().String()
}

func (c syncChain) run(b *testing.B, flags []string, command ...string) *process {
	return pcmt(b, slices.Concat(command, flags, []string{"--relay", c.relay, "--producer", c.producer, "--namespace", "rollup"})...)
}

func (c syncChain) get(b *testing.B, gateway *process, height int) {
	wantAnswer(b, gateway.getBlob(c.ids[height]), http.StatusOK)
}

// measureOneBlob asks for heights that are far apart, so that none is fetched ahead.
func (c syncChain) measureOneBlob(b *testing.B) {
	gateway := c.run(b, nil, "gateway", "--listen", "127.0.0.1:0").listening()
	rt.AwaitMetric(b, gateway.url, "pcmt_gateway_confirmed_length", syncBlocks)
	var times []time.Duration
	for height := syncBlocks - 100; height > 0; height -= 90 {
		start := time.Now()
		c.get(b, gateway, height)
		times = append(times, time.Since(start))
	}
	slices.Sort(times)
	b.ReportMetric(float64(times[len(times)/2])/float64(syncRoundTrip), "round-trips")
	b.ReportMetric(0, "ns/op")
}

func (c syncChain) measureGateway(b *testing.B, flags []string) {
	gateway := c.run(b, flags, "gateway", "--listen", "127.0.0.1:0").listening()
	done := 0
	reportPace(b, func() int {
		c.get(b, gateway, done)
		done++
		return done
	})
}

func (c syncChain) measureWatch(b *testing.B, flags []string) {
	watch := c.run(b, flags, "blobs", "--height", "0", "--follow", "--json")
	reportPace(b, func() int {
		time.Sleep(20 * time.Millisecond)
		return strings.Count(watch.stdout.String(), "\n")
	})
	if output := watch.stdout.String(); strings.Contains(output, `"blobs":null`) {
		b.Fatal("some block was not available")
	}
}

// reportPace times a reader after its warm-up. Each step returns the count of blocks read so far.
func reportPace(b *testing.B, step func() int) {
	first, limit := 0, time.Now().Add(rt.Patience)
	for first < syncWarmUp {
		if time.Now().After(limit) {
			b.Fatalf("only %d blocks came in %v", first, rt.Patience)
		}
		first = step()
	}
	last, start := first, time.Now()
	for last < syncBlocks && time.Since(start) < syncSpan {
		last = step()
	}
	b.ReportMetric(float64(last-first)/time.Since(start).Seconds(), "blocks/s")
	b.ReportMetric(0, "ns/op")
}
