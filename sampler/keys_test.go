package sampler_test

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

var laterKey = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, ed25519.SeedSize))

// rekeyed pins a chain that laterKey signs from a height on.
func rekeyed(config sampler.Config, height int) sampler.Config {
	config.Chain, _ = verifier.ParsePin(fmt.Sprintf("%x,%x@%d", producer, laterKey.Public(), height))
	return config
}

func (r *testRelay) changeKey() { r.with(func() { r.key = laterKey }) }

func TestANewKeyLiftsTheStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		relay, state := newRelay(), rekeyed(stored(t, pinned), 3)
		relay.publishSome(1)
		relay.publish(bad)
		above := relay.publish(blobTree(1, []byte("above")))
		relay.convict(proof)
		client := overPipes(t, state, relay)
		stop := client.follow(sampler.FollowOptions{Later: state.Chain.Later})
		client.expectBlob(idOf(above, 0), sampler.StatusUnavailable, nil)
		client.expectConfirmed(0)

		relay.changeKey()
		relay.publishSome(1)
		client.expectStanding("afua") // no verdict is restored unasked
		client.expectConfirmed(3)
		client.expectBlob(idOf(above, 0), sampler.StatusAvailable, []byte("above"))
		client.expect(bad, sampler.StatusFraud)
		if got := fmt.Sprint(seen[sampler.Resumed](client), seen[sampler.Skipped](client)); got != "[{3}] [{1 2}]" {
			t.Errorf("resumed and skipped: %s", got)
		}
		_ = stop()
		client.Close()

		// A newcomer is pushed the old key's conviction before it sees the new key's head.
		for _, config := range []sampler.Config{state, rekeyed(pinned, 3)} {
			later := overPipes(t, config, relay)
			later.expectBlob(idOf(above, 0), sampler.StatusAvailable, []byte("above"))
			later.expectStops()
		}
		state.Chain = pinned.Chain
		overPipes(t, state, relay).expectStops(sampler.Stop{Height: 1, Cause: sampler.StopConviction})
	})
}

func TestAThiefOfARetiredKeyCannotSwapOrStopAnything(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, thief, state := newRelay(), newRelay(), rekeyed(stored(t, pinned), 1)
		genuine := good.publish(blobTree(1, []byte("real")))
		forged := thief.publish(blobTree(1, []byte("forged")))
		thief.publishSome(5) // of which the pin gives the old key none
		good.changeKey()
		next := good.publish(blobTree(1, []byte("next")))

		both := overPipes(t, state, good, thief)
		both.expectBlob(idOf(next, 0), sampler.StatusAvailable, []byte("next"))
		expectReason(t, both.expectBlob(idOf(genuine, 0), sampler.StatusUnavailable, nil), "ws://0/ against ws://1/")
		both.Close()

		cured := overPipes(t, state, good)
		synctest.Wait()
		good.push(wire.Equivocation{Headers: [2]core.Header{genuine, forged}})
		cured.expectBlob(idOf(genuine, 0), sampler.StatusAvailable, []byte("real"))
		cured.expectStops()

		expectReason(t, overPipes(t, state, thief).expectBlob(idOf(forged, 0), sampler.StatusUnavailable, nil), "a retired key's")
	})
}

func TestFollowLeavesABranchThatTheNewKeyGaveUp(t *testing.T) {
	for name, test := range map[string]struct {
		from int
		want string
	}{
		"below the change": {6, "do not lead to the next key's first"},
		"past the change":  {2, "the pin rejects the stored checkpoint"},
	} {
		synctest.Test(t, func(t *testing.T) {
			lost, kept, state := newRelay(), newRelay(), stored(t, pinned)
			lost.publishSome(4)
			_ = overPipes(t, state, lost).follow(sampler.FollowOptions{})()

			time.Sleep(time.Second)
			kept.publishSome(test.from)
			kept.changeKey()
			kept.publishSome(30)
			state = rekeyed(state, test.from)
			client := overPipes(t, state, kept)
			stop := client.follow(sampler.FollowOptions{Later: state.Chain.Later})
			time.Sleep(time.Minute)
			client.expectProblem(test.want)
			client.expectConfirmed(uint64(test.from + 29))
			client.expectStops()
			_ = stop()

			again := overPipes(t, state, kept)
			_ = again.follow(sampler.FollowOptions{Later: state.Chain.Later})()
			if problems := seen[sampler.Problem](again); problems != nil {
				t.Errorf("%s: the next run has %v", name, problems)
			}
		})
	}
}

func TestAnArchiveKeepsItsBranchAtADeadEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lost, kept, config := newRelay(), newRelay(), rekeyed(sampler.Config{}, 3)
		lost.publishSome(3)
		time.Sleep(time.Second)
		kept.publishSome(3)
		kept.changeKey()
		kept.publishSome(1)
		client := overPipes(t, config, kept)
		stop := client.follow(sampler.FollowOptions{Later: config.Chain.Later, Archive: true, Checkpoint: &lost.headers[2]})
		time.Sleep(time.Minute)
		client.expectHeights(2, 2)
		if problems := seen[sampler.Problem](client); !errors.Is(problems[len(problems)-1].Err, sampler.ErrDeadEnd) {
			t.Errorf("got %v", problems)
		}
		_ = stop()
	})
}

// The liar's head is a retired key's header of the very block that the new key is convicted of.
func TestARetiredKeysHeaderDoesNotHideAConvictionOfTheNewKey(t *testing.T) {
	for _, lies := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			bad, proof := miscodedTree(0)
			good, liar := newRelay(), newRelay()
			good.publishSome(2)
			good.publishUnderLaterKey(blobTree(1, []byte("first")))
			good.publishUnderLaterKey(bad)
			child := good.publishUnderLaterKey(blobTree(1, []byte("child")))
			if lies {
				liar.publish(bad)
			}
			client := overPipes(t, rekeyed(pinned, 2), liar, good)
			synctest.Wait()
			good.convict(proof)
			time.Sleep(time.Hour)
			v, err := client.Blob(t.Context(), io.Discard, idOf(child, 0), sampler.BlobOptions{})
			if _, stopped := client.Stopped(); !stopped || v.Status != sampler.StatusUnavailable {
				t.Errorf("lies %v: stopped %v, and the convicted block's child is %s, unheard %v, %v", lies, stopped, v.Status, v.Unheard, err)
			}
		})
	}
}

// The same for a new client, which gets the proof before the answer to Subscribe.
func TestARetiredKeysHeaderDoesNotHideAConvictionFromANewClient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		good, liar := newRelay(), newRelay()
		good.publishSome(2)
		first := good.publishUnderLaterKey(blobTree(1, []byte("first")))
		good.publishUnderLaterKey(bad)
		child := good.publishUnderLaterKey(blobTree(1, []byte("child")))
		good.convict(proof)
		liar.publish(bad)
		_, other := tinyFraud(0)
		liar.lowest = &wire.Proof{Header: &first, Proof: other} // its header retires the old key
		config := rekeyed(pinned, 2)
		config.Relays = []string{"ws://0", "ws://1"}
		config.Transport = slowDial{pipes{liar, good}, "ws://1", 20 * time.Millisecond}
		v, err := start(t, config).Blob(t.Context(), io.Discard, idOf(child, 0), sampler.BlobOptions{})
		if v.Status != sampler.StatusUnavailable {
			t.Errorf("the convicted block's child is %s, unheard %v, %v", v.Status, v.Unheard, err)
		}
	})
}
