package scrub

import (
	"context"
	"errors"
	"io"
	"sync/atomic"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/compact"
	"github.com/pcmt/pcmt/verifier"
)

// scrubTree gives no outcome for a block that is only wanted, or was just pruned.
func scrubTree(ctx context.Context, c *catalog.Catalog, info store.TreeInfo) (Outcome, error) {
	if info.IsWanted() {
		return "", nil
	}
	file, isCompact, err := c.Store.OpenStored(ctx, info.Commitment)
	if errors.Is(err, store.ErrNotFound) {
		return "", nil
	}
	if err != nil {
		return Lost, err
	}
	defer file.Close()
	if isCompact { // it has no redundancy to be repaired from
		return lostIf(Intact, compact.Check(ctx, file, info.Commitment))
	}
	descriptor, err := tree.ReadDescriptor(file)
	if err != nil || descriptor.Commitment() != info.Commitment {
		return Lost, verifier.ErrWrongDescriptor
	}

	// The decoder reads little but the data symbols, so compare all that it makes.
	stored := &store.Comparer{File: file}
	err = tree.Decode(ctx, descriptor, &forgiver{file: file}, tree.DecodeOptions{Tree: stored})
	if fraud, ok := errors.AsType[*tree.FraudError](err); ok {
		return lostIf(Convicted, saveProof(ctx, c, info.Commitment, fraud.Proof))
	}
	if err != nil || !stored.Differs() {
		return lostIf(Intact, err)
	}
	return lostIf(Repaired, repair(ctx, c, descriptor, file))
}

func lostIf(otherwise Outcome, err error) (Outcome, error) {
	if err != nil {
		return Lost, err
	}
	return otherwise, nil
}

func saveProof(ctx context.Context, c *catalog.Catalog, commitment core.Hash, proof []byte) error {
	if _, err := c.StoredProof(ctx, commitment); err == nil {
		return nil
	}
	return c.AddProof(ctx, commitment, proof)
}

func repair(ctx context.Context, c *catalog.Catalog, descriptor core.Descriptor, file io.ReaderAt) error {
	draft, err := c.Store.NewDraft()
	if err != nil {
		return err
	}
	defer draft.Discard()
	if err := tree.Decode(ctx, descriptor, &forgiver{file: file}, tree.DecodeOptions{Tree: draft}); err != nil {
		return err
	}
	return draft.Commit(ctx, descriptor.Commitment())
}

// forgivenReads tells a few bad sectors from a store that is down.
const forgivenReads = 64

// A forgiver reads a bad sector as zeros, which the decoder takes for lost data.
type forgiver struct {
	file     io.ReaderAt
	failures atomic.Int32
}

func (f *forgiver) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	if err == nil || errors.Is(err, io.EOF) || f.failures.Add(1) > forgivenReads {
		return n, err
	}
	clear(p)
	return len(p), nil
}
