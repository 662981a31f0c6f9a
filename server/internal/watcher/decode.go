package watcher

import (
	"cmp"
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/server/internal/store"
)

// decode returns nil if it has settled the block, one way or the other.
func (w *Watcher) decode(b *block, p *pool) error {
	b.decoding.Lock()
	defer b.decoding.Unlock()
	restorable := p.restorable()
	if p.verdict != nil && restorable == p.restorableThen {
		return p.verdict
	}
	err := w.rebuild(b, p, restorable >= dataSymbols(p.descriptor.Shape))
	if fraud, ok := errors.AsType[*tree.FraudError](err); ok {
		w.convict(b.commitment, fraud.Proof)
		return nil
	}
	if _, ok := errors.AsType[*tree.UndecodableError](err); ok {
		p.verdict, p.restorableThen = err, restorable
	}
	return err
}

// decodePool holds a decoder no longer than it must, so that one block is decoded
// while the disk takes another.
func (w *Watcher) decodePool(b *block, p *pool, options tree.DecodeOptions) error {
	if err := w.decoding.Acquire(b.ctx, 1); err != nil {
		return err
	}
	defer w.decoding.Release(1)
	began := time.Now()
	err := tree.Decode(b.ctx, p.descriptor, p, options)
	b.decodeCost.Store(int64(time.Since(began)))
	return err
}

func dataSymbols(shape *core.Shape) (count int) {
	for layer := range shape.Top() + 1 {
		count += shape.Layer(layer).Data
	}
	return count
}

// rebuild audits first where success is unlikely: too few nodes can still show
// fraud, and writing a tree for nothing would cost more than the audit.
func (w *Watcher) rebuild(b *block, p *pool, likely bool) error {
	audit := func() error { return w.decodePool(b, p, tree.DecodeOptions{}) }
	if !likely {
		if err := audit(); err != nil {
			return err
		}
	}
	err := w.decodeToStore(b, p)
	if errors.Is(err, store.ErrFull) && likely {
		// No room for the tree must not hide fraud.
		return cmp.Or(audit(), err)
	}
	return err
}

func (w *Watcher) decodeToStore(b *block, p *pool) error {
	draft, err := w.Store.NewDraft()
	if err != nil {
		return err
	}
	defer draft.Discard()
	if err := w.decodePool(b, p, tree.DecodeOptions{Tree: draft}); err != nil {
		return err
	}
	b.storing.Lock()
	defer b.storing.Unlock()
	if err := draft.Commit(b.ctx, b.commitment); err != nil {
		return err
	}
	if err := w.MarkAudited(b.ctx, b.commitment); err != nil {
		return err
	}
	if w.remove(b) {
		w.Metrics.Decoded.Inc()
		w.Log.Info("decoded", "height", b.height(), "commitment", b.commitment)
		w.config.OnOutcome(Outcome{Header: b.header(), Status: Decoded})
	}
	return nil
}

// convict takes a verified proof, and any signed header that came with it.
func (w *Watcher) convict(commitment core.Hash, proof []byte, signed ...core.Header) {
	if !w.Saved(w.life, commitment) {
		if err := w.AddProof(w.life, commitment, proof, signed...); err != nil {
			w.Log.Error("cannot store a fraud proof", "commitment", commitment, "error", err)
		}
	}
	w.settleConvicted(commitment, proof)
}

// handleConviction hears of every new proof, including those that clients hand in.
func (w *Watcher) handleConviction(commitment core.Hash) {
	w.owe(commitment, w.spreads)
	if proof, err := w.Proof(w.life, commitment); err == nil {
		w.settleConvicted(commitment, proof)
	}
}

func (w *Watcher) settleConvicted(commitment core.Hash, proof []byte) {
	b, _ := w.lookUp(commitment)
	if b == nil {
		return
	}
	b.storing.Lock()
	defer b.storing.Unlock()
	// Until its proof is durable, a block must stay wanted across a restart.
	var err error
	if w.Saved(w.life, commitment) {
		err = w.Store.DeleteTree(w.life, commitment)
	} else {
		err = w.Want(w.life, commitment)
	}
	if err != nil && w.life.Err() == nil {
		w.Log.Error("cannot note a conviction in the store", "commitment", commitment, "error", err)
	}
	if w.remove(b) {
		w.config.OnOutcome(Outcome{Header: b.header(), Status: Convicted, Proof: proof})
	}
}
