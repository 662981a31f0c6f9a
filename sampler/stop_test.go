package sampler_test

import (
	"errors"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
)

// expectStops compares the heights and causes of the Stop events so far.
func (c *testClient) expectStops(want ...sampler.Stop) {
	c.t.Helper()
	synctest.Wait()
	got := seen[sampler.Stop](c)
	if !slices.EqualFunc(got, want, func(a, b sampler.Stop) bool { return a.Height == b.Height && a.Cause == b.Cause }) {
		c.t.Errorf("got stops %v, want %v", got, want)
	}
}

func (c *testClient) expectConfirmed(want uint64) {
	c.t.Helper()
	synctest.Wait()
	if got, ok := c.Confirmed(); !ok || got != want {
		c.t.Errorf("confirmed is %d (%v), want %d", got, ok, want)
	}
}

func stored(t *testing.T, config sampler.Config) sampler.Config {
	config.Storage = native.Dir(t.TempDir())
	return config
}

func TestARivalStopsTheChainHoweverTheRealHeaderIsDatedOrDelayed(t *testing.T) {
	for _, misdating := range []time.Duration{0, 365 * 24 * time.Hour} {
		synctest.Test(t, func(t *testing.T) {
			good, liar := newRelay(), newRelay()
			below := good.publish(blobTree(1, []byte("below")))
			liar.publish(blobTree(1, []byte("below")))
			good.publishAt(blobTree(1, []byte("real")), time.Now().Add(misdating))
			rival := liar.publish(blobTree(1, []byte("rival")))
			good.latency = 20 * time.Millisecond

			state := stored(t, pinned)
			client := overPipes(t, state, liar, good)
			if v := client.expectBlob(idOf(rival, 0), sampler.StatusUnavailable, nil); v.Stop == nil || v.Ancestor != nil {
				t.Errorf("got stop %v and ancestor %v", v.Stop, v.Ancestor)
			}
			client.expectStops(sampler.Stop{Height: 1, Cause: sampler.StopEquivocation})
			client.expectBlob(idOf(below, 0), sampler.StatusAvailable, []byte("below"))
			client.Close()

			overPipes(t, state, liar).expectBlob(idOf(rival, 0), sampler.StatusUnavailable, nil)
		})
	}
}

func TestAStopReachesEveryClientOnTheStorage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, liar := newRelay(), newRelay()
		good.publishSome(1)
		rival := liar.publish(blobTree(1, []byte("rival")))
		state := stored(t, pinned)
		fooled := overPipes(t, state, liar)
		fooled.expectBlob(idOf(rival, 0), sampler.StatusAvailable, []byte("rival"))

		wise := overPipes(t, state, good, liar)
		wise.expectStops(sampler.Stop{Height: 0, Cause: sampler.StopEquivocation})
		fooled.expectBlob(idOf(rival, 0), sampler.StatusUnavailable, nil)
	})
}

func TestAPassIsComparedAgainAfterAReload(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, liar := newRelay(), newRelay()
		rival := liar.publish(blobTree(1, []byte("rival")))
		state := stored(t, pinned)
		first := overPipes(t, state, good, liar)
		first.expectBlob(idOf(rival, 0), sampler.StatusAvailable, []byte("rival"))
		first.Close()

		good.publishSome(10)
		overPipes(t, state, good).expectStops(sampler.Stop{Height: 0, Cause: sampler.StopEquivocation})
	})
}

func TestAHeaderThatDoesNotLinkStopsTheChain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, liar := newRelay(), newRelay()
		good.publishSome(3)
		client := overPipes(t, pinned, good, liar)
		synctest.Wait()
		liar.push(wire.Headers{Headers: []core.Header{*signed(core.Header{Height: 3})}})
		client.expectStops(sampler.Stop{Height: 3, Cause: sampler.StopBrokenLink})
	})
}

func TestOnlyBlocksFromTheLowestStopUpAreTakenBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		relay := newRelay()
		relay.publishSome(2)
		relay.publish(bad)
		relay.publishSome(1)
		relay.publish(relay.trees[relay.headers[0].Commitment]) // block 0, signed again
		client := overPipes(t, pinned, relay)
		defer client.follow(sampler.FollowOptions{})() //nolint:errcheck // it is the cancellation
		relay.convict(proof)
		client.expectStanding("aafuu")
		client.expect(relay.trees[relay.headers[0].Commitment], sampler.StatusAvailable)
		client.expectConfirmed(1)

		relay.push(wire.Equivocation{Headers: [2]core.Header{relay.headers[1], *signed(core.Header{Height: 1, Parent: relay.headers[0].Hash()})}})
		client.expectStanding("aufuu")
		client.expectStops(sampler.Stop{Height: 2, Cause: sampler.StopConviction}, sampler.Stop{Height: 1, Cause: sampler.StopEquivocation})
		if stop, ok := client.Stopped(); !ok || stop.String() != "the producer signed two headers for height 1" {
			t.Errorf("got %v, %v", stop, ok)
		}
	})
}

func TestAProducerThatBeganAgainIsAstray(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		before, after := newRelay(), newRelay()
		before.publishSome(6)
		time.Sleep(time.Minute)
		h := after.publish(blobTree(1, []byte("lost")))
		config := pinned
		config.Checkpoint = &before.headers[5]
		client := overPipes(t, config, after)
		client.expectBlob(idOf(h, 0), sampler.StatusUnavailable, nil)
		if _, err := client.Head(t.Context()); !errors.Is(err, sampler.ErrAstray) {
			t.Errorf("Head gives %v", err)
		}
		client.expectProblem("contradicts the checkpoint")
	})
}

func TestConfirmedStaysBelowAFailedBlockThroughARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, state := newRelay(), stored(t, sampler.Config{Confidence: certain})
		relay.publishSome(3)
		withheld := relay.publish(withheldTree(0))
		relay.publishSome(2)
		first := overPipes(t, state, relay)
		stop := first.follow(sampler.FollowOptions{})
		first.expectConfirmed(2)
		_ = stop()

		relay.publishSome(18)
		second := overPipes(t, state, relay)
		stop = second.follow(sampler.FollowOptions{})
		time.Sleep(time.Minute)
		second.expectConfirmed(2)
		relay.with(func() { relay.trees[withheld.Commitment] = honestTree(0) })
		time.Sleep(time.Minute)
		second.expectConfirmed(23)
		_ = stop()

		relay.with(func() { delete(relay.trees, withheld.Commitment) })
		third := overPipes(t, state, relay)
		stop = third.follow(sampler.FollowOptions{})
		third.expectConfirmed(23)
		_ = stop()
	})
}

func TestAnUnknownHeightTakesAFreshReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.publishSome(1)
		client := overPipes(t, pinned, relay)
		synctest.Wait()
		relay.with(func() {
			for p := range relay.peers {
				p.subscribed = false // as if the push were still on its way
			}
		})
		h := relay.publish(blobTree(1, []byte("new")))
		client.expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("new"))
		h.Height++
		if _, err := client.Blob(t.Context(), io.Discard, idOf(h, 0), sampler.BlobOptions{}); !errors.Is(err, sampler.ErrNotFound) {
			t.Errorf("got %v", err)
		}
	})
}
