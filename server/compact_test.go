package server_test

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/queued"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server"
	"github.com/pcmt/pcmt/server/publish"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestWatcherFetchesADamagedCompactBlockAgain(t *testing.T) {
	t.Parallel()
	producer, _ := start(t, server.Config{Key: key, Token: "t", CompactAfter: time.Millisecond})
	block := rt.Block(1, rt.BlockSize)
	publisher := rt.Must(publish.New(producer, "t", nil, rt.Patience))
	commitment := rt.Must(publisher.Publish(t.Context(), io.NewSectionReader(bytes.NewReader(block), 0, rt.BlockSize), nil)).Commitment
	rt.AwaitMetric(t, producer, "pcmt_store_compact_blocks", 1)

	config := server.Config{Follow: []string{producer}, Producer: chain.Producer, Store: server.Store{Location: t.TempDir()}, CompactAfter: time.Millisecond}
	watcher, stop := start(t, config)
	rt.AwaitMetric(t, watcher, "pcmt_store_compact_blocks", 1)
	rt.Equal(t, rt.Sample(t, commitment, watcher).Status, sampler.StatusAvailable)
	rt.Equal(t, rt.Metric(watcher, "pcmt_store_rebuilt_total"), 1)
	stop()
	rt.Equal(t, rt.Must(server.Scrub(t.Context(), config.Store, nil)).Intact, 1)

	path := filepath.Join(config.Store.Location, "trees", commitment.String()+".block")
	sound := rt.Must(os.ReadFile(path))
	rt.Check(t, os.WriteFile(path, bytes.Replace(sound, block[:8], []byte("bit rot!"), 1), 0o644))
	rt.Contains(t, rt.Must(server.Scrub(t.Context(), config.Store, nil)).Lost[0].Error(), commitment.String(), "the compact block is damaged")
	relay, stop := start(t, server.Config{Store: config.Store})
	rt.Equal(t, rt.Get(relay+"/v1/blocks/"+commitment.String()+"/descriptor").Status >= http.StatusInternalServerError, true)
	rt.Equal(t, rt.Metric(relay, "pcmt_bad_records_total") > 0, true)
	stop()

	config.ScrubInterval = 100 * time.Millisecond
	watcher, _ = start(t, config)
	rt.Eventually(t, "a sound compact block", func() bool {
		stored, _ := os.ReadFile(path)
		return bytes.Equal(stored, sound)
	})
	rt.Equal(t, rt.Sample(t, commitment, watcher).Status, sampler.StatusAvailable)
}

func TestAReaderWhoMustWaitIsToldItsPlaceAndTheCause(t *testing.T) {
	t.Parallel()
	producer, _ := start(t, server.Config{Key: key, Token: "t", CompactAfter: time.Millisecond, Store: server.Store{RebuildBytes: 1}})
	publisher := rt.Must(publish.New(producer, "t", nil, rt.Patience))
	const blocks = 7 // each holds the one place in the cache for half a second
	peers := map[core.Hash]*rt.Peer{}
	for seed := range blocks {
		block := io.NewSectionReader(bytes.NewReader(rt.Block(seed, 3000)), 0, 3000)
		peers[rt.Must(publisher.Publish(t.Context(), block, nil)).Commitment] = rt.Dial(t, producer)
	}
	rt.AwaitMetric(t, producer, "pcmt_store_compact_blocks", blocks)

	var readers sync.WaitGroup
	var refusals atomic.Int64
	for commitment, peer := range peers {
		readers.Go(func() {
			for {
				reply := peer.Ask(wire.GetDescriptor{Commitment: commitment})
				refusal, refused := reply.(wire.Refusal)
				if !refused {
					rt.As[wire.Descriptor](t, reply)
					return
				}
				refusals.Add(1)
				rt.Refused(t, refusal, wire.Busy, "--compact-after")
				ahead, isQueued := queued.Ahead(refusal.Reason)
				rt.Equal(t, isQueued && ahead >= 1 && ahead <= blocks, true)
			}
		})
	}
	readers.Wait()
	rt.Equal(t, refusals.Load() > 0, true)
}
