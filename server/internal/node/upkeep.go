package node

import (
	"context"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/scrub"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/aging"
)

const (
	refreshEvery = time.Second
	// retryEvery is the slowest pace of trying a task that fails.
	retryEvery = time.Minute
	// saveWithin bounds how long noting a task's place holds up a shutdown.
	saveWithin = 2 * time.Second
)

func (n *Node) startUpkeep() {
	n.every(refreshEvery, "refresh from the store", n.Refresh)
	if n.config.Retention != (store.Retention{}) {
		n.age("prune", refreshEvery, aging.NewPruner(n.Store, n.config.Retention, n.notePruned, n.PassOver))
	}
	if n.config.CompactAfter > 0 {
		n.age("compact", retryEvery, aging.NewCompactor(n.Store, n.config.CompactAfter, n.noteCompaction, n.PassOver))
	}
	if n.config.ScrubEvery > 0 && !n.config.StoreOptions.ReadOnly {
		n.tasks.Go(n.keepScrubbing)
	}
}

// every repeats a task with a pause between runs, until the node closes.
func (n *Node) every(pause time.Duration, name string, task func(context.Context) error) {
	n.tasks.Go(func() {
		chore := chore{node: n, name: name}
		for n.sleep(pause) {
			chore.note(task(n.life))
		}
	})
}

// An agingTask costs nothing to run while no tree is due.
type agingTask interface {
	Run(context.Context) error
	Save(context.Context) error
}

// age runs a task often while it works, and while it fails slows down to the given pace.
func (n *Node) age(name string, slowest time.Duration, task agingTask) {
	n.tasks.Go(func() {
		chore := chore{node: n, name: name}
		for pause := refreshEvery; n.sleep(pause); {
			chore.note(task.Run(n.life))
			if chore.failing {
				pause = min(2*pause, slowest)
			} else {
				pause = refreshEvery
			}
		}
		ctx, cancel := context.WithTimeout(context.Background(), saveWithin)
		defer cancel()
		_ = task.Save(ctx) // or else the next process repeats a little
	})
}

// keepScrubbing does not wait a whole interval to go on with a scrub that has begun.
func (n *Node) keepScrubbing() {
	chore, pause := chore{node: n, name: "scrub"}, n.config.ScrubEvery
	if interrupted, _ := scrub.Interrupted(n.life, n.Catalog); interrupted {
		pause = min(pause, refreshEvery)
	}
	for n.sleep(pause) {
		chore.note(scrub.Continue(n.life, n.Catalog, n.noteFinding))
		pause = n.config.ScrubEvery
		if chore.failing {
			pause = min(pause, retryEvery)
		}
	}
}

// fetchWantedOnceCounted hands a watcher the wanted blocks of a large store from an
// earlier release, which are known only when the store has first been counted.
func (n *Node) fetchWantedOnceCounted() {
	for n.Store.Stats().Counting {
		if !n.sleep(refreshEvery) {
			return
		}
	}
	wanted, err := n.Wanted(n.life)
	if err != nil && n.life.Err() == nil {
		n.Log.Error("cannot list the blocks that are still wanted", "error", err)
	}
	for _, commitment := range wanted {
		n.watcher.Refetch(n.life, commitment)
	}
}

// sleep reports whether the node is still open.
func (n *Node) sleep(pause time.Duration) bool {
	select {
	case <-time.After(pause):
		return true
	case <-n.life.Done():
		return false
	}
}

// A chore logs the first failure of a series, and the recovery.
type chore struct {
	node    *Node
	name    string
	failing bool
}

func (c *chore) note(err error) {
	n := c.node
	switch {
	case n.life.Err() != nil:
		return
	case err != nil && !c.failing:
		n.Log.Error("upkeep failed, and will be tried again", "task", c.name, "error", err)
	case err == nil && c.failing:
		n.Log.Info("upkeep works again", "task", c.name)
	}
	c.failing = err != nil
	if c.failing {
		n.Metrics.UpkeepFailures.WithLabelValues(c.name).Inc()
	}
}

func (n *Node) notePruned(tree store.TreeInfo) {
	if n.watcher != nil && n.watcher.Forget(tree.Commitment) {
		n.Log.Warn("gave up on an undecodable block that is past retention", "commitment", tree.Commitment)
	}
	n.Metrics.Pruned.Inc()
	n.Log.Debug("pruned", "commitment", tree.Commitment)
}

func (n *Node) noteCompaction(tree store.TreeInfo, err error) {
	if err != nil {
		n.Log.Warn("left an old tree as it is", "commitment", tree.Commitment, "reason", err)
	} else {
		n.Log.Debug("compacted", "commitment", tree.Commitment)
	}
}

func (n *Node) noteFinding(f scrub.Finding) {
	n.Metrics.Scrubbed.WithLabelValues(string(f.Outcome)).Inc()
	switch f.Outcome {
	case scrub.Repaired:
		n.Log.Warn("the scrub repaired a damaged record", "record", f.Record)
	case scrub.Lost:
		n.Log.Error("the scrub cannot repair a record", "record", f.Record, "error", f.Err)
		if n.watcher != nil && f.Commitment != (core.Hash{}) {
			n.watcher.Refetch(n.life, f.Commitment)
		}
	}
}

func (n *Node) registerMetrics() {
	m, stats := n.Metrics, n.Store.Stats
	for flag, value := range n.Limits.ByFlag() {
		m.Limits.WithLabelValues(flag).Set(value)
		if flag != "ping-interval" {
			m.Refusals.WithLabelValues(flag)
		}
	}
	for _, task := range []string{"refresh from the store", "prune", "compact", "scrub"} {
		m.UpkeepFailures.WithLabelValues(task)
	}
	for _, outcome := range []scrub.Outcome{scrub.Intact, scrub.Repaired, scrub.Convicted, scrub.Lost} {
		m.Scrubbed.WithLabelValues(string(outcome))
	}
	m.GaugeFunc("buffered_bytes", "The part of --max-buffered in use.", func() float64 { return float64(n.budget.Used()) })
	m.GaugeFunc("store_trees", "Trees in the store.", func() float64 { return float64(stats().Trees) })
	m.GaugeFunc("store_bytes", "Bytes in those trees.", func() float64 { return float64(stats().Bytes) })
	m.GaugeFunc("store_compact_blocks", "Those of them that are kept as compact blocks.", func() float64 { return float64(stats().Compact) })
	m.GaugeFunc("store_rebuilt_bytes", "The part of --rebuild-cache in use.", func() float64 { return float64(stats().RebuiltBytes) })
	m.CounterFunc("store_rebuilt_total", "Trees made again from compact blocks.", func() float64 { return float64(stats().Rebuilt) })
	m.GaugeFunc("store_cache_bytes", "Bytes of an S3 store's trees on local disk.", func() float64 { return float64(stats().CacheBytes) })
	m.CounterFunc("store_cache_hits_total", "Reads of a tree that was already open.", func() float64 { return float64(stats().CacheHits) })
	m.CounterFunc("store_cache_misses_total", "Trees opened or downloaded.", func() float64 { return float64(stats().CacheMisses) })
}
