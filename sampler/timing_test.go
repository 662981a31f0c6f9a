package sampler_test

import (
	"io"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

// lastStatus is that of the last Verdict event about a block.
func (c *testClient) lastStatus(commitment core.Hash) (status sampler.Status) {
	for _, v := range seen[sampler.Verdict](c) {
		if v.Commitment == commitment {
			status = v.Status
		}
	}
	return status
}

// leapTo gives a relay another's chain, and pushes only the new head.
func (r *testRelay) leapTo(source *testRelay) {
	r.with(func() {
		r.headers = slices.Clone(source.headers)
		for commitment, tree := range source.trees {
			r.trees[commitment] = tree
		}
	})
	r.push(headOf(source.headers[len(source.headers)-1]))
}

func TestALiarsLowHeaderDoesNotShieldAPassFromAStop(t *testing.T) {
	for _, lies := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			bad, proof := miscodedTree(0)
			child := blobTree(1, []byte("child"))
			good, liar := newRelay(), newRelay()
			good.publishSome(5)
			good.publish(bad)
			h := good.publish(child)
			client := overPipes(t, pinned, liar, good)
			client.expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("child"))
			client.expect(child, sampler.StatusAvailable)
			if lies {
				liar.push(headOf(*signed(core.Header{Height: 1, Commitment: child.Commitment()})))
			}
			synctest.Wait()
			good.convict(proof)
			time.Sleep(time.Minute)
			if client.lastStatus(child.Commitment()) == sampler.StatusAvailable {
				t.Errorf("lies %v: height 6 is still available under %v", lies, seen[sampler.Stop](client))
			}
		})
	}
}

func TestALiarsLowHeaderDoesNotShieldAPassThatIsBeingHandedOver(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		child := honestTree(1)
		good, liar := newRelay(), newRelay()
		good.publishSome(5)
		good.publish(bad)
		good.publish(child)
		liar.setScript(on(func(wire.PutOpening, wire.Message) wire.Message { return nil }))
		time.AfterFunc(100*time.Millisecond, func() { liar.push(headOf(*signed(core.Header{Height: 1, Commitment: child.Commitment()}))) })
		time.AfterFunc(200*time.Millisecond, func() { good.convict(proof) })
		client := overPipes(t, pinned, liar, good)
		v, err := client.Verify(t.Context(), child.Commitment(), sampler.VerifyOptions{})
		if stop, stopped := client.Stopped(); stopped && v.Status == sampler.StatusAvailable {
			t.Errorf("height %d is available after: %v, %v", v.Header.Height, stop, err)
		}
	})
}

func TestAForgedPassAtARetiredHeightIsTakenBackThoughTheLiarRetracts(t *testing.T) {
	for _, retracts := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			source, good, liar := newRelay(), newRelay(), newRelay()
			genuine := source.publish(blobTree(1, []byte("real")))
			source.publishSome(1)
			source.publishUnderLaterKey(blobTree(1, []byte("new")))
			forged := liar.publish(blobTree(1, []byte("forged")))
			liar.headers = append(liar.headers, source.headers[1:]...)
			client := overPipes(t, rekeyed(pinned, 2), liar, good)
			client.expectBlob(idOf(forged, 0), sampler.StatusAvailable, []byte("forged")) // the honest relay is behind
			if retracts {
				liar.push(headOf(genuine))
			}
			synctest.Wait()
			good.leapTo(source)
			time.Sleep(time.Minute)
			if client.lastStatus(forged.Commitment) == sampler.StatusAvailable {
				t.Errorf("retracts %v: every relay has another header, and the forged block is still available", retracts)
			}
		})
	}
}

// A real relay writes the pushes that are queued before a reply that it has already made.
func TestANoneThatAPushOvertookIsAskedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source, good, liar := newRelay(), newRelay(), newRelay()
		source.publishSome(4)
		rival := liar.publish(blobTree(1, []byte("rival")))
		liar.setScript(on(func(wire.Subscribe, wire.Message) wire.Message { return wire.Headers{} }))
		leap := sync.OnceFunc(func() { good.leapTo(source) })
		good.setScript(on(func(_ wire.GetHeaders, none wire.Message) wire.Message { leap(); return none }))
		client := overPipes(t, pinned, liar, good)
		synctest.Wait()
		v, _ := client.Blob(t.Context(), io.Discard, idOf(rival, 0), sampler.BlobOptions{})
		time.Sleep(time.Hour)
		if _, stopped := client.Stopped(); !stopped {
			t.Errorf("the rival is %s, unheard %v, and an hour later there is no stop", v.Status, v.Unheard)
		}
	})
}

