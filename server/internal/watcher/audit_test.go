package watcher_test

import (
	"strings"
	"testing"
	"time"

	"github.com/pcmt/pcmt/core/attack"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/node"
	"github.com/pcmt/pcmt/server/internal/watcher"
	rt "github.com/pcmt/pcmt/test/relaytest"
)

func (r *rig) says(tree *attack.Tree) wire.AuditState {
	r.t.Helper()
	peer := rt.Dial(r.t, r.url)
	defer peer.Close()
	return rt.As[wire.Audit](r.t, peer.Ask(wire.GetAudit{Commitment: tree.Commitment()})).State
}

func (r *rig) awaitCorrect(tree *attack.Tree) {
	r.t.Helper()
	rt.Eventually(r.t, "the watcher to vouch", func() bool { return r.says(tree) == wire.Correct })
}

func TestOnlyADecodedBlockIsCorrect(t *testing.T) {
	t.Parallel()
	p, honest, withheld, miscoded := produce(t), rt.Honest(1), rt.Withheld(2), rt.Miscoded(3)
	p.add(honest)
	p.add(withheld)
	p.add(miscoded)
	w := start(t, following(p.url))
	w.await(honest, watcher.Decoded)
	w.await(withheld, watcher.Undecodable)
	w.await(miscoded, watcher.Convicted)

	rt.Equal(t, w.says(honest), wire.Correct)
	rt.Equal(t, w.says(withheld), wire.Unaudited)
	rt.Equal(t, w.says(miscoded), wire.Unaudited)
	rt.Equal(t, w.says(rt.Honest(4)), wire.Unaudited)
	rt.Equal(t, p.says(honest), wire.NoWatcher)
}

func TestAnAuditOutlastsCompactionRetentionAndRestarts(t *testing.T) {
	t.Parallel()
	p, tree := produce(t), rt.Honest(1)
	p.add(tree)
	config := following(p.url)
	config.Store, config.CompactAfter = t.TempDir(), time.Millisecond
	w := start(t, config)
	w.awaitLength(1)
	rt.AwaitMetric(t, w.url, "pcmt_store_compact_blocks", 1)
	rt.Check(t, p.Close())
	rt.Check(t, w.Close())

	config.Retention.MaxAge = time.Millisecond
	w = start(t, config)
	rt.Equal(t, w.says(tree), wire.Correct)
	rt.AwaitMetric(t, w.url, "pcmt_pruned_total", 1)
	rt.Check(t, w.Close())

	w = start(t, config)
	rt.Equal(t, w.says(tree), wire.Correct)
	rt.Check(t, w.Close())
	rt.Equal(t, start(t, node.Config{Store: config.Store}).says(tree), wire.NoWatcher)
}

// A producer's store is like that of an earlier release: it has trees, and no marks.
func TestATreeThatWasOnlyStoredIsAuditedWhenAsked(t *testing.T) {
	t.Parallel()
	dir, honest, miscoded, damaged := t.TempDir(), rt.Honest(1), rt.Miscoded(2), rt.Withheld(3)
	earlier, upstream := start(t, node.Config{Key: key, Store: dir}), start(t, node.Config{})
	for _, tree := range []*attack.Tree{honest, miscoded, damaged} {
		rt.Check(t, upstream.AddHeader(t.Context(), earlier.add(tree)))
	}
	rt.Check(t, earlier.Close())
	config := following(upstream.url)
	config.Store = dir
	w := start(t, config)

	rt.Equal(t, w.says(honest), wire.Unaudited)
	w.awaitCorrect(honest)

	rt.Equal(t, w.says(miscoded), wire.Unaudited)
	rt.AwaitMetric(t, upstream.url, "pcmt_convicted_blocks", 1)
	rt.Equal(t, w.says(miscoded), wire.Unaudited)

	rt.Equal(t, w.says(damaged), wire.Unaudited)
	w.await(damaged, watcher.Undecodable)
	rt.Equal(t, w.says(damaged), wire.Unaudited)
	upstream.store(rt.Honest(3))
	w.awaitCorrect(damaged)
}

func TestAStoredTreeIsDecodedBeforeItSettlesANewHeader(t *testing.T) {
	t.Parallel()
	p, honest, miscoded := produce(t), rt.Honest(1), rt.Miscoded(2)
	w := start(t, following(rt.Gate(t, p.url, rt.HeadersOnly)))
	for _, tree := range []*attack.Tree{honest, miscoded} {
		w.store(tree)
		p.add(tree)
	}
	w.await(honest, watcher.Decoded)
	w.await(miscoded, watcher.Convicted)
	rt.Equal(t, w.says(honest), wire.Correct)
	rt.Equal(t, w.says(miscoded), wire.Unaudited)
}

func TestALowBlockLimitIsWarnedOfAtStart(t *testing.T) {
	t.Parallel()
	config := following(produce(t).url)
	for limit, warned := range map[int64]bool{256<<20 - 1: true, 256 << 20: false} {
		config.Limits.BlockBytes = limit
		rt.Equal(t, strings.Contains(start(t, config).log.String(), "--max-block is under 256 MiB"), warned)
	}
}
