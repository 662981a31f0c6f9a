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
		dir := t.TempDir()
		if err := os.CopyFS(dir, os.DirFS("testdata/state-v1")); err != nil {
			t.Fatal(err)
		}
		relay := frozenChain() // which does not offer the proof
		relay.publishSome(1)
		client := overPipes(t, sampler.Config{Storage: native.Dir(dir)}, relay)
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