func TestABusyClientAsksForAHeaderThatACallHasComeToWaitFor(t *testing.T) {
	for _, busy := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			other := treeOf(2, "32:0:0")
			source, good, liar := newRelay(), newRelay(other), newRelay()
			source.publishSome(4)
			rival := liar.publish(blobTree(1, []byte("rival")))
			good.latency = 5 * time.Millisecond
			config := pinned
			config.Timeout = 2 * time.Second
			client := overPipes(t, config, liar, good)
			var load sync.WaitGroup
			end := time.Now().Add(4 * time.Second)
			load.Go(func() {
				for busy && time.Now().Before(end) {
					load.Go(func() { _, _ = client.Verify(t.Context(), other.Commitment(), sampler.VerifyOptions{}) })
					time.Sleep(3 * time.Millisecond)
				}
			})
			time.Sleep(time.Second)
			time.AfterFunc(time.Millisecond, func() { good.leapTo(source) })
			v, _ := client.Blob(t.Context(), io.Discard, idOf(rival, 0), sampler.BlobOptions{})
			if v.Status == sampler.StatusAvailable {
				t.Errorf("busy %v: available, unheard %v; the honest relay got %d GetHeaders", busy, v.Unheard, len(take[wire.GetHeaders](good)))
			}
			load.Wait()
		})
	}
}

// The liar has the real header first, and sits on the descriptor.
func TestAWatcherThatGetsTheBlockDuringACallIsAskedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, liar := newRelay(), newRelay()
		good.audit = wire.Correct
		liar.publish(blobTree(1, []byte("mine")))
		liar.setScript(on(func(wire.GetDescriptor, wire.Message) wire.Message { return nil }))
		client, began := overPipes(t, watchedBy(0, "ws://1"), liar, good), time.Now()
		time.AfterFunc(100*time.Millisecond, func() { good.leapTo(liar) })
		got, err := client.Blobs(t.Context(), mine, 0, sampler.VerifyOptions{})
		if got.Verdict.Status != sampler.StatusAvailable {
			t.Errorf("after %v: %s (%s), audited by %v, %v", time.Since(began), got.Verdict.Status, got.Verdict.Reason, got.Verdict.Audited, err)
		}
	})
}

func TestADenialFromBeforeTheCallDoesNotFailAdoptedWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, liar := newRelay(), newRelay()
		for i := range 3 {
			good.publish(blobTree(1, []byte{byte(i)}))
		}
		liar.leapTo(good)
		next := liar.publish(blobTree(1, []byte("next")))
		liar.setScript(on(func(request wire.GetOpening, honest wire.Message) wire.Message {
			if request.Commitment == next.Commitment {
				return nil
			}
			return honest
		}))
		client := overPipes(t, pinned, liar, good)
		client.watchSome(3, sampler.VerifyOptions{})
		time.Sleep(2 * time.Second)
		good.leapTo(liar)
		time.Sleep(3 * time.Second)
		client.expectBlob(idOf(next, 0), sampler.StatusAvailable, []byte("next"))
	})
}

// The sleeps stand for two large proofs against the retired key, on a slow line.
func TestARetiredKeysProofsDoNotSilenceAnHonestRelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		good, liar := newRelay(), newRelay()
		good.publishSome(2)
		good.publishUnderLaterKey(blobTree(1, []byte("new")))
		liar.leapTo(good)
		liar.trees[bad.Commitment()] = bad
		good.convict(proof)
		good.setScript(on(func(_ wire.Subscribe, honest wire.Message) wire.Message {
			for n := range 2 {
				commitment, old := tinyFraud(n)
				time.Sleep(6 * time.Second)
				good.push(wire.Proof{Header: signed(core.Header{Height: uint64(n), Commitment: commitment}), Proof: old})
			}
			return honest
		}))
		client := overPipes(t, rekeyed(pinned, 2), liar, good)
		time.Sleep(10 * time.Minute)
		v, _ := client.Verify(t.Context(), bad.Commitment(), sampler.VerifyOptions{})
		client.Close()
		time.Sleep(time.Minute)
		if v.Status != sampler.StatusFraud {
			t.Errorf("got %s, unheard %v, after %d dials", v.Status, v.Unheard, good.dials)
		}
	})
}

func TestABusyClientAsksANewLinkAboutItsPasses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		other := treeOf(2, "32:0:0")
		good := newRelay(bad, other)
		client := overPipes(t, sampler.Config{}, good)
		client.expect(bad, sampler.StatusAvailable)
		var load sync.WaitGroup
		end := time.Now().Add(25 * time.Second)
		load.Go(func() {
			for time.Now().Before(end) {
				load.Go(func() { _, _ = client.Verify(t.Context(), other.Commitment(), sampler.VerifyOptions{}) })
				time.Sleep(6 * time.Millisecond) // 500 requests a second
			}
		})
		time.Sleep(10 * time.Second)
		good.setDown(true)
		synctest.Wait()
		good.convict(proof)
		good.setDown(false)
		time.Sleep(14 * time.Second)
		if status := client.lastStatus(bad.Commitment()); status != sampler.StatusFraud {
			t.Errorf("more than a timeout after the new link, it is %s", status)
		}
		load.Wait()
	})
}
