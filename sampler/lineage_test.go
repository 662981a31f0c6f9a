package sampler_test

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

func TestAProofThatComesWithNoHeaderTaintsTheDescendantsOfAnOldBlock(t *testing.T) {
	for _, readFirst := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			bad, proof := miscodedTree(0)
			relay := newRelay()
			relay.publish(bad)
			child := relay.publish(blobTree(1, []byte("mine")))
			relay.publishSome(10)
			client := overPipes(t, pinned, relay)
			if !readFirst {
				_, _ = client.CheckProof(proof)
			}
			if _, err := client.Blobs(t.Context(), mine, 0, sampler.VerifyOptions{}); err != nil {
				t.Fatal(err)
			}
			_, _ = client.CheckProof(proof)
			if v := client.expectBlob(idOf(child, 0), sampler.StatusUnavailable, nil); v.Ancestor == nil {
				t.Errorf("no ancestor is named: %s", v.Reason)
			}
		})
	}
}

func TestOneRefusalDoesNotLetARivalHeaderThrough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		forged := blobTree(1, []byte("forged"))
		rival := *signed(core.Header{Commitment: forged.Commitment()})
		good, liar := newRelay(), newRelay(forged)
		good.publish(blobTree(1, []byte("real")))
		good.publishSome(10)
		var refused atomic.Bool
		good.setScript(on(func(request wire.GetHeaders, honest wire.Message) wire.Message {
			if request.From == 0 && !refused.Swap(true) {
				return wire.Refusal{Code: wire.Failed}
			}
			return honest
		}))
		liar.setScript(on(func(wire.GetHeaders, wire.Message) wire.Message { return wire.Headers{Headers: []core.Header{rival}} }))
		overPipes(t, pinned, liar, good).expectBlob(idOf(rival, 0), sampler.StatusUnavailable, nil)
	})
}

func TestAConvictionAboveAnOldBlobDoesNotHoldItBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, liar := newRelay(), newRelay()
		old := good.publish(blobTree(1, []byte("mine")))
		good.publishSome(10)
		client := overPipes(t, pinned, liar, good)
		if _, err := client.Head(t.Context()); err != nil {
			t.Fatal(err)
		}
		commitment, proof := tinyFraud(0)
		accuse := func(height uint64) {
			liar.push(wire.Proof{Header: signed(core.Header{Height: height, Commitment: commitment}), Proof: proof})
		}
		accuse(100)
		defer time.AfterFunc(5*time.Second, func() { accuse(99) }).Stop()
		synctest.Wait()
		client.expectBlob(idOf(old, 0), sampler.StatusAvailable, []byte("mine"))
	})
}

func TestWatchDoesNotRunAheadOfTheChain(t *testing.T) {
	unlinked := func(request wire.GetHeaders, honest wire.Message) wire.Message {
		if request.From == 0 {
			return honest
		}
		return wire.Headers{Headers: []core.Header{*signed(core.Header{Height: request.From})}}
	}
	refusal := func(wire.GetHeaders, wire.Message) wire.Message { return wire.Refusal{Code: wire.Failed} }
	for name, trouble := range map[string]func(wire.GetHeaders, wire.Message) wire.Message{"refusals": refusal, "unlinked headers": unlinked} {
		synctest.Test(t, func(t *testing.T) {
			relay := newRelay()
			relay.publishSome(1)
			client := overPipes(t, pinned, relay)
			if _, err := client.Head(t.Context()); err != nil {
				t.Fatal(err)
			}
			relay.setScript(on(trouble))
			defer time.AfterFunc(10*time.Minute, func() { relay.setScript(nil); relay.publish(blobTree(1, []byte("mine"))) }).Stop()
			for block, err := range client.Watch(t.Context(), mine, 1, sampler.VerifyOptions{}) {
				if err != nil || len(block.Blobs) != 1 {
					t.Errorf("%s: block %d is %s (%s), %v", name, block.Height, block.Verdict.Status, block.Verdict.Reason, err)
				}
				break
			}
		})
	}
}

func TestAConvictedRivalDoesNotMakeAnOldHeightFraud(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		commitment, proof := tinyFraud(0)
		rival := wire.Headers{Headers: []core.Header{*signed(core.Header{Commitment: commitment})}}
		good, liar := newRelay(), newRelay()
		good.publishSome(10)
		good.latency = 100 * time.Millisecond
		liar.convict(proof)
		liar.setScript(on(func(wire.GetHeaders, wire.Message) wire.Message { return rival }))
		client := overPipes(t, pinned, liar, good)
		got, err := client.Blobs(t.Context(), mine, 0, sampler.VerifyOptions{})
		if forks := seen[sampler.Equivocation](client); err != nil || got.Verdict.Status != sampler.StatusUnavailable || len(forks) != 1 {
			t.Errorf("got %s and %d forks, %v", got.Verdict.Status, len(forks), err)
		}
	})
}

// unlinkable refuses to give more than one header at a time, which links nothing.
var unlinkable = on(func(request wire.GetHeaders, honest wire.Message) wire.Message {
	if request.From == 0 && request.Count > 1 {
		return wire.Refusal{Code: wire.Failed}
	}
	return honest
})

func TestAnOldBlobIsOverturnedIfItProvesToBeOfAnotherBranch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		good, liar := newRelay(), newRelay()
		good.publish(bad)
		child := good.publish(blobTree(1, []byte("mine")))
		good.publishSome(10)
		liar.publishSome(10)
		good.latency = 100 * time.Millisecond
		liar.setScript(on(func(request wire.GetHeaders, own wire.Message) wire.Message {
			if request.Count == 1 {
				return wire.Headers{Headers: []core.Header{child}}
			}
			return own
		}))
		client := overPipes(t, pinned, liar, good)
		client.expectBlob(idOf(child, 0), sampler.StatusAvailable, []byte("mine"))
		good.convict(proof)
		time.Sleep(time.Minute)
		client.expectStanding("-u")
	})
}

func TestAProofThatIsPushedAndThenDeniedStillConvicts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		relay := newRelay()
		h := relay.publish(bad)
		relay.publishSome(10)
		relay.lowest = &wire.Proof{Header: &h, Proof: proof}
		relay.setScript(unlinkable)
		client := overPipes(t, pinned, relay)
		if _, err := client.Head(t.Context()); err != nil {
			t.Fatal(err)
		}
		if got, err := client.Blobs(t.Context(), mine, 0, sampler.VerifyOptions{}); err != nil || got.Verdict.Status != sampler.StatusFraud {
			t.Errorf("got %s, %v", got.Verdict.Status, err)
		}
	})
}

func TestVerifyMindsAncestorsOnAPinnedClient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		child, relay := honestTree(1), newRelay()
		relay.publish(bad)
		relay.publish(child)
		relay.publishSome(10)
		relay.convict(proof)
		overPipes(t, pinned, relay).expect(child, sampler.StatusUnavailable)
	})
}
