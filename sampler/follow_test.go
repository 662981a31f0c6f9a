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
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/sampler/native"
)

var (
	producerKey = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	producer    = [32]byte(producerKey.Public().(ed25519.PublicKey))
)

// publishAt signs a tree as the next block, and announces it.
func (r *testRelay) publishAt(tree *attack.Tree, at time.Time) (h core.Header) {
	r.with(func() {
		h = core.Header{ChainID: core.DefaultChainID, Height: uint64(len(r.headers)), Time: at.UnixMilli(), Commitment: tree.Commitment()}
		if h.Height > 0 {
			h.Parent = r.headers[h.Height-1].Hash()
		}
		key := producerKey
		if r.key != nil {
			key = r.key
		}
		h.Signature = [64]byte(ed25519.Sign(key, h.Signed()))
		r.headers, r.trees[h.Commitment] = append(r.headers, h), tree
	})
	r.push(wire.Headers{Headers: []core.Header{h}})
	return h
}

func (r *testRelay) publish(tree *attack.Tree) core.Header { return r.publishAt(tree, time.Now()) }

// publishSome adds small honest blocks, each named by its height.
func (r *testRelay) publishSome(count int) {
	shape, _ := core.ParseShape(2, "32:0:0")
	for range count {
		height := len(r.headers)
		r.publish(attack.Encode([]byte{byte(height), byte(height >> 8)}, shape, attack.Faults{}))
	}
}

// follow runs Follow until it is idle, and returns a function that ends it.
func (c *testClient) follow(options sampler.FollowOptions) (stop func() error) {
	if options.Producer == [32]byte{} {
		options.Producer = producer
	}
	ctx, cancel := context.WithCancel(c.t.Context())
	result := make(chan error, 1)
	go func() { result <- c.Follow(ctx, options) }()
	synctest.Wait()
	return func() error { cancel(); return <-result }
}

func (c *testClient) expectHeights(first, last uint64) {
	c.t.Helper()
	synctest.Wait()
	var got, want []uint64
	for _, h := range seen[sampler.Header](c) {
		got = append(got, h.Height)
	}
	for height := first; height <= last; height++ {
		want = append(want, height)
	}
	if !slices.Equal(got, want) {
		c.t.Errorf("got headers %v, want %d to %d", got, first, last)
	}
}

// standing gives the initial of each height's last verdict, or a dash.
func (c *testClient) standing(blocks int) string {
	synctest.Wait()
	letters := []byte(strings.Repeat("-", blocks))
	for _, v := range seen[sampler.Verdict](c) {
		letters[v.Header.Height] = v.Status[0]
	}
	return string(letters)
}

func (c *testClient) expectStanding(want string) {
	c.t.Helper()
	if got := c.standing(len(want)); got != want {
		c.t.Errorf("the verdicts are %s, want %s", got, want)
	}
}

func TestFollowStartsAtTheHeadAndFillsGaps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.publishSome(6)
		client := overPipes(t, sampler.Config{}, relay)
		stop := client.follow(sampler.FollowOptions{Window: 3})
		relay.publishSome(1)
		client.expectStanding("---aaaa")

		relay.setDown(true)
		relay.publishSome(600)
		relay.setDown(false)
		time.Sleep(time.Second)
		client.expectHeights(3, 606)
		client.expectStanding("---aaaa" + strings.Repeat("-", 597) + "aaa")
		if err := stop(); !errors.Is(err, context.Canceled) || seen[sampler.Problem](client) != nil {
			t.Errorf("got %v and %v", err, seen[sampler.Problem](client))
		}
	})
}

func TestFollowGoesOnFromItsCheckpoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, state := newRelay(), sampler.Config{Storage: native.Dir(t.TempDir())}
		first := overPipes(t, state, relay)
		stop := first.follow(sampler.FollowOptions{Window: 2})
		relay.publishSome(1)
		first.expectStanding("a")
		_ = stop()

		relay.publishSome(5)
		second := overPipes(t, state, relay)
		_ = second.follow(sampler.FollowOptions{Window: 2})()
		second.expectHeights(0, 5)

		relay.takeCells()
		third := overPipes(t, state, relay)
		_ = third.follow(sampler.FollowOptions{Window: 2})()
		if third.expectStanding("----aa"); relay.takeCells() != nil {
			t.Error("blocks that had passed were sampled again")
		}

		given, archive := overPipes(t, sampler.Config{}, relay), overPipes(t, sampler.Config{}, relay)
		_ = given.follow(sampler.FollowOptions{Window: 1, Checkpoint: &relay.headers[2]})()
		given.expectHeights(2, 5)
		_ = archive.follow(sampler.FollowOptions{Window: 1, Archive: true})()
		archive.expectHeights(0, 5)
		archive.expectStanding("------")
	})
}

