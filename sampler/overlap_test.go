package sampler_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// A hook runs when it is written to.
type hook func()

func (h hook) Write(data []byte) (int, error) { h(); return len(data), nil }

func TestFollowTakesOverTheConvictionsOfAPinnedClient(t *testing.T) {
	for _, linked := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			bad, proof := miscodedTree(0)
			relay := newRelay()
			relay.publish(bad)
			child := relay.publish(blobTree(1, []byte("mine")))
			relay.publishSome(10)
			client := overPipes(t, pinned, relay)
			if _, err := client.Blobs(t.Context(), mine, 0, sampler.VerifyOptions{}); err != nil {
				t.Fatal(err)
			}
			v, err := client.Blob(t.Context(), hook(func() {
				if !linked {
					relay.setScript(unlinkable)
				}
				_, _ = client.CheckProof(proof)
				synctest.Wait()
				relay.setScript(unlinkable)
				stop := client.follow(sampler.FollowOptions{Window: 1, Checkpoint: &relay.headers[11]})
				t.Cleanup(func() { _ = stop() })
			}), idOf(child, 0), sampler.BlobOptions{})
			if err != nil || v.Status != sampler.StatusUnavailable {
				t.Errorf("got %s, %v", v.Status, err)
			}
			time.Sleep(time.Minute)
			client.expect(relay.trees[child.Commitment], sampler.StatusUnavailable)
		})
	}
}

func TestAFollowThatFailsEndsNoOtherCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		stale := relay.publishAt(honestTree(0), time.Now().Add(-2*sampler.DefaultMaxCheckpointAge))
		relay.publishSome(1)
		client := overPipes(t, pinned, relay)
		time.AfterFunc(time.Minute, func() {
			if err := client.Follow(t.Context(), sampler.FollowOptions{Producer: producer, Checkpoint: &stale}); err == nil {
				t.Error("the checkpoint was taken")
			}
		})
		ctx, stop := context.WithTimeout(t.Context(), time.Hour)
		defer stop()
		for _, err := range client.Watch(ctx, mine, 2, sampler.VerifyOptions{}) {
			if !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("Watch ended with %v", err)
			}
		}
	})
}

func TestAStopDuringADownloadTakesTheBlobBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, liar := newRelay(), newRelay()
		good.publishSome(1)
		h := good.publish(blobTree(1, []byte("mine")))
		good.publishSome(10)
		good.latency = time.Second
		commitment, proof := tinyFraud(0)
		v, err := overPipes(t, pinned, good, liar).Blob(t.Context(), hook(func() {
			liar.push(wire.Proof{Header: signed(core.Header{Commitment: commitment}), Proof: proof})
			synctest.Wait()
		}), idOf(h, 0), sampler.BlobOptions{})
		if err != nil || v.Status != sampler.StatusUnavailable || v.Stop == nil {
			t.Errorf("got %s (%s), %v", v.Status, v.Reason, err)
		}
	})
}
