package watcher

import (
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/catalog"
)

// A key's lowest conviction covers all blocks above it, so it never waits long.
const longestPauseOfLowest = 30 * time.Second

// owe sets out to hand a proof to the followed relays, until all have taken it.
func (w *Watcher) owe(commitment core.Hash, lane *queue[core.Hash]) {
	if _, owed := w.owed.LoadOrStore(commitment, time.Now()); !owed {
		w.Metrics.OwedProofs.Inc()
		lane.add(commitment)
	}
}

func (w *Watcher) spread(commitment core.Hash, again bool) {
	proof, err := w.Proof(w.life, commitment)
	if errors.Is(err, catalog.ErrDamaged) {
		w.Refetch(w.life, commitment)
	}
	if err == nil {
		err = w.client.Spread(w.life, proof)
	}
	if err == nil || w.life.Err() != nil || w.leftBehind(commitment) {
		w.owed.Delete(commitment)
		w.Metrics.OwedProofs.Dec()
		return
	}
	if !again {
		w.warn("a followed relay has not taken a fraud proof, and will be asked again", "commitment", commitment, "error", err)
	}
	longest := longestPause
	if cases := w.Cases(); cases.RestsOn(commitment) {
		longest = longestPauseOfLowest
	}
	since, _ := w.owed.Load(commitment)
	w.respreads.addAfter(pauseAt(time.Since(since.(time.Time)), longest), commitment)
}

// leftBehind reports whether a convicted block is off the chain, under a retired key.
// No followed relay will come to know such a block, so none would ever take its proof.
func (w *Watcher) leftBehind(commitment core.Hash) bool {
	if w.currentKey() == 0 {
		return false
	}
	if stored, err := w.StoredHeaderOf(w.life, commitment); stored != nil || err != nil {
		return false
	}
	evidence, err := w.Evidence(w.life, commitment)
	return err == nil && (evidence.Header == nil || w.retired(*evidence.Header))
}
