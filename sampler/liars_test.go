package sampler_test

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/internal/hearing"
)

func (r *testRelay) publishUnderLaterKey(tree *attack.Tree) core.Header {
	r.changeKey()
	return r.publish(tree)
}

func subtest(t *testing.T, retired bool, f func(*testing.T)) {
	t.Run(fmt.Sprint("retired=", retired), func(t *testing.T) { synctest.Test(t, f) })
}

func headOf(h core.Header) wire.Headers { return wire.Headers{Headers: []core.Header{h}} }

// One honest relay, which pushes its lowest conviction against each key before it answers Subscribe.
func TestAStopAgainstTheOldKeyDoesNotHideAConvictionOfTheNew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad0, proof0 := miscodedTree(0)
		bad1, proof1 := miscodedTree(1)
		relay := newRelay()
		relay.publishSome(1)
		relay.publish(bad0)
		relay.publishUnderLaterKey(blobTree(1, []byte("first")))
		second := relay.publishUnderLaterKey(bad1)
		child := relay.publishUnderLaterKey(blobTree(1, []byte("child")))
		relay.convict(proof0)
		relay.convict(proof1)
		relay.setScript(on(func(_ wire.Subscribe, honest wire.Message) wire.Message {
			relay.push(wire.Proof{Header: &second, Proof: proof1})
			return honest
		}))
		client := overPipes(t, rekeyed(pinned, 2), relay)
		client.expectBlob(idOf(child, 0), sampler.StatusUnavailable, nil)
	})
}

// besideARetraction has a liar show a rival at height 0, and then push the real header.
func besideARetraction(t *testing.T, retired, convicted bool) *testClient {
	good, liar := newRelay(), newRelay()
	genuine := good.publish(blobTree(1, []byte("real")))
	good.publishSome(1)
	config := pinned
	if retired {
		good.publishUnderLaterKey(blobTree(1, []byte("new")))
		config = rekeyed(pinned, 2)
	}
	rival := blobTree(1, []byte("rival"))
	liar.trees[rival.Commitment()] = rival
	commitment := rival.Commitment()
	if convicted {
		var proof []byte
		commitment, proof = tinyFraud(0)
		liar.convict(proof)
	}
	liar.headers = slices.Clone(good.headers)
	good.latency = 100 * time.Millisecond
	liar.setScript(on(func(request wire.GetHeaders, honest wire.Message) wire.Message {
		if request.From != 0 {
			return honest
		}
		time.AfterFunc(10*time.Millisecond, func() { liar.push(headOf(genuine)) })
		return headOf(*signed(core.Header{Commitment: commitment}))
	}))
	return overPipes(t, config, liar, good)
}

func TestARetractedRivalDoesNotMakeAHeightFraud(t *testing.T) {
	for _, retired := range []bool{false, true} {
		subtest(t, retired, func(t *testing.T) {
			got, err := besideARetraction(t, retired, true).Blobs(t.Context(), mine, 0, sampler.VerifyOptions{})
			if err != nil || got.Verdict.Status == sampler.StatusFraud {
				t.Errorf("retired %v: got %s (%s), header %v, %v", retired, got.Verdict.Status, got.Verdict.Reason, got.Verdict.Header, err)
			}
		})
	}
}

func TestARetractedRivalNeitherEndsNorHangsWatch(t *testing.T) {
	for _, retired := range []bool{false, true} {
		subtest(t, retired, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Minute)
			defer cancel()
			for _, err := range besideARetraction(t, retired, false).Watch(ctx, mine, 0, sampler.VerifyOptions{}) {
				if err != nil {
					t.Errorf("retired %v: %v", retired, err)
				}
				break
			}
		})
	}
}

