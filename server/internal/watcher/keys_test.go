package watcher_test

import (
	"crypto/ed25519"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/watcher"
	rt "github.com/pcmt/pcmt/test/relaytest"
	"github.com/pcmt/pcmt/verifier"
)

var newKey, _ = rt.Key(2)

// changingAt is the pin of a chain that goes from key to newKey.
func changingAt(height uint64) verifier.Chain {
	return rt.Must(verifier.ParsePin(fmt.Sprintf("%s,%s@%d", rt.Public(key), rt.Public(newKey), height)))
}

// produceChangingAt signs an empty block at that height, as soon as it is next.
func produceChangingAt(t *testing.T, height uint64) *rig {
	return start(t, node.Config{Key: key, MoreKeys: []ed25519.PrivateKey{newKey}, Pin: changingAt(height)})
}

func followingPin(pin verifier.Chain, relays ...string) node.Config {
	config := following(relays...)
	config.Watch.Chain = pin
	return config
}

func signedBy(signer ed25519.PrivateKey, height uint64, tree *attack.Tree) wire.PutOpening {
	put := openingOf(tree)
	put.Header = new(rt.Sign(signer, core.Header{Height: height, Commitment: tree.Commitment()}))
	return put
}

// convict hands over a miscoded block's header, and then its proof.
func (r *rig) convict(signer ed25519.PrivateKey, height uint64, bad *attack.Tree) {
	r.t.Helper()
	peer := rt.Dial(r.t, r.url)
	rt.As[wire.Done](r.t, peer.Ask(signedBy(signer, height, bad)))
	rt.As[wire.Done](r.t, peer.Ask(wire.PutProof{Proof: rt.ProofAgainst(r.t, bad)}))
	r.await(bad, watcher.Convicted)
}

// evidenceIn names the proofs and equivocations among pushes, with their heights.
func evidenceIn(pushes []wire.Message) string {
	var names []string
	for _, push := range pushes {
		switch m := push.(type) {
		case wire.Proof:
			if m.Header != nil {
				names = append(names, fmt.Sprint("proof@", m.Header.Height))
			}
		case wire.Equivocation:
			names = append(names, fmt.Sprint("fork@", m.Headers[0].Height))
		}
	}
	return strings.Join(names, " ")
}

func (r *rig) evidenceForANewSubscriber() string {
	peer := rt.Dial(r.t, r.url)
	defer peer.Close()
	rt.As[wire.Headers](r.t, peer.Ask(wire.Subscribe{}))
	return evidenceIn(peer.Pushes)
}

func TestEachKeysLowestEvidenceIsPushedThroughRestarts(t *testing.T) {
	t.Parallel()
	p := produceChangingAt(t, 3)
	p.add(rt.Honest(1))
	p.add(rt.Honest(2))
	config := followingPin(changingAt(3), p.url)
	config.Store = t.TempDir()
	w := start(t, config)
	w.awaitLength(2)
	subscriber := rt.Dial(t, w.url)
	subscriber.Ask(wire.Subscribe{})
	w.convict(key, 1, rt.Miscoded(3))
	w.convict(key, 0, rt.Miscoded(4))

	p.add(rt.Honest(5))
	p.add(rt.Honest(6))
	w.awaitLength(5)
	w.convict(newKey, 4, rt.Miscoded(7))
	w.convict(newKey, 3, rt.Miscoded(8))
	subscriber.Ask(wire.GetKept{})
	rt.Equal(t, evidenceIn(subscriber.Pushes), "fork@1 proof@1 fork@0 proof@0 fork@4 proof@4 fork@3 proof@3")

	const lowest = "proof@0 fork@0 proof@3 fork@3"
	rt.Equal(t, w.evidenceForANewSubscriber(), lowest)
	rt.Check(t, w.Close())
	w = start(t, config)
	rt.Equal(t, w.evidenceForANewSubscriber(), lowest)
	rt.Check(t, w.Close())
	rt.Equal(t, start(t, node.Config{Store: config.Store}).evidenceForANewSubscriber(), lowest)
}

func TestAConvictedBlockCountsAgainstEveryKeyThatSignsIt(t *testing.T) {
	t.Parallel()
	for _, provenFirst := range []bool{true, false} {
		upstream, bad := start(t, node.Config{}), rt.Miscoded(1)
		first := rt.Sign(key, core.Header{Commitment: bad.Commitment()})
		again := rt.Sign(newKey, core.Header{Height: 1, Parent: first.Hash(), Commitment: bad.Commitment()})
		w := start(t, followingPin(changingAt(1), upstream.url))
		prove := func() {
			rt.As[wire.Done](t, rt.Dial(t, w.url).Ask(wire.PutProof{Proof: rt.ProofAgainst(t, bad)}))
		}
		rt.Check(t, upstream.AddHeader(t.Context(), first))
		w.awaitLength(1)
		if provenFirst {
			prove()
		}
		rt.Check(t, upstream.AddHeader(t.Context(), again))
		w.awaitLength(2)
		prove()
		rt.Equal(t, w.evidenceForANewSubscriber(), "proof@0 proof@1")
	}
}

