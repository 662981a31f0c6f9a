package sampler_test

import (
	"context"
	"crypto/ed25519"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
)

func signed(h core.Header) *core.Header {
	h.ChainID, h.Time = core.DefaultChainID, time.Now().UnixMilli()
	h.Signature = [64]byte(ed25519.Sign(producerKey, h.Signed()))
	return &h
}

// tinyFraud gives a different commitment, and its proof, for each n.
func tinyFraud(n int) (core.Hash, []byte) {
	shape, _ := core.ParseShape(64, "32:1:0,96:0:0")
	bad := attack.Miscode(append(make([]byte, 62), byte(n), byte(n>>8)), shape)
	fraud, _ := errors.AsType[*tree.FraudError](tree.Decode(context.Background(), bad.Descriptor, bad.File, tree.DecodeOptions{}))
	return bad.Commitment(), fraud.Proof
}

func TestPushesEvictNothingThatAVerdictRestsOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		relay, liar := newRelay(), newRelay()
		relay.publish(bad)
		relay.publishSome(2)
		client := overPipes(t, sampler.Config{}, relay, liar)
		defer client.follow(sampler.FollowOptions{})() //nolint:errcheck // it is the cancellation
		client.expectStanding("aaa")
		for n := range 1100 {
			commitment, proof := tinyFraud(n)
			liar.push(wire.Proof{Header: signed(core.Header{Height: 1 << 40, Commitment: commitment}), Proof: proof})
		}
		synctest.Wait()
		relay.convict(proof)
		if client.expectStanding("fuu"); len(seen[sampler.Fraud](client)) != 2 { // the real one, and the first that made a stop
			t.Errorf("kept %d convictions", len(seen[sampler.Fraud](client)))
		}
	})
}

func TestABranchThatIsAheadIsLinkedOrReported(t *testing.T) {
	for _, test := range []struct {
		ahead            int
		liarLag, goodLag time.Duration
	}{{30, 0, 100 * time.Millisecond}, {30, 0, 3 * time.Second}, {1100, 100 * time.Millisecond, 0}, {1100, 0, 3 * time.Second}} {
		synctest.Test(t, func(t *testing.T) {
			good, liar := newRelay(), newRelay()
			good.publishSome(3)
			liar.publish(honestTree(0))
			liar.publishSome(2 + test.ahead)
			good.latency, liar.latency = test.goodLag, test.liarLag
			client := overPipes(t, sampler.Config{}, liar, good)
			stop := client.follow(sampler.FollowOptions{Window: 2})
			if time.Sleep(time.Minute); len(seen[sampler.Equivocation](client)) == 0 {
				t.Errorf("%+v: no fork was reported", test)
			}
			_ = stop()
		})
	}
}

func TestAFarOffHeadDoesNotStopTheVerdicts(t *testing.T) {
	for _, fromTheStart := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			farOff := wire.Headers{Headers: []core.Header{*signed(core.Header{Height: 1 << 40})}}
			relay, liar := newRelay(), newRelay()
			relay.publishSome(1)
			if fromTheStart {
				relay.latency = 2 * time.Second
				liar.setScript(func(_, _ wire.Message) wire.Message { return farOff })
			}
			client := overPipes(t, sampler.Config{}, liar, relay)
			stop := client.follow(sampler.FollowOptions{})
			if !fromTheStart {
				relay.push(farOff)
			}
			time.Sleep(time.Minute)
			relay.publishSome(2)
			time.Sleep(time.Minute)
			client.expectStanding("aaa")
			client.expectProblem("withholds header")
			_ = stop()
		})
	}
}

func TestAConvictedRivalStopsTheChainAtItsHeight(t *testing.T) {
	for height, want := range map[uint64]string{2: "uuuu", 40: "aauu"} { // below the window, and next
		synctest.Test(t, func(t *testing.T) {
			relay := newRelay()
			relay.publishSome(40)
			client := overPipes(t, sampler.Config{}, relay)
			stop := client.follow(sampler.FollowOptions{Window: 2})
			commitment, proof := tinyFraud(0)
			relay.push(wire.Proof{Header: signed(core.Header{Height: height, Parent: relay.headers[height-1].Hash(), Commitment: commitment}), Proof: proof})
			relay.publishSome(2)
			time.Sleep(time.Minute)
			client.expectStanding(strings.Repeat("-", 38) + want)
			client.expectStops(sampler.Stop{Height: height, Cause: sampler.StopConviction})
			_ = stop()
		})
	}
}