func TestDescendantsOfAConvictedBlockAreNotGood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		relay, state := newRelay(), sampler.Config{Storage: native.Dir(t.TempDir())}
		relay.publishSome(1)
		relay.publish(bad)
		relay.publishSome(2)
		client := overPipes(t, state, relay)
		stop := client.follow(sampler.FollowOptions{})
		client.expectStanding("aaaa")
		relay.convict(proof)
		relay.publishSome(1)
		client.expectStanding("afuuu")
		if v, _ := client.Verify(t.Context(), relay.headers[3].Commitment, sampler.VerifyOptions{}); v.Ancestor == nil || v.Ancestor.Height != 1 {
			t.Errorf("got %+v", v)
		}
		_ = stop()

		// The convicted block is below the newcomer's window.
		newcomer := overPipes(t, sampler.Config{}, relay)
		_ = newcomer.follow(sampler.FollowOptions{Window: 2})()
		if newcomer.expectStanding("---uu"); len(seen[sampler.Verdict](newcomer)) != 2 {
			t.Error("a descendant passed for a moment")
		}

		relay.with(func() { clear(relay.proofs) })
		restarted := overPipes(t, state, relay)
		_ = restarted.follow(sampler.FollowOptions{Window: 2})()
		restarted.expectStanding("---uu")
	})
}

func TestAWithheldBlockIsRetriedWithinTheWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		h := relay.publish(withheldTree(0))
		client := overPipes(t, sampler.Config{Confidence: certain}, relay)
		defer client.follow(sampler.FollowOptions{})() //nolint:errcheck // it is the cancellation
		time.Sleep(10 * time.Second)
		client.expectStanding("u")
		relay.with(func() { relay.trees[h.Commitment] = honestTree(0) })
		time.Sleep(time.Minute)
		if client.expectStanding("a"); len(seen[sampler.Verdict](client)) != 2 {
			t.Error("an unchanged verdict was repeated")
		}
	})
}

func TestEquivocation(t *testing.T) {
	// The second branch parts at height 2, and is shown in each of these ways.
	for name, show := range map[string]func(a, b *testRelay){
		"at the same height": func(_, b *testRelay) { b.setDown(false) },
		"by its child":       func(_, b *testRelay) { b.publishSome(2); b.setDown(false) },
		"as evidence":        func(a, b *testRelay) { a.push(wire.Equivocation{Headers: [2]core.Header{b.headers[2], a.headers[2]}}) },
	} {
		synctest.Test(t, func(t *testing.T) {
			a, b := newRelay(), newRelay()
			a.publishSome(3)
			b.publishSome(2)
			b.publish(honestTree(0))
			b.setDown(true)
			client := overPipes(t, sampler.Config{}, a, b)
			stop := client.follow(sampler.FollowOptions{})
			time.Sleep(2 * time.Second)
			a.push(wire.Equivocation{Headers: [2]core.Header{a.headers[1], a.headers[1]}})
			show(a, b)
			time.Sleep(time.Minute)
			if got := seen[sampler.Equivocation](client); len(got) != 1 || got[0].Headers != [2]core.Header{a.headers[2], b.headers[2]} {
				t.Errorf("%s: got %v", name, got)
			}
			client.expectHeights(0, 2)
			client.expectProblem("forged evidence")
			_ = stop()
		})
	}
}

func TestAForkIsSeenWhicheverRelayIsHeardFirst(t *testing.T) {
	rival := honestTree(0)
	for range 100 {
		synctest.Test(t, func(t *testing.T) {
			a, b := newRelay(), newRelay()
			a.publishSome(2)
			b.publish(rival)
			client := overPipes(t, sampler.Config{}, a, b)
			stop := client.follow(sampler.FollowOptions{})
			time.Sleep(time.Minute)
			if got := seen[sampler.Equivocation](client); len(got) != 1 {
				t.Errorf("got %d equivocations", len(got))
			}
			client.expectProblem("another branch")
			_ = stop()
		})
	}
}

func TestOnlyThePinnedProducerIsFollowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, liar := newRelay(), newRelay()
		relay.publishSome(2)
		for want, options := range map[string]sampler.FollowOptions{
			"not signed by the producer":   {Producer: [32]byte{1}},
			"got chain id pcmt, want test": {ChainID: "test"},
			"unusable checkpoint":          {Checkpoint: &core.Header{ChainID: "pcmt"}},
		} {
			if err := overPipes(t, sampler.Config{}, relay).follow(options)(); !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}

		client := overPipes(t, sampler.Config{}, liar, relay)
		stop := client.follow(sampler.FollowOptions{})
		liar.push(wire.Headers{Headers: []core.Header{{ChainID: "pcmt", Height: 2, Parent: relay.headers[1].Hash()}}})
		client.expectHeights(0, 1)
		client.expectProblem("of another chain")
		_ = stop()
	})
}

func TestARelayThatReplaysAnOldHeadDoesNotSetTheStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		current, old := newRelay(), newRelay()
		old.publish(honestTree(0))
		current.publish(honestTree(0))
		time.Sleep(2 * time.Hour)
		current.publishSome(4999)
		current.latency = 2 * time.Second
		client := overPipes(t, sampler.Config{}, old, current)
		stop := client.follow(sampler.FollowOptions{Window: 2})
		time.Sleep(5 * time.Second)
		client.expectHeights(4998, 4999)
		client.expectProblem("its newest header is 2h0m0s old")
		_ = stop()
	})
}

func TestClockSkewIsNamedAndOutwaited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.publishAt(honestTree(0), time.Now().Add(time.Minute))
		relay.publishAt(honestTree(1), time.Now().Add(10*time.Minute))
		client := overPipes(t, sampler.Config{}, relay)
		stop := client.follow(sampler.FollowOptions{})
		client.expectHeights(0, 0)
		client.expectProblem("header 1 is dated 10m0s ahead, past the tolerance of 2m0s: this machine's clock is slow")
		time.Sleep(9 * time.Minute)
		client.expectHeights(0, 1)
		_ = stop()
	})
}

func TestStaleCheckpointsAndHeadsAreNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const month = 30 * 24 * time.Hour
		relay, behind, state := newRelay(), newRelay(), sampler.Config{Storage: native.Dir(t.TempDir())}
		old := relay.publishAt(honestTree(0), time.Now().Add(-month))
		behind.publishAt(honestTree(0), time.Now().Add(-month))
		first := overPipes(t, state, relay)
		_ = first.follow(sampler.FollowOptions{})()
		first.expectProblem("newest header is 720h0m0s old")

		relay.publishSome(5)
		stored := overPipes(t, state, relay)
		_ = stored.follow(sampler.FollowOptions{Window: 1})()
		stored.expectProblem("720h0m0s older than the head, past the limit of 336h0m0s: starting from the head")
		stored.expectHeights(5, 5)

		if err := overPipes(t, sampler.Config{}, relay).follow(sampler.FollowOptions{Checkpoint: &old})(); !strings.Contains(err.Error(), "give a newer one") {
			t.Errorf("got %v", err)
		}
		ahead := overPipes(t, state, behind)
		_ = ahead.follow(sampler.FollowOptions{})()
		ahead.expectProblem("below the checkpoint at 5")
	})
}

func TestAConvictionOnAnotherBranchStopsThisOneToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, proof := miscodedTree(0)
		relay, rival := newRelay(), newRelay()
		relay.publishSome(3)
		rival.publishSome(1)
		header := rival.publish(bad)
		client := overPipes(t, sampler.Config{}, relay)
		stop := client.follow(sampler.FollowOptions{})
		relay.push(wire.Proof{Header: &header, Proof: proof})
		if client.expectStanding("auu"); len(seen[sampler.Equivocation](client)) != 1 {
			t.Error("the rival header was not reported")
		}
		_ = stop()
	})
}

func TestOpeningsAreHandedOverWithTheirHeader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay, watcher := newRelay(), newRelay()
		header := relay.publish(honestTree(0))
		_ = overPipes(t, sampler.Config{}, relay, watcher).follow(sampler.FollowOptions{})()
		if puts := take[wire.PutOpening](watcher); len(puts) == 0 || puts[0].Header == nil || *puts[0].Header != header {
			t.Errorf("got %d openings, or no header", len(puts))
		}
	})
}
