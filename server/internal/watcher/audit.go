package watcher

import (
	"context"
	"errors"
	"fmt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/verifier"
)

// maxReaudits bounds the stored trees that wait to be audited. Clients ask again.
const maxReaudits = 256

// errUnmarked is the store's failure and not the tree's, so another copy would not help.
var errUnmarked = errors.New("the block is correct, but the store cannot note that")

// Audit implements relay.Keeper. A stored tree that has no mark was put there by an
// earlier release, or by a producer, so it proves nothing until it is decoded.
func (w *Watcher) Audit(ctx context.Context, commitment core.Hash) (wire.AuditState, error) {
	state, err := w.Catalog.Audit(ctx, commitment)
	if state == wire.Correct || err != nil {
		return state, err
	}
	if b, _ := w.lookUp(commitment); b != nil {
		return wire.Unaudited, nil
	}
	stored, err := w.StoresTree(ctx, commitment)
	if stored && w.reaudits.length() < maxReaudits {
		w.reaudits.add(commitment)
	}
	return wire.Unaudited, err
}

// reaudit fetches the block again if the stored copy does not settle it.
func (w *Watcher) reaudit(commitment core.Hash) {
	if b, _ := w.lookUp(commitment); b != nil || w.IsConvicted(commitment) {
		return
	}
	err := w.auditStored(w.life, commitment)
	if _, refused := errors.AsType[*limits.Refusal](err); refused {
		w.Log.Debug("a stored tree is not audited for now", "commitment", commitment, "error", err)
		return
	}
	if errors.Is(err, errUnmarked) && w.life.Err() == nil {
		w.warn("cannot vouch for a stored tree", "commitment", commitment, "error", err)
		sleep(w.life, shortestPause) // each new question costs another decode
		return
	}
	if err != nil && w.life.Err() == nil && !w.IsConvicted(commitment) {
		w.warn("a stored tree does not decode", "commitment", commitment, "error", err)
		w.Refetch(w.life, commitment)
		sleep(w.life, shortestPause) // it may have no header, and then anyone can ask for this again
	}
}

// auditStored returns nil if the block is marked as correct, by now. It convicts one
// that is incorrectly coded.
func (w *Watcher) auditStored(ctx context.Context, commitment core.Hash) error {
	if marked, err := w.IsAudited(ctx, commitment); marked || err != nil {
		return err
	}
	file, err := w.OpenTree(ctx, commitment)
	if err != nil {
		return err
	}
	defer file.Close()
	descriptor, err := tree.ReadDescriptor(file)
	if err != nil {
		return err
	}
	if descriptor.Commitment() != commitment {
		return verifier.ErrWrongDescriptor
	}
	if refusal := w.tooLarge(descriptor); refusal != nil {
		return refusal
	}
	if err := w.decoding.Acquire(ctx, 1); err != nil {
		return err
	}
	err = tree.Decode(ctx, descriptor, file, tree.DecodeOptions{})
	w.decoding.Release(1)
	if fraud, ok := errors.AsType[*tree.FraudError](err); ok {
		w.convict(commitment, fraud.Proof)
	}
	if err != nil {
		return err
	}
	if err := w.MarkAudited(ctx, commitment); err != nil {
		return fmt.Errorf("%w: %w", errUnmarked, err)
	}
	return nil
}
