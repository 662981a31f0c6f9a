package watcher_test

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/watcher"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func TestRepairsWhatIsMissing(t *testing.T) {
	t.Parallel()
	p, damaged := produce(t), rt.Honest(1)
	least := attack.LeastCells(damaged.Shape, 0)
	damaged.Withhold(least[1:])
	p.add(damaged)
	w := start(t, following(p.url))
	w.await(damaged, watcher.Decoded)
	rt.Equal(t, w.holds(rt.Honest(1)), true)
}

func TestJoinsWhatSeveralRelaysHold(t *testing.T) {
	t.Parallel()
	first, second, other := produce(t), start(t, node.Config{}), rt.Honest(1)
	rt.Check(t, second.AddHeader(t.Context(), first.add(rt.Withheld(1))))
	other.Withhold(attack.LeastCells(other.Shape, 1))
	second.store(other)
	start(t, following(first.url, second.url)).await(other, watcher.Decoded)
}

func TestAnnouncesAHeaderOnlyOnceItCanServeTheBlock(t *testing.T) {
	p := produce(t)
	w := start(t, following(p.url))
	peer := rt.Dial(t, w.url)
	peer.Ask(wire.Subscribe{})
	header := p.add(rt.Honest(1))
	rt.Equal(t, rt.As[wire.Headers](t, peer.Push()).Headers[0], header)
	rt.As[wire.Descriptor](t, peer.Ask(wire.GetDescriptor{Commitment: header.Commitment}))

	header = p.add(rt.Miscoded(2))
	rt.Equal(t, *rt.As[wire.Proof](t, peer.Push()).Header, header)
	rt.Equal(t, rt.As[wire.Headers](t, peer.Push()).Headers[0], header)
}

func TestAConvictionSpreadsBothWaysAndSurvivesARestart(t *testing.T) {
	t.Parallel()
	p, bad := produce(t), rt.Miscoded(1)
	var refusals atomic.Int32
	config := following(rt.Gate(t, p.url, func(m wire.Message) (wire.Message, bool) {
		_, isProof := m.(wire.PutProof)
		return wire.Refusal{Code: wire.Failed}, isProof && refusals.Add(1) == 1
	}))
	config.Store = t.TempDir()
	w := start(t, config)
	below := start(t, following(w.url))
	p.add(bad)
	w.await(bad, watcher.Convicted)
	below.await(bad, watcher.Convicted)
	rt.AwaitMetric(t, p.url, "pcmt_convicted_blocks", 1)
	w.awaitLength(1)

	rt.Check(t, p.Close())
	rt.Check(t, w.Close())
	w = start(t, config)
	rt.Equal(t, rt.Sample(t, bad.Commitment(), w.url).Status, sampler.StatusFraud)
	rt.Equal(t, w.Cases()[0].InChain[0].Commitment, bad.Commitment())
	rt.Equal(t, rt.Metric(w.url, "pcmt_store_trees"), 0)
}

func TestAProofFromAClientSettlesABlock(t *testing.T) {
	t.Parallel()
	p, bad := produce(t), rt.Miscoded(1)
	p.add(bad)
	w := start(t, following(rt.Gate(t, p.url, rt.HeadersOnly)))
	w.await(bad, watcher.Undecodable)
	rt.As[wire.Done](t, rt.Dial(t, w.url).Ask(wire.PutProof{Proof: rt.ProofAgainst(t, bad)}))
	w.await(bad, watcher.Convicted)
	rt.AwaitMetric(t, p.url, "pcmt_convicted_blocks", 1)
	rt.Equal(t, rt.Metric(w.url, "pcmt_watcher_undecodable_blocks"), 0)
}

func TestABadBlockDoesNotHoldUpTheNextAndIsRetried(t *testing.T) {
	t.Parallel()
	p, stalled, withheld, good := produce(t), rt.Honest(1), rt.Withheld(2), rt.Honest(3)
	w := start(t, following(rt.Gate(t, p.url, func(m wire.Message) (wire.Message, bool) {
		request, ok := m.(wire.GetOpening)
		return nil, ok && request.Commitment == stalled.Commitment()
	})))
	p.add(stalled)
	p.add(withheld)
	p.add(good)
	w.await(good, watcher.Decoded)
	w.await(withheld, watcher.Undecodable)
	w.awaitLength(3)
	rt.Equal(t, w.outcome(stalled.Commitment()), "")
	w.log.Await(t, "block is undecodable", "height=1", "too much of layer 0 is lost")
	rt.Equal(t, rt.Metric(w.url, "pcmt_watcher_undecodable_blocks"), 1)
	rt.As[wire.NotFound](t, rt.Dial(t, w.url).Ask(wire.GetDescriptor{Commitment: withheld.Commitment()}))

	p.add(rt.Honest(2))
	w.await(withheld, watcher.Decoded)
	rt.AwaitMetric(t, w.url, "pcmt_watcher_pool_bytes", 0)
}

