package sampler_test

import (
	"crypto/sha256"
	"fmt"
	"os"
	"testing"
	"testing/synctest"

	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
)

// frozenChain is what the client in testdata/state-v1 followed: an honest block,
// a convicted one, and a descendant.
func frozenChain() *testRelay {
	bad, _ := miscodedTree(1)
	relay := newRelay()
	relay.publish(honestTree(0))
	relay.publish(bad)
	relay.publish(honestTree(2))
	return relay
}

func TestVersion1StateOpens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := frozenChain() // which does not offer the proof
		relay.publishSome(1)
		client := overPipes(t, sampler.Config{Storage: thaw(t, "state-v1")}, relay)
		_ = client.follow(sampler.FollowOptions{Window: 1})()
		client.expectHeights(2, 3)
		client.expectStanding("---u")

		client.expectStops(sampler.Stop{Height: 1, Cause: sampler.StopConviction})

		// Its height is unknown, so the stop covers it.
		cells := fmt.Sprint(cellsOf(client.expect(honestTree(0), sampler.StatusUnavailable)))
		if got := fmt.Sprintf("%.8x", sha256.Sum256([]byte(cells))); got != "170de9e4bec1a366" {
			t.Errorf("the stored draw now gives other cells, with hash %s", got)
		}
		client.expect(relay.trees[relay.headers[1].Commitment], sampler.StatusFraud)
		if frauds := seen[sampler.Fraud](client); len(frauds) != 1 || frauds[0].Commitment != relay.headers[1].Commitment {
			t.Errorf("got %d stored proofs", len(frauds))
		}
	})
}

// thaw copies a frozen state, which a client may then change.
func thaw(t *testing.T, name string) native.Dir {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/"+name)); err != nil {
		t.Fatal(err)
	}
	return native.Dir(dir)
}

func TestAReleasedConvictionBecomesEvidenceThatNothingPushesOut(t *testing.T) {
	for _, name := range []string{"state-v1", "state-89cfaee"} {
		synctest.Test(t, func(t *testing.T) {
			config, dir := pinned, thaw(t, name)
			config.Storage = dir
			for range 2 {
				client := overPipes(t, config, newRelay())
				client.expectStops(sampler.Stop{Height: 1, Cause: sampler.StopConviction})
				client.Close()
				if err := os.RemoveAll(string(dir) + "/checkpoints"); err != nil {
					t.Fatal(err)
				}
			}
		})
	}
}

// rekeyedChain is what the client in testdata/state-evidence followed, under a second key
// from height 1. Block 2 was withheld, and it was shown a rival of block 4.
func rekeyedChain() *testRelay {
	relay := newRelay()
	relay.publishSome(1)
	relay.changeKey()
	relay.publishSome(1)
	relay.publish(withheldTree(0))
	relay.publishSome(2)
	return relay
}

func TestStoredEvidenceFailuresAndPassesOpen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, config := rekeyedChain(), rekeyed(pinned, 1)
		relay.publishSome(30)
		config.Storage = thaw(t, "state-evidence")
		client := overPipes(t, config, relay)
		stop := client.follow(sampler.FollowOptions{Later: config.Chain.Later})
		client.expectStops(sampler.Stop{Height: 4, Cause: sampler.StopEquivocation})
		client.expectConfirmed(1)
		_ = stop()

		// Only the stored pass holds the header at height 1.
		other := newRelay()
		other.publishSome(1)
		other.changeKey()
		other.publish(honestTree(5))
		config.Storage = thaw(t, "state-evidence")
		reloaded := overPipes(t, config, other)
		synctest.Wait()
		if stop, _ := reloaded.Stopped(); stop.Height != 1 {
			t.Errorf("got %v", stop)
		}
	})
}
