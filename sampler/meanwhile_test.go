package sampler_test

// These tests change something while a call, or work ahead of one, is under way.

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/test/vectors"
)

func TestWorkAheadGivesWayToATighterDraw(t *testing.T) {
	big := blobTree(3000, []byte("mine"))
	for _, ahead := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			relay := newRelay()
			for i := range 5 {
				relay.publish(blobTree(0, append(vectors.Block(1), strconv.Itoa(i)...)))
			}
			relay.publish(big)
			client := overPipes(t, sampler.Config{Chain: pinned.Chain}, relay)
			if ahead {
				client.watchSome(5, sampler.VerifyOptions{})
			} else {
				client.expect(big, sampler.StatusAvailable)
			}
			time.Sleep(time.Second)
			// From now on it serves only the cells of the 99% draw.
			served := map[core.Cell]bool{}
			for _, request := range take[wire.GetOpening](relay) {
				for _, cell := range request.Cells {
					served[cell] = served[cell] || request.Commitment == big.Commitment()
				}
			}
			for _, cell := range lookUp(big, wire.GetBlobs{Namespace: mine}).Cells {
				served[cell] = true // and the blob's own
			}
			relay.setScript(on(func(request wire.GetOpening, _ wire.Message) wire.Message {
				return onlyServed(big, request.Cells, served)
			}))
			client.expectWith(big, sampler.VerifyOptions{Confidence: certain}, sampler.StatusUnavailable)
			v, err := client.Blob(t.Context(), io.Discard, idOf(relay.headers[5], 0), sampler.BlobOptions{})
			if v.Status != sampler.StatusUnavailable {
				t.Errorf("ahead %v: got %s at %v, %v", ahead, v.Status, v.Confidence, err)
			}
		})
	}
}

func onlyServed(tree *attack.Tree, cells []core.Cell, served map[core.Cell]bool) (m wire.Opening) {
	var held []core.Cell
	for i, cell := range cells {
		if served[cell] {
			held = append(held, cell)
		} else {
			m.Lacking = append(m.Lacking, i)
		}
	}
	m.Opening, _ = open(tree, held...)
	return m
}

// One honest relay; Follow is given a checkpoint while a read is under way.
func TestACheckpointThatIsGivenDuringAReadDoesNotFailIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		relay := newRelay()
		relay.publishSome(3)
		h := relay.publish(blobTree(1, []byte("x")))
		relay.latency = 100 * time.Millisecond
		client := overPipes(t, pinned, relay)
		time.Sleep(time.Second)
		time.AfterFunc(150*time.Millisecond, func() {
			_ = client.Follow(t.Context(), sampler.FollowOptions{Producer: producer, Checkpoint: &relay.headers[1]})
		})
		client.expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("x"))
	})
}

// No checkpoint is given. A faster relay, which is one block behind, makes Follow store its first.
func TestAFirstCheckpointDuringAReadDoesNotFailIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		good, fast := newRelay(), newRelay()
		good.publishSome(40)
		fast.publishSome(40)
		h := good.publish(blobTree(1, []byte("x")))
		good.latency = 100 * time.Millisecond
		client := overPipes(t, pinned, good, fast)
		time.Sleep(time.Second)
		time.AfterFunc(150*time.Millisecond, func() {
			_ = client.Follow(t.Context(), sampler.FollowOptions{Producer: producer})
		})
		client.expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("x"))
	})
}

// After a restart, the one relay catches up past the stored checkpoint during a read.
func TestARelayThatPassesTheCheckpointDuringAReadDoesNotFailIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		full, relay, state := newRelay(), newRelay(), stored(t, pinned)
		h := full.publish(blobTree(1, []byte("x")))
		full.publishSome(3)
		first := overPipes(t, state, full)
		_ = first.follow(sampler.FollowOptions{})()
		first.Close()
		relay.publish(blobTree(1, []byte("x")))
		relay.latency = 100 * time.Millisecond
		client := overPipes(t, state, relay)
		time.Sleep(time.Second)
		time.AfterFunc(150*time.Millisecond, func() {
			next := signed(core.Header{Height: 4, Parent: full.headers[3].Hash(), Time: full.headers[3].Time})
			relay.with(func() { relay.headers = slices.Concat(full.headers, []core.Header{*next}) })
			relay.push(headOf(relay.headers[4]))
		})
		client.expectBlob(idOf(h, 0), sampler.StatusAvailable, []byte("x"))
	})
}

type failsOnPasses struct {
	sampler.Storage
	failing *atomic.Bool
}

func (f failsOnPasses) Load(ctx context.Context, shelf sampler.Shelf, key string) ([]byte, error) {
	if f.failing.Load() && key == strings.Repeat("0", 64) {
		return nil, errors.New("too many open files")
	}
	return f.Storage.Load(ctx, shelf, key)
}