func TestARestartResumesButFetchesNothingThatWasPruned(t *testing.T) {
	t.Parallel()
	p, pruned, kept, late, missed := produce(t), rt.Honest(1), rt.Honest(2), rt.Withheld(3), rt.Honest(4)
	config := following(p.url)
	config.Store, config.Retention.MaxBytes = t.TempDir(), int64(len(kept.File))
	w := start(t, config)
	p.add(pruned)
	w.await(pruned, watcher.Decoded)
	p.add(kept)
	rt.AwaitMetric(t, w.url, "pcmt_pruned_total", 1)
	p.add(late)
	w.awaitLength(3)
	rt.Check(t, w.Close())

	p.add(rt.Honest(3))
	p.add(missed)
	config.Retention.MaxBytes = 0
	w = start(t, config)
	w.await(late, watcher.Decoded)
	w.await(missed, watcher.Decoded)
	w.awaitLength(4)
	rt.Equal(t, w.holds(kept), true)
	rt.Equal(t, w.holds(pruned), false)
	rt.Equal(t, rt.Metric(w.url, "pcmt_watcher_pending_blocks"), 0)
}

func TestRetentionEndsTheWaitForAWithheldBlock(t *testing.T) {
	t.Parallel()
	p := produce(t)
	p.add(rt.Withheld(1))
	config := following(p.url)
	config.Retention.MaxAge = time.Millisecond
	w := start(t, config)
	w.log.Await(t, "gave up on an undecodable block")
	rt.Equal(t, rt.Metric(w.url, "pcmt_watcher_pending_blocks"), 0)
}

func TestFetchesAgainWhatTheScrubCannotRepair(t *testing.T) {
	t.Parallel()
	p, tree := produce(t), rt.Honest(1)
	p.add(tree)
	config := following(p.url)
	config.Store, config.ScrubEvery = t.TempDir(), 100*time.Millisecond
	w := start(t, config)
	w.await(tree, watcher.Decoded)
	rt.Check(t, os.Truncate(filepath.Join(config.Store, "trees", tree.Commitment().String()+".tree"), 1000))
	w.log.Await(t, "the scrub cannot repair")
	rt.Eventually(t, "a new copy", func() bool { return w.holds(tree) })
}

func TestKeepsEvidenceOfEquivocation(t *testing.T) {
	t.Parallel()
	first, second := produce(t), produce(t)
	a, b := first.add(rt.Honest(1)), second.add(rt.Honest(2))
	config := following(first.url, second.url)
	config.Store = t.TempDir()
	w := start(t, config)
	rt.AwaitMetric(t, w.url, "pcmt_equivocation", 1)
	rt.Check(t, w.Close())

	peer := rt.Dial(t, start(t, node.Config{Store: config.Store}).url)
	peer.Ask(wire.Subscribe{})
	if got := rt.As[wire.Equivocation](t, peer.Push()).Headers; got != [2]core.Header{a, b} && got != [2]core.Header{b, a} {
		t.Errorf("the evidence is %v", got)
	}
}

func TestTheWrongKeyIsNamed(t *testing.T) {
	t.Parallel()
	p, config := produce(t), following("")
	p.add(rt.Honest(1))
	config.Watch.Relays = []string{p.url}
	_, config.Watch.Chain = rt.Key(2)
	life := start(t, config).Life()
	rt.Eventually(t, "the watcher to give up", func() bool { return life.Err() != nil })
	rt.Contains(t, context.Cause(life).Error(), "no relay serves this chain", "--producer")
}

func TestAHeaderFromTheFutureIsNamedAndAudited(t *testing.T) {
	t.Parallel()
	source, p, bad := produce(t), start(t, node.Config{}), rt.Miscoded(1)
	source.add(bad)
	rt.Check(t, p.AddHeader(t.Context(), rt.Sign(key, core.Header{Time: math.MaxInt64, Commitment: bad.Commitment()})))
	w := start(t, following(p.url, rt.Gate(t, source.url, func(m wire.Message) (wire.Message, bool) {
		return wire.Headers{}, m == wire.Subscribe{}
	})))
	w.log.Await(t, "a header is dated ahead", "clock")
	w.await(bad, watcher.Convicted)
	w.awaitLength(1)
}