func TestALowerHeaderOfAConvictedBlockIsPushed(t *testing.T) {
	t.Parallel()
	w, bad := start(t, following(produce(t).url)), rt.Miscoded(1)
	w.convict(key, 9, bad)
	peer := rt.Dial(t, w.url)
	for _, height := range []uint64{12, 4, 4, 6} {
		rt.As[wire.NotFound](t, peer.Ask(signedBy(key, height, bad)))
	}
	rt.Equal(t, evidenceIn(peer.Pushes), "proof@4")
	rt.Equal(t, w.evidenceForANewSubscriber(), "proof@4")
}

func TestAHeaderIsStillComparedOnceItsBlockIsDecoded(t *testing.T) {
	t.Parallel()
	p := produce(t)
	w := start(t, following(p.url))
	for height := range uint64(2) {
		shown := rt.Honest(int(height))
		rt.As[wire.Done](t, rt.Dial(t, w.url).Ask(signedBy(key, height, shown)))
		w.handOver(shown)
		w.await(shown, watcher.Decoded)
	}
	rt.Equal(t, w.evidenceForANewSubscriber(), "")

	rt.As[wire.Done](t, rt.Dial(t, w.url).Ask(signedBy(key, 1, rt.Honest(7))))
	rt.Equal(t, w.evidenceForANewSubscriber(), "fork@1")
	p.add(rt.Honest(8))
	w.awaitLength(1)
	rt.Equal(t, w.evidenceForANewSubscriber(), "fork@0")
}

func TestARetiredKeyMakesNoWork(t *testing.T) {
	t.Parallel()
	p := produceChangingAt(t, 2)
	p.add(rt.Honest(1))
	w := start(t, followingPin(changingAt(2), p.url))
	w.awaitLength(1)
	peer := rt.Dial(t, w.url)
	rt.As[wire.Done](t, peer.Ask(signedBy(key, 1, rt.Honest(2))))
	w.convict(key, 1, rt.Miscoded(3))
	rt.AwaitMetric(t, w.url, "pcmt_watcher_owed_proofs", 1)

	p.add(rt.Honest(4))
	w.awaitLength(3)
	w.log.Await(t, "has reached a later key", "height=2")
	rt.AwaitMetric(t, w.url, "pcmt_watcher_pending_blocks", 0)
	rt.AwaitMetric(t, w.url, "pcmt_watcher_owed_proofs", 0)
	for _, height := range []uint64{0, 2, 3} {
		rt.As[wire.NotFound](t, peer.Ask(signedBy(key, height, rt.Miscoded(5))))
	}
	rt.Equal(t, w.metric("watcher_pending_blocks"), 0)
	rt.Equal(t, w.evidenceForANewSubscriber(), "proof@1 fork@1")
}

func TestWhatAKeySignedPastItsEndHidesNothingOfTheNext(t *testing.T) {
	t.Parallel()
	config := following(produce(t).url)
	config.Store = t.TempDir()
	w := start(t, config)
	w.convict(key, 5, rt.Miscoded(1))
	w.convict(key, 5, rt.Miscoded(2))
	rt.Equal(t, w.evidenceForANewSubscriber(), "proof@5 fork@5")
	rt.Check(t, w.Close())

	config.Watch.Chain = changingAt(3)
	w = start(t, config)
	rt.Equal(t, w.evidenceForANewSubscriber(), "")
	rt.Equal(t, w.metric("equivocation"), 0)
	w.convict(newKey, 7, rt.Miscoded(3))
	w.convict(newKey, 7, rt.Miscoded(4))
	rt.Equal(t, w.evidenceForANewSubscriber(), "proof@7 fork@7")
}

func TestAWatcherGoesOnAboveAConvictionAndAFork(t *testing.T) {
	t.Parallel()
	p, rival := produce(t), produce(t)
	p.add(rt.Miscoded(1))
	rival.add(rt.Honest(2))
	config := following(p.url)
	config.Store = t.TempDir()
	w := start(t, config)
	w.awaitLength(1)
	rt.AwaitMetric(t, p.url, "pcmt_convicted_blocks", 1)
	rt.Check(t, w.Close())

	rival.add(rt.Honest(3))
	rival.add(rt.Honest(4))
	config.Watch.Relays = []string{rival.url, p.url}
	w = start(t, config)
	rt.AwaitMetric(t, w.url, "pcmt_equivocation", 1)
	above := rt.Honest(5)
	header := p.add(above)
	w.awaitCorrect(above)
	w.awaitLength(2)
	rt.Equal(t, slices.Equal(rt.Must(w.Headers(t.Context(), 1, 9)), []core.Header{header}), true)
}

func TestTheLowestConvictionReachesAWatcherDownstreamHoweverManyCameFirst(t *testing.T) {
	t.Parallel()
	upstream := start(t, following(produce(t).url))
	w := start(t, following(upstream.url))
	rt.AwaitMetric(t, upstream.url, "pcmt_subscribers", 1)
	shape := rt.Must(core.ParseShape(256, "32:1:0,1024:0:0"))
	for height := 70; height > 0; height-- {
		bad := attack.Miscode(rt.Block(height, 256), shape)
		rt.Check(t, upstream.AddProof(t.Context(), bad.Commitment(), rt.ProofAgainst(t, bad), *signedBy(key, uint64(height), bad).Header))
	}
	rt.Eventually(t, "the lowest conviction", func() bool { return w.evidenceForANewSubscriber() == "proof@1" })
}
