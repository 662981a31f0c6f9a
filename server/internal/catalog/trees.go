package catalog

import (
	"context"
	"errors"
	"fmt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/internal/queued"
	"github.com/pcmt/pcmt/server/internal/limits"
	"github.com/pcmt/pcmt/server/internal/store"
)

// AddFile serves a tree file from where it is, ahead of any in the store. Call
// it before the catalog is shared.
func (c *Catalog) AddFile(path string) (core.Hash, error) {
	file, err := store.OpenFile(path)
	if err != nil {
		return core.Hash{}, err
	}
	descriptor, err := tree.ReadDescriptor(file)
	if err != nil {
		_ = file.Close()
		return core.Hash{}, fmt.Errorf("%s: %w", path, err)
	}
	commitment := descriptor.Commitment()
	if earlier := c.files[commitment]; earlier != nil {
		_ = earlier.Close()
	}
	c.files[commitment] = file
	return commitment, nil
}

// OpenTree returns a block's tree, to be closed. While it waits its turn to be made
// again from a compact block, the error is a *limits.Refusal.
func (c *Catalog) OpenTree(ctx context.Context, commitment core.Hash) (store.Tree, error) {
	if file := c.files[commitment]; file != nil {
		return file.Clone(), nil
	}
	file, err := c.Store.OpenTree(ctx, commitment)
	if waiting, ok := errors.AsType[*store.QueuedError](err); ok {
		const cause = "the relay has to make this old block's tree again (--compact-after)"
		return nil, limits.Refuse(wire.Busy, "rebuild", queued.Reason(waiting.Ahead, cause))
	}
	if errors.Is(err, store.ErrDamaged) {
		c.Metrics.BadRecords.Inc() // the caller logs it
	}
	if err == nil && file.Size() == 0 {
		_ = file.Close()
		return nil, store.ErrNotFound
	}
	return file, err
}

// HasTree reports whether OpenTree would find the block, but reads none of it.
func (c *Catalog) HasTree(ctx context.Context, commitment core.Hash) (bool, error) {
	if c.files[commitment] != nil {
		return true, nil
	}
	return c.StoresTree(ctx, commitment)
}

// StoresTree is HasTree without the files of AddFile.
func (c *Catalog) StoresTree(ctx context.Context, commitment core.Hash) (bool, error) {
	stored, err := c.Store.Stat(ctx, commitment)
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	return err == nil && !stored.IsWanted(), err
}

// Want notes durably that a block is still to be fetched, by storing an empty
// tree in its place. So a block with a header and no tree at all is one that
// retention dropped, and retention also ends the wait for one that never comes.
func (c *Catalog) Want(ctx context.Context, commitment core.Hash) error {
	draft, err := c.Store.NewDraft()
	if err != nil {
		return err
	}
	return draft.Commit(ctx, commitment)
}

// Wanted lists the blocks that Want noted and that have not been stored since.
func (c *Catalog) Wanted(ctx context.Context) ([]core.Hash, error) {
	return c.Store.Wanted(ctx)
}
