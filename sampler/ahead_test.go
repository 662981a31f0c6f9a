package sampler_test

import (
	"io"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/queued"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/test/vectors"
)

// distantChain has a blob of that size in each block, 50 ms away.
func distantChain(blocks int, size int64) *testRelay {
	relay := newRelay()
	for height := range blocks {
		relay.publish(blobTree(0, append(vectors.Block(size), strconv.Itoa(height)...)))
	}
	relay.latency = 50 * time.Millisecond
	return relay
}

// watchSome reads that many blocks, and requires each to be available.
func (c *testClient) watchSome(count int, options sampler.VerifyOptions) {
	c.t.Helper()
	for block, err := range c.Watch(c.t.Context(), mine, 0, options) {
		if err != nil || len(block.Blobs) != 1 {
			c.t.Fatalf("block %d is %s (%s), %v", block.Height, block.Verdict.Status, block.Verdict.Reason, err)
		}
		if block.Height == uint64(count-1) {
			return
		}
	}
}

func TestWorkingAheadOverlapsEveryWaitAndKeepsUnderTheRateLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const blocks = 1200
		relay, began := distantChain(blocks, 1), time.Now()
		perSecond := map[time.Duration]int{}
		relay.setScript(func(_, honest wire.Message) wire.Message {
			relay.with(func() { perSecond[time.Since(began)/time.Second]++ })
			return honest
		})
		overPipes(t, pinned, relay).watchSome(blocks, sampler.VerifyOptions{FraudWait: time.Second})
		expectTook(t, began, 0, 20*time.Second) // one at a time would take over 20 minutes

		// A relay allows a burst of 500, and 500 more each second.
		allowance := 500
		relay.with(func() {
			for second := range time.Duration(len(perSecond)) {
				if allowance = min(500, allowance+500-perSecond[second]); allowance < 100 {
					t.Errorf("second %d had %d requests", second, perSecond[second])
				}
			}
		})
	})
}

func TestWorkingAheadStopsWithItsReaderAndStaysWithinTheBudget(t *testing.T) {
	for _, test := range []struct {
		budget    int64
		mostAhead int
	}{{sampler.DefaultBudget, 40}, {400_000, 4}} {
		synctest.Test(t, func(t *testing.T) {
			relay := distantChain(70, 100_000)
			relay.setScript(on(func(request wire.GetBlobs, _ wire.Message) wire.Message {
				request.Index = 0 // so that the hint holds the blob
				return lookUp(relay.trees[request.Commitment], request)
			}))
			client := overPipes(t, sampler.Config{Chain: pinned.Chain, Budget: test.budget}, relay)
			client.watchSome(20, sampler.VerifyOptions{})
			time.Sleep(time.Minute)
			ahead := len(take[wire.GetBlobs](relay)) - 20
			if verdicts := len(seen[sampler.Verdict](client)); ahead < 1 || ahead > test.mostAhead || verdicts != 20 {
				t.Errorf("with a budget of %d, it fetched %d blocks ahead and gave %d verdicts", test.budget, ahead, verdicts)
			}
		})
	}
}

func TestWhatWasFetchedAheadIsJudgedWhenItIsHandedOut(t *testing.T) {
	bad, proof := miscodedTree(0)
	for _, pushed := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			relay := distantChain(5, 1)
			relay.publish(bad)
			client := overPipes(t, pinned, relay)
			client.watchSome(5, sampler.VerifyOptions{})
			time.Sleep(time.Second)
			relay.setDown(!pushed)
			relay.convict(proof)
			relay.setDown(false)
			time.Sleep(time.Millisecond)
			if got, err := client.Blobs(t.Context(), mine, 5, sampler.VerifyOptions{}); got.Verdict.Status != sampler.StatusFraud {
				t.Errorf("pushed %v: got %s, %v", pushed, got.Verdict.Status, err)
			}
		})
	}
}

func TestAWaitForFraudIsSpentOnceForEachBlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relays, h := mirrors(1)
		client, began := overPipes(t, pinned, relays...), time.Now()
		for range 3 {
			options := sampler.BlobOptions{VerifyOptions: sampler.VerifyOptions{FraudWait: 2 * time.Second}}
			if v, err := client.Blob(t.Context(), io.Discard, idOf(h, 0), options); v.Status != sampler.StatusAvailable {
				t.Errorf("got %s, %v", v.Status, err)
			}
		}
		expectTook(t, began, 2*time.Second, 2*time.Second)
	})
}

func TestWatchSaysAtOnceThatABlockIsPruned(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relays, _ := mirrors(2)
		for _, relay := range relays {
			clear(relay.trees)
			relay.keptFrom = 1
		}
		began := time.Now()
		for block, err := range overPipes(t, pinned, relays...).Watch(t.Context(), mine, 0, sampler.VerifyOptions{}) {
			if err != nil {
				t.Fatal(err)
			}
			expectReason(t, block.Verdict, "pruned")
			break
		}
		expectTook(t, began, 0, 0)
	})
}

func TestReadWaitsOnlyAShortWhileForADeadRelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		honest, dead, began := honestTree(0), newRelay(), time.Now()
		dead.down = true
		if err := overPipes(t, sampler.Config{}, dead, newRelay(honest)).Read(t.Context(), io.Discard, honest.Commitment(), sampler.ReadOptions{}); err != nil {
			t.Error(err)
		}
		expectTook(t, began, 0, time.Second)
	})
}

func TestOneCallHasOneBudget(t *testing.T) {
	const budget = 1 << 20
	data := vectors.Block(400_000)
	block := blobTree(3000, data)
	for _, withHonest := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			relays := []*testRelay{newRelay()}
			h := relays[0].publish(block)
			relays[0].setScript(func(request, honest wire.Message) wire.Message {
				if _, isHint := request.(wire.GetBlobs); isHint {
					return wire.Cells{}
				}
				return dealSingly(request, honest)
			})
			if withHonest {
				relays = append(relays, newRelay())
				relays[1].publish(block)
				relays[1].latency = 10 * time.Millisecond
			}
			v, err := overPipes(t, sampler.Config{Chain: pinned.Chain, Budget: budget}, relays...).Blob(t.Context(), io.Discard, idOf(h, 0), sampler.BlobOptions{})
			if err != nil || v.Bytes > budget+budget/20 || (v.Status == sampler.StatusAvailable) != withHonest {
				t.Errorf("with an honest relay %v: got %s (%s) for %d bytes, %v", withHonest, v.Status, v.Reason, v.Bytes, err)
			}
		})
	}
}

func TestAQueueThatMovesKeepsACallWaitingWithinABound(t *testing.T) {
	for ahead, want := range map[int]sampler.Status{8: sampler.StatusAvailable, 1000: sampler.StatusUnavailable} {
		synctest.Test(t, func(t *testing.T) {
			honest, began := honestTree(0), time.Now()
			relay := newRelay(honest)
			relay.setScript(on(func(_ wire.GetOpening, opening wire.Message) wire.Message {
				if left := ahead - int(time.Since(began)/(5*time.Second)); left > 0 {
					return wire.Refusal{Code: wire.Busy, Reason: queued.Reason(left, "the tree is being made again")}
				}
				return opening
			}))
			v := overPipes(t, sampler.Config{}, relay).expect(honest, want)
			expectTook(t, began, 40*time.Second, 6*sampler.DefaultTimeout)
			if want == sampler.StatusUnavailable {
				expectReason(t, v, "the tree is being made again")
			}
		})
	}
}
