package watcher_test

import (
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/watcher"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

// behind returns a relay whose chain has that many blocks that it lacks, and then one
// that the producer p holds. The rule sees the requests that are not for headers.
func behind(t *testing.T, lacking int, p *rig, last core.Hash, rule rt.Rule) string {
	headers := make([]core.Header, lacking+1)
	for i := range headers {
		h := core.Header{Height: uint64(i), Time: time.Now().UnixMilli(), Commitment: core.Hash{1, byte(i), byte(i >> 8)}}
		if i > 0 {
			h.Parent = headers[i-1].Hash()
		}
		if i == lacking {
			h.Commitment = last
		}
		headers[i] = rt.Sign(key, h)
	}
	return rt.Gate(t, p.url, func(request wire.Message) (wire.Message, bool) {
		switch m := request.(type) {
		case wire.Subscribe:
			return wire.Headers{Headers: headers[lacking:]}, true
		case wire.GetHeaders:
			from := min(int(m.From), len(headers))
			return wire.Headers{Headers: headers[from:min(from+m.Count, len(headers))]}, true
		}
		return rule(request)
	})
}

func TestARunOfPrunedBlocksIsOneLineAndFewRequests(t *testing.T) {
	t.Parallel()
	const pruned = 5000 // more than the backlog
	p, head := produce(t), rt.Honest(1)
	p.add(head)
	var asked atomic.Int32
	w := start(t, following(behind(t, pruned, p, head.Commitment(), func(m wire.Message) (wire.Message, bool) {
		asked.Add(1)
		return wire.Kept{From: pruned}, m == wire.GetKept{}
	})))
	w.await(head, watcher.Decoded)
	rt.AwaitMetric(t, w.url, `pcmt_watcher_unaudited_total{reason="pruned"}`, pruned)
	w.log.Await(t, "have pruned blocks", "below=5000")
	rt.Equal(t, strings.Count(w.log.String(), "have pruned blocks"), 1)
	rt.Equal(t, strings.Contains(w.log.String(), "undecodable"), false)
	rt.Equal(t, asked.Load() < 200, true)
	rt.Equal(t, w.metric("store_trees"), 1)
}

func TestTheHeadIsAuditedWhileHistoryStalls(t *testing.T) {
	t.Parallel()
	const lacking = 6000 // so the watcher never gets to copy the head
	p, head := produce(t), rt.Miscoded(1)
	p.add(head)
	w := start(t, following(behind(t, lacking, p, head.Commitment(), func(request wire.Message) (wire.Message, bool) {
		m, ok := request.(wire.GetDescriptor)
		return nil, ok && m.Commitment != head.Commitment()
	})))
	w.await(head, watcher.Convicted)
	rt.AwaitMetric(t, p.url, "pcmt_convicted_blocks", 1)
	w.log.Await(t, "following waits for the audit to catch up")
	rt.Equal(t, w.metric("watcher_pending_blocks") < 4200, true)
	rt.Eventually(t, "the lag to show", func() bool { return w.metric("watcher_behind_headers") > 5900 })
}

func TestABlockSaidToBePrunedIsStillTakenFromSamples(t *testing.T) {
	t.Parallel()
	p, hidden, head := produce(t), rt.Miscoded(1), rt.Honest(2)
	p.add(hidden)
	p.add(head)
	w := start(t, following(rt.Gate(t, p.url, func(m wire.Message) (wire.Message, bool) {
		if m == (wire.GetKept{}) {
			return wire.Kept{From: 1 << 60}, true
		}
		return rt.HeadersOnly(m)
	})))
	w.await(hidden, watcher.Unaudited)
	w.await(head, watcher.Undecodable)
	w.awaitLength(2)
	rt.As[wire.Done](t, rt.Dial(t, w.url).Ask(openingOf(hidden)))
	w.await(hidden, watcher.Undecodable)
	w.handOver(hidden)
	w.await(hidden, watcher.Convicted)
}

func TestTheAuditCanStartAtAHeight(t *testing.T) {
	t.Parallel()
	p, old, first := produce(t), rt.Honest(1), rt.Honest(2)
	p.add(old)
	p.add(first)
	config := following(p.url)
	config.Watch.From = 1
	w := start(t, config)
	w.await(first, watcher.Decoded)
	w.awaitLength(2)
	rt.Equal(t, w.outcome(old.Commitment()), "")
	peer := rt.Dial(t, w.url)
	rt.As[wire.NotFound](t, peer.Ask(openingOf(old)))
	rt.Equal(t, rt.As[wire.Kept](t, peer.Ask(wire.GetKept{})).From, 1)
}

func TestAnOldBlockThatIsSignedAgainIsAudited(t *testing.T) {
	t.Parallel()
	p, old := produce(t), rt.Miscoded(1)
	p.add(old)
	config := following(p.url)
	config.Watch.From = 1
	w := start(t, config)
	w.awaitLength(1)
	peer := rt.Dial(t, w.url)
	rt.As[wire.NotFound](t, peer.Ask(openingOf(old)))
	rt.As[wire.Done](t, peer.Ask(shownAt(1, openingOf(old))))
	w.await(old, watcher.Convicted)
}

func TestSamplesBringBackNoBlockThatRetentionDropped(t *testing.T) {
	t.Parallel()
	p, dropped := produce(t), rt.Honest(1)
	config := following(p.url)
	config.Retention.MaxBytes = 1
	w := start(t, config)
	p.add(dropped)
	w.await(dropped, watcher.Decoded)
	p.add(rt.Honest(2))
	rt.AwaitMetric(t, w.url, "pcmt_pruned_total", 1)
	rt.As[wire.NotFound](t, rt.Dial(t, w.url).Ask(openingOf(dropped)))
}

// Each that came back would cost a download, and push a newer tree out. Here a
// proof, which stays for good, hides how far the trees have been pruned.
func TestSamplesBringBackNoBlockAboveOneThatIsKept(t *testing.T) {
	t.Parallel()
	p, bad, dropped := produce(t), rt.Miscoded(1), rt.Honest(2)
	config := following(p.url)
	config.Retention.MaxBytes = 1
	w := start(t, config)
	p.add(bad)
	w.await(bad, watcher.Convicted)
	p.add(dropped)
	w.await(dropped, watcher.Decoded)
	p.add(rt.Honest(3))
	rt.AwaitMetric(t, w.url, "pcmt_pruned_total", 1)
	rt.As[wire.NotFound](t, rt.Dial(t, w.url).Ask(openingOf(dropped)))
}

func TestAProofIsOwedUntilALateRelayHasTheHeader(t *testing.T) {
	t.Parallel()
	p, late, bad := produce(t), start(t, node.Config{}), rt.Miscoded(1)
	header := p.add(bad)
	w := start(t, following(p.url, late.url))
	w.log.Await(t, "has not taken a fraud proof")
	rt.Equal(t, w.metric("watcher_owed_proofs"), 1)
	rt.Check(t, late.AddHeader(t.Context(), header))
	rt.AwaitMetric(t, late.url, "pcmt_convicted_blocks", 1)
	rt.AwaitMetric(t, w.url, "pcmt_watcher_owed_proofs", 0)
}

// The silent relay would hold an audit that waited for it for an hour.
func TestASilentUpstreamDelaysNoAudit(t *testing.T) {
	t.Parallel()
	p, bad := produce(t), rt.Miscoded(1)
	config := following(p.url, rt.Gate(t, p.url, func(m wire.Message) (wire.Message, bool) {
		_, isProof := m.(wire.GetProof)
		return nil, isProof
	}))
	config.Watch.Timeout = time.Hour
	p.add(bad)
	start(t, config).await(bad, watcher.Convicted)
	rt.AwaitMetric(t, p.url, "pcmt_convicted_blocks", 1)
}

func TestADamagedProofIsFetchedAgainAtStart(t *testing.T) {
	t.Parallel()
	p, bad := produce(t), rt.Miscoded(1)
	p.add(bad)
	config := following(p.url)
	config.Store = t.TempDir()
	w := start(t, config)
	w.await(bad, watcher.Convicted)
	w.awaitLength(1)
	rt.Check(t, w.Store.PutProof(t.Context(), bad.Commitment(), []byte("PCMF")))
	rt.Check(t, w.Close())

	w = start(t, config)
	w.await(bad, watcher.Convicted)
	rt.Must(w.StoredProof(t.Context(), bad.Commitment()))
}

func TestNoSecretOfAnUpstreamIsPrinted(t *testing.T) {
	t.Parallel()
	p, bad := produce(t), rt.Miscoded(1)
	p.add(rt.Withheld(2))
	p.add(bad)
	withSecrets := func(url string) string { return strings.Replace(url, "://", "://hush:hush@", 1) + "/?key=hush" }
	refusing := rt.Gate(t, p.url, func(wire.Message) (wire.Message, bool) { return wire.Refusal{Code: wire.Malformed}, true })
	config := following(withSecrets(p.url), withSecrets(refusing), withSecrets(p.url+"/no-websocket"))
	config.Watch.Timeout = time.Second
	w := start(t, config)
	for _, line := range []string{"msg=following", "relay is down", "trouble with a followed relay", "is undecodable", "has not taken a fraud proof"} {
		w.log.Await(t, line)
	}
	rt.Equal(t, strings.Contains(w.log.String()+rt.Get(w.url+"/metrics").Body, "hush"), false)
}

// The silent relay would hold a scout that waited for it for an hour.
func TestASilentUpstreamHidesNoOthersHead(t *testing.T) {
	t.Parallel()
	p, head := produce(t), rt.Miscoded(1)
	p.add(head)
	silent := rt.Gate(t, p.url, func(wire.Message) (wire.Message, bool) { return nil, true })
	config := following(silent, behind(t, 6000, p, head.Commitment(), func(request wire.Message) (wire.Message, bool) {
		m, ok := request.(wire.GetDescriptor)
		return nil, ok && m.Commitment != head.Commitment()
	}))
	config.Watch.Timeout = time.Hour
	start(t, config).await(head, watcher.Convicted)
}