func TestAConvictedRivalDoesNotHideARealConviction(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		relay := newRelay()
		relay.publishSome(3)
		relay.publish(bad)
		relay.publishSome(6)
		relay.convict(proof)
		// The relay takes the rival for its lowest conviction, and pushes only that.
		commitment, rivalProof := tinyFraud(0)
		relay.lowest = &wire.Proof{Header: signed(core.Header{Height: 1, Commitment: commitment}), Proof: rivalProof}
		client := overPipes(t, sampler.Config{}, relay)
		stop := client.follow(sampler.FollowOptions{Window: 2, Checkpoint: &relay.headers[1]})
		if client.expectStanding("--------uu"); len(seen[sampler.Verdict](client)) != 2 {
			t.Error("a descendant passed for a moment")
		}
		_ = stop()
	})
}

func TestADescendantBelowTheWindowIsNotAvailable(t *testing.T) {
	for _, length := range []int{30, 4200} { // within reach of the conviction, and not
		synctest.Test(t, func(t *testing.T) {
			bad, proof := miscodedTree(0)
			early, late := honestTree(1), honestTree(2)
			relay := newRelay()
			relay.publish(bad)
			relay.publish(early)
			relay.publish(late)
			relay.publishSome(length)
			client := overPipes(t, sampler.Config{}, relay)
			stop := client.follow(sampler.FollowOptions{Window: 1})
			client.expect(early, sampler.StatusAvailable)
			relay.convict(proof)
			synctest.Wait()
			overturned := func(v sampler.Verdict) bool { return v.Commitment == early.Commitment() && v.Ancestor != nil }
			if v := client.expect(late, sampler.StatusUnavailable); v.Ancestor == nil || !slices.ContainsFunc(seen[sampler.Verdict](client), overturned) {
				t.Errorf("%d blocks: got ancestor %v, or the earlier verdict stands", length, v.Ancestor)
			}
			_ = stop()
		})
	}
}

func TestARelayThatRefusesToSubscribeIsKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.publishSome(2)
		relay.setScript(on(func(wire.Subscribe, wire.Message) wire.Message { return wire.Refusal{Code: wire.Failed} }))
		client := overPipes(t, sampler.Config{}, relay)
		stop := client.follow(sampler.FollowOptions{})
		time.Sleep(time.Second)
		relay.setScript(nil)
		time.Sleep(time.Minute)
		if client.expectStanding("aa"); len(seen[sampler.Connection](client)) != 1 {
			t.Errorf("got %v", seen[sampler.Connection](client))
		}
		_ = stop()
	})
}

func TestBlocksPassedOverAreReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, state := newRelay(), sampler.Config{Storage: native.Dir(t.TempDir())}
		relay.publishSome(1)
		_ = overPipes(t, state, relay).follow(sampler.FollowOptions{})()
		relay.publishSome(20)
		client := overPipes(t, state, relay)
		_ = client.follow(sampler.FollowOptions{})()
		if got := seen[sampler.Skipped](client); !slices.Equal(got, []sampler.Skipped{{From: 1, To: 4}}) {
			t.Errorf("got %v", got)
		}
	})
}

func TestConfirmedStopsBelowTheFirstBlockThatIsNotAvailable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(1)
		relay := newRelay()
		client := overPipes(t, sampler.Config{Confidence: certain}, relay)
		defer client.follow(sampler.FollowOptions{Window: 2})() //nolint:errcheck // it is the cancellation
		expect := func(want uint64) {
			t.Helper()
			time.Sleep(time.Minute)
			events := seen[sampler.Confirmed](client)
			if got, ok := client.Confirmed(); !ok || got != want || events[len(events)-1].Height != want {
				t.Errorf("got %d, %v and %v; want %d", got, ok, events, want)
			}
		}
		relay.publishSome(1)
		relay.publish(bad)
		expect(1)
		h := relay.publish(withheldTree(0))
		relay.publishSome(5)
		expect(1)
		relay.with(func() { relay.trees[h.Commitment] = honestTree(0) })
		expect(7)
		relay.convict(proof)
		expect(0)
	})
}

func TestADescendantStaysOverturnedOnceFollowHasEnded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		relay := newRelay()
		relay.publish(bad)
		relay.publishSome(1)
		client := overPipes(t, sampler.Config{}, relay)
		stop := client.follow(sampler.FollowOptions{})
		relay.convict(proof)
		client.expectStanding("fu")
		_ = stop()
		before := len(seen[sampler.Verdict](client))
		_, unrelated := tinyFraud(0)
		if _, _ = client.CheckProof(unrelated); len(seen[sampler.Verdict](client)) != before {
			t.Errorf("then got %+v", seen[sampler.Verdict](client)[before:])
		}
	})
}