func TestALiarCannotMoveABareCommitmentBelowTheStop(t *testing.T) {
	for _, retired := range []bool{false, true} {
		subtest(t, retired, func(t *testing.T) {
			bad, proof := miscodedTree(0)
			child := honestTree(1)
			good, liar := newRelay(), newRelay()
			good.publishSome(5)
			config, publish := pinned, good.publish
			if retired {
				config, publish = rekeyed(pinned, 5), good.publishUnderLaterKey
			}
			publish(bad)
			publish(child)
			good.convict(proof)
			good.latency = 20 * time.Millisecond
			client := overPipes(t, config, liar, good)
			client.expect(child, sampler.StatusUnavailable)
			liar.push(headOf(*signed(core.Header{Height: 1, Commitment: child.Commitment()})))
			v, _ := client.Verify(t.Context(), child.Commitment(), sampler.VerifyOptions{})
			time.Sleep(time.Minute)
			events := seen[sampler.Verdict](client)
			if v.Status == sampler.StatusAvailable {
				t.Errorf("retired %v: available at height %d; a minute later it is %s", retired, v.Header.Height, events[len(events)-1].Status)
			}
		})
	}
}

func TestALateDescriptorDoesNotSkipTheAuditOfALargeBlock(t *testing.T) {
	defer func(length int64) { hearing.LargeBlock = length }(hearing.LargeBlock)
	hearing.LargeBlock = blockLength - 1
	for _, delay := range []time.Duration{0, sampler.DefaultTimeout - 10*time.Millisecond} {
		synctest.Test(t, func(t *testing.T) {
			bad, _ := miscodedTree(0)
			watcher, liar := newRelay(), newRelay(bad)
			watcher.latency = 20 * time.Millisecond
			watcher.setScript(on(func(wire.GetAudit, wire.Message) wire.Message { return wire.Audit{State: wire.Unaudited} }))
			liar.setScript(func(request, honest wire.Message) wire.Message {
				switch request.(type) {
				case wire.GetDescriptor:
					time.Sleep(delay)
				case wire.GetAudit:
					return wire.Audit{State: wire.NoWatcher}
				}
				return honest
			})
			v, err := overPipes(t, sampler.Config{}, liar, watcher).Verify(t.Context(), bad.Commitment(), sampler.VerifyOptions{})
			if err != nil || v.Status != sampler.StatusUnavailable {
				t.Errorf("delay %v: got %s, unheard %v, %v", delay, v.Status, v.Unheard, err)
			}
		})
	}
}

// A question that the client's own pacing holds back must not make a relay late.
func TestABusyClientDoesNotMakeAnHonestRelayLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		good, liar := newRelay(), newRelay(bad)
		for i := range 40 {
			good.publish(blobTree(1, []byte{byte(i)}))
		}
		good.convict(proof)
		good.latency = 5 * time.Millisecond
		config := pinned
		config.Timeout = 2 * time.Second // the default only makes the test longer
		client := overPipes(t, config, liar, good)
		other := treeOf(2, "32:0:0")
		good.with(func() { good.trees[other.Commitment()] = other })

		var load sync.WaitGroup
		end := time.Now().Add(6 * time.Second)
		load.Go(func() {
			for time.Now().Before(end) { // 333 calls a second
				load.Go(func() { _, _ = client.Verify(t.Context(), other.Commitment(), sampler.VerifyOptions{}) })
				time.Sleep(3 * time.Millisecond)
			}
		})
		time.Sleep(time.Second)
		for _, h := range good.headers[10:13] { // which starts the work ahead
			_, _ = client.Blob(t.Context(), io.Discard, idOf(h, 0), sampler.BlobOptions{})
		}
		time.Sleep(3500 * time.Millisecond)
		take[wire.GetProof](good)
		v, err := client.Verify(t.Context(), bad.Commitment(), sampler.VerifyOptions{})
		if v.Status != sampler.StatusFraud {
			t.Errorf("got %s, unheard %v, %v; the honest relay got %d GetProof", v.Status, v.Unheard, err, len(take[wire.GetProof](good)))
		}
		load.Wait()
	})
}