// A read of the list of passes fails at start, and storage then recovers.
func TestPassesAreRecalledAfterOneFailedRead(t *testing.T) {
	for _, fails := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			good, liar, state := newRelay(), newRelay(), stored(t, pinned)
			rival := liar.publish(blobTree(1, []byte("rival")))
			first := overPipes(t, state, good, liar)
			first.expectBlob(idOf(rival, 0), sampler.StatusAvailable, []byte("rival"))
			first.Close()
			good.publish(blobTree(1, []byte("real")))
			good.publishSome(5)
			failing := new(atomic.Bool)
			failing.Store(fails)
			state.Storage = failsOnPasses{state.Storage, failing}
			client := overPipes(t, state, good)
			synctest.Wait()
			failing.Store(false)
			time.Sleep(time.Hour)
			if _, stopped := client.Stopped(); !stopped {
				t.Errorf("fails %v: no stop, after %v", fails, seen[sampler.Problem](client))
			}
		})
	}
}

// The honest relay shows a head above the height, and above the checkpoint, before the verdict.
func TestAHeaderThatComesToBeOwedIsAwaitedPastACheckpoint(t *testing.T) {
	for _, withCheckpoint := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			good, full, liar, config := newRelay(), newRelay(), newRelay(), pinned
			good.publishSome(1)
			full.publishSome(3)
			liar.publishSome(3)
			rival := liar.publish(blobTree(1, []byte("rival")))
			full.publish(blobTree(1, []byte("real")))
			full.publishSome(3)
			if withCheckpoint {
				config.Checkpoint = &full.headers[2]
			}
			good.latency, liar.latency = 100*time.Millisecond, 100*time.Millisecond
			client := overPipes(t, config, good, liar)
			time.Sleep(time.Second)
			time.AfterFunc(150*time.Millisecond, func() {
				good.with(func() { good.headers, good.trees = full.headers, full.trees })
				good.push(headOf(full.headers[6]))
			})
			good.with(func() {
				good.trees[rival.Commitment] = liar.trees[rival.Commitment]
				full.trees[rival.Commitment] = liar.trees[rival.Commitment]
			})
			v, err := client.Blob(t.Context(), io.Discard, idOf(rival, 0), sampler.BlobOptions{})
			if v.Status != sampler.StatusUnavailable {
				t.Errorf("checkpoint %v: got %s, unheard %v, %v", withCheckpoint, v.Status, v.Unheard, err)
			}
		})
	}
}

func TestARetryDoesNotWaitOnAQuestionThatIsShed(t *testing.T) {
	for _, earlier := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			a, b := honestTree(0), honestTree(1)
			good, liar := newRelay(a, b), newRelay()
			liar.setScript(on(func(wire.GetProof, wire.Message) wire.Message { return wire.Refusal{Code: wire.Failed} }))
			client := overPipes(t, sampler.Config{}, good, liar)
			time.Sleep(time.Second)
			good.setDown(true)
			liar.setDown(true)
			client.expect(a, sampler.StatusUnreachable)
			t0 := time.Now()
			if earlier {
				client.expect(b, sampler.StatusUnreachable)
			}
			liar.setDown(false)
			time.Sleep(time.Until(t0.Add(sampler.DefaultTimeout - 500*time.Millisecond)))
			time.AfterFunc(600*time.Millisecond, func() { good.setDown(false) })
			began := time.Now()
			v, err := client.Verify(t.Context(), b.Commitment(), sampler.VerifyOptions{})
			if v.Status != sampler.StatusAvailable {
				t.Errorf("earlier %v: %s (%s) %v after %v", earlier, v.Status, v.Reason, err, time.Since(began))
			}
		})
	}
}

func TestCallsAtOneHeightDoNotPushOutAPassAtAnother(t *testing.T) {
	for _, calls := range []string{"Ab", "AbAAbAAAb"} { // A asks at height 1, and b for the bare commitment
		synctest.Test(t, func(t *testing.T) {
			relay, twice := newRelay(), blobTree(1, []byte("x"))
			relay.publishSome(1)
			low := relay.publish(twice)
			relay.publishSome(1)
			high := relay.publish(twice)
			client := overPipes(t, pinned, relay)
			client.expectBlob(idOf(high, 0), sampler.StatusAvailable, []byte("x"))
			for _, c := range calls {
				if c == 'A' {
					client.expectBlob(idOf(low, 0), sampler.StatusAvailable, []byte("x"))
				} else {
					client.expect(twice, sampler.StatusAvailable)
				}
			}
			before := len(seen[sampler.Verdict](client))
			rival := signed(core.Header{Height: 2, Parent: low.Hash()})
			relay.push(wire.Equivocation{Headers: [2]core.Header{relay.headers[2], *rival}})
			time.Sleep(time.Minute)
			if n := len(seen[sampler.Verdict](client)) - before; n != 1 {
				t.Errorf("%s: got %d take-backs, want 1", calls, n)
			}
		})
	}
}
