package sampler_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

func TestCellsAreSpreadOverHonestRelays(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		honest := honestTree(0)
		a, b := newRelay(honest), newRelay(honest)
		client := overPipes(t, sampler.Config{}, a, b)
		synctest.Wait()
		client.expect(honest, sampler.StatusAvailable)
		fromA, fromB := a.takeCells(), b.takeCells()
		if len(fromA) < 20 || len(fromB) < 20 || slices.ContainsFunc(fromA, func(c core.Cell) bool { return slices.Contains(fromB, c) }) {
			t.Errorf("asked for %d and %d cells, or for some twice", len(fromA), len(fromB))
		}
		if len(take[wire.GetProof](a)) != 1 || len(take[wire.GetProof](b)) != 1 || take[wire.PutOpening](a) != nil {
			t.Error("each relay should be asked for a proof once, and handed nothing")
		}
	})
}

func TestWhatOneRelayLacksComesFromAnother(t *testing.T) {
	halves := [2]*attack.Tree{honestTree(0), honestTree(0)}
	g := blockShape.Layer(0)
	for i := range g.Stored * g.Fragments() {
		halves[i%2].Withhold([]core.Cell{{Node: i / g.Fragments(), Fragment: i % g.Fragments()}})
	}
	overSockets(t, sampler.Config{}, newRelay(halves[0]), newRelay(halves[1])).expect(halves[0], sampler.StatusAvailable)
}

// misbehaviours turn a relay that has every tree, and hides every proof, worse.
var misbehaviours = []func(*testRelay){
	func(*testRelay) {},
	func(r *testRelay) { r.setScript(silence) },
	func(r *testRelay) { r.setDown(true) },
	func(r *testRelay) { r.setScript(on(func(wire.GetOpening, wire.Message) wire.Message { return nil })) },
	func(r *testRelay) { r.setScript(func(_, _ wire.Message) wire.Message { return wire.NotFound{} }) },
	func(r *testRelay) {
		r.setScript(func(_, _ wire.Message) wire.Message { return wire.Refusal{Code: wire.Busy} })
	},
	func(r *testRelay) {
		r.setScript(on(func(wire.GetOpening, wire.Message) wire.Message { return wire.Opening{Opening: []byte("garbage")} }))
	},
	func(r *testRelay) { // drips one cell at a time
		r.latency = 900 * time.Millisecond
		r.setScript(on(func(request wire.GetOpening, honest wire.Message) wire.Message {
			if len(request.Cells) > 1 {
				return wire.Refusal{Code: wire.TooLarge}
			}
			return honest
		}))
	},
	func(r *testRelay) { // floods until it is dropped
		r.setScript(func(_, _ wire.Message) wire.Message {
			for r.push(wire.Descriptor{Descriptor: make([]byte, 1<<18)}) {
				continue
			}
			return nil
		})
	},
}

func TestOneHonestRelayIsEnough(t *testing.T) {
	honest, withheld := honestTree(0), withheldTree(1)
	bad, proof := miscodedTree(2)
	random := rand.New(rand.NewPCG(5, 6))
	for round := range 2 * len(misbehaviours) {
		synctest.Test(t, func(t *testing.T) {
			good := newRelay(honest, withheld)
			good.latency = 2 * time.Second // the slowest to tell the truth
			good.convict(proof)
			relays := []*testRelay{good}
			for _, i := range []int{round % len(misbehaviours), random.IntN(len(misbehaviours)), random.IntN(len(misbehaviours))} {
				relays = append(relays, newRelay(honest, withheld, bad))
				misbehaviours[i](relays[len(relays)-1])
			}
			random.Shuffle(len(relays), func(i, j int) { relays[i], relays[j] = relays[j], relays[i] })

			client := overPipes(t, sampler.Config{Confidence: certain}, relays...)
			for _, test := range []struct {
				tree *attack.Tree
				want sampler.Status
			}{{honest, sampler.StatusAvailable}, {withheld, sampler.StatusUnavailable}, {bad, sampler.StatusFraud}} {
				began := time.Now()
				if client.expect(test.tree, test.want); time.Since(began) > sampler.DefaultTimeout {
					t.Errorf("round %d: %s took %v", round, test.want, time.Since(began))
				}
			}
		})
	}
}

func TestAStallingRelayCostsOneTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		honest, staller := honestTree(0), newRelay()
		staller.setScript(silence)
		client := overPipes(t, sampler.Config{}, staller, newRelay(honest))
		for _, want := range []time.Duration{sampler.DefaultTimeout, time.Second, 0, 0} {
			began := time.Now()
			if client.expect(honest, sampler.StatusAvailable); time.Since(began) != want {
				t.Errorf("took %v, want %v", time.Since(began), want)
			}
			synctest.Wait()
		}
		overPipes(t, sampler.Config{}, staller).expect(honest, sampler.StatusUnreachable)
	})
}

func TestVerifiedOpeningsGoToRelaysThatLackTheBlock(t *testing.T) {
	withheld, watcher := withheldTree(0), newRelay()
	v := overSockets(t, sampler.Config{Confidence: certain}, newRelay(withheld), watcher).expect(withheld, sampler.StatusUnavailable)
	var handed []core.Cell
	for _, put := range take[wire.PutOpening](watcher) {
		descriptor, err := verifier.Descriptor(put.Commitment, put.Descriptor)
		if err != nil {
			t.Fatal(err)
		}
		selection, _ := descriptor.Shape.Select(put.Cells)
		if _, err := verifier.Opening(descriptor.Root, selection, put.Opening); err != nil {
			t.Error(err)
		}
		handed = append(handed, put.Cells...)
	}
	for _, s := range v.Samples {
		if s.Opened != slices.Contains(handed, s.Cell) {
			t.Errorf("%+v: handed over = %v", s, !s.Opened)
		}
	}
}

func TestARelayThatOnceStalledIsHeardAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, firstProof := miscodedTree(1)
		second, secondProof := miscodedTree(2)
		slow := newRelay()
		slow.convict(firstProof)
		slow.convict(secondProof)
		slow.setScript(silence)
		client := overPipes(t, sampler.Config{}, slow, newRelay(honestTree(0), first, second))
		client.expect(honestTree(0), sampler.StatusAvailable)
		synctest.Wait()

		slow.with(func() { slow.script, slow.latency = nil, 2*time.Second })
		client.expect(first, sampler.StatusAvailable)
		if late := await[sampler.Fraud](client, 1)[0]; late.Commitment != first.Commitment() {
			t.Errorf("convicted %v", late.Commitment)
		}
		time.Sleep(2 * sampler.DefaultTimeout) // by when it has answered the question that it ignored
		client.expect(second, sampler.StatusFraud)
	})
}

func TestALiarCannotClogTheLineToAnotherRelay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		honest := honestTree(0)
		liar, watcher := newRelay(honest), newRelay()
		liar.setScript(dealSingly)
		watcher.setScript(on(func(wire.PutOpening, wire.Message) wire.Message { return wire.NotFound{} }))
		overPipes(t, sampler.Config{}, liar, watcher).expect(honest, sampler.StatusAvailable)
		if puts := take[wire.PutOpening](watcher); len(puts) != 1 {
			t.Errorf("sent %d openings to a relay that declined the first", len(puts))
		}
	})
}

func TestHangingUpOnCellsIsWithholding(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		honest := honestTree(0)
		relay := newRelay(honest)
		relay.setScript(on(func(wire.GetOpening, wire.Message) wire.Message {
			time.Sleep(time.Millisecond)
			relay.with(func() {
				for p := range relay.peers {
					p.conn.Close()
				}
			})
			return nil
		}))
		overPipes(t, sampler.Config{}, relay).expect(honest, sampler.StatusUnavailable)
	})
}
