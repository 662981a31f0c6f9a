package watcher

import (
	"github.com/pcmt/pcmt/core"
)

// currentKey is the place in the pin of the key that the watcher's own chain has reached.
func (w *Watcher) currentKey() int {
	if tip := w.tip.Load(); tip != nil {
		return w.config.Chain.KeyAt(tip.Height)
	}
	return 0
}

// retired reports whether a header's key has been succeeded. Whoever holds such a
// key must not be able to make work for the watcher.
func (w *Watcher) retired(header core.Header) bool {
	return w.config.Chain.KeyAt(header.Height) < w.currentKey()
}

// retireEarlierKeys takes the first header of a later key, once that is the tip.
func (w *Watcher) retireEarlierKeys(first core.Header) {
	chain := w.config.Chain
	w.Log.Info("the chain has reached a later key", "height", first.Height, "key", core.Hash(chain.Keys()[chain.KeyAt(first.Height)].Public))
	w.Metrics.DeadEnd.Set(0)
	for _, b := range w.pendingBlocks() {
		if c := b.claim.Load(); c.origin == adopted && w.retired(c.header) {
			w.remove(b)
		}
	}
}

// reportDeadEnd is for a branch that a later key did not build on. The watcher goes
// on serving it, since nothing is rolled back.
func (w *Watcher) reportDeadEnd(cause error) {
	w.Metrics.DeadEnd.Set(1)
	w.Log.Error("this watcher's branch does not lead to the next key's first header, so it can copy no more: start it again with an empty --store, following only relays of the chain that was kept",
		"next", w.next(), "error", cause)
}