// The liar holds the retired key, replays the new key's head, and deals out a forged branch slowly.
func TestARetiredKeyCannotStallFollow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const change = 200
		good, liar := newRelay(), newRelay()
		good.publishSome(1)
		liar.publishSome(1)
		good.publishSome(change - 1)
		time.Sleep(time.Second)
		liar.publishSome(change - 1)
		liar.headers = append(liar.headers, good.publishUnderLaterKey(blobTree(1, []byte("new"))))
		good.latency = 20 * time.Millisecond
		liar.setScript(on(func(request wire.GetHeaders, own wire.Message) wire.Message {
			if request.Count < 3 {
				return own
			}
			if request.From > 0 {
				time.Sleep(5 * time.Second)
			}
			return wire.Headers{Headers: own.(wire.Headers).Headers[:2]}
		}))
		client := overPipes(t, rekeyed(pinned, change), liar, good)
		stop := client.follow(sampler.FollowOptions{Later: rekeyed(pinned, change).Chain.Later, Checkpoint: &good.headers[0]})
		time.Sleep(10 * time.Minute)
		headers := seen[sampler.Header](client)
		if height, ok := client.Confirmed(); !ok || height != change {
			t.Errorf("after 10 minutes confirmed is %d (%v), and the last header is %d", height, ok, headers[len(headers)-1].Height)
		}
		_ = stop()
		client.Close()
		time.Sleep(time.Hour)
	})
}

func TestALiarDoesNotDelayWatch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, liar := newRelay(), newRelay()
		good.publishSome(1)
		liar.setScript(on(func(wire.Subscribe, wire.Message) wire.Message {
			return headOf(core.Header{ChainID: core.DefaultChainID, Height: 1 << 40}) // unsigned
		}))
		client, began := overPipes(t, pinned, liar, good), time.Now()
		time.AfterFunc(time.Minute, func() { good.publish(blobTree(1, []byte("mine"))) })
		for _, err := range client.Watch(t.Context(), mine, 1, sampler.VerifyOptions{}) {
			if err != nil {
				t.Fatal(err)
			}
			break
		}
		if delay := time.Since(began) - time.Minute; delay > 100*time.Millisecond {
			t.Errorf("the block came %v after it was pushed", delay)
		}
	})
}

// The liar goes back on its rival, and convicts it, while the samples are being handed over.
func TestARivalRetractedAfterTheDecisionDoesNotMakeAHeightFraud(t *testing.T) {
	for _, retired := range []bool{false, true} {
		subtest(t, retired, func(t *testing.T) {
			bad, proof := miscodedTree(0)
			good, liar := newRelay(), newRelay(bad)
			genuine := good.publish(blobTree(1, []byte("real")))
			good.publishSome(1)
			config := pinned
			if retired {
				good.publishUnderLaterKey(blobTree(1, []byte("new")))
				config = rekeyed(pinned, 2)
			}
			liar.headers = slices.Clone(good.headers)
			liar.headers[0] = *signed(core.Header{Commitment: bad.Commitment()})
			good.latency = 100 * time.Millisecond
			time.AfterFunc(150*time.Millisecond, func() { liar.push(headOf(genuine)); liar.convict(proof) })
			for got, err := range overPipes(t, config, liar, good).Watch(t.Context(), mine, 0, sampler.VerifyOptions{}) {
				if err != nil || got.Verdict.Status == sampler.StatusFraud {
					t.Errorf("Watch gives %s (%s) for height %d, %v", got.Verdict.Status, got.Verdict.Reason, got.Height, err)
				}
				break
			}
		})
	}
}

func TestWatchGetsPastACommitmentOfZeros(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.headers = []core.Header{*signed(core.Header{Time: time.Now().UnixMilli()})}
		relay.publish(blobTree(1, []byte("x")))
		client := overPipes(t, pinned, relay)
		time.AfterFunc(time.Minute, func() { _ = client.Close() })
		for block, err := range client.Watch(t.Context(), mine, 0, sampler.VerifyOptions{}) {
			if err != nil || block.Verdict.Status != sampler.StatusUnavailable {
				t.Errorf("got %s and %v", block.Verdict.Status, err)
			}
			break
		}
	})
}
