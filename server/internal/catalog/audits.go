package catalog

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/store"
)

// These spare the store the questions of every client about each new block.
const (
	cachedAudits = 4096
	unauditedFor = 250 * time.Millisecond
)

// The contents of the store.Writer record. A store without one has no watcher.
const (
	watcherRole = "watcher"
	otherRole   = "other"
)

// MarkAudited notes for good that this node decoded a block with every check.
func (c *Catalog) MarkAudited(ctx context.Context, commitment core.Hash) error {
	if err := c.Store.PutAudited(ctx, commitment); err != nil {
		return err
	}
	c.audited.Add(commitment, struct{}{})
	return nil
}

// AuditedLately is IsAudited as far as memory goes.
func (c *Catalog) AuditedLately(commitment core.Hash) bool { return c.audited.Contains(commitment) }

// IsAudited reports whether a writer of the store has called MarkAudited for the block.
func (c *Catalog) IsAudited(ctx context.Context, commitment core.Hash) (bool, error) {
	if c.audited.Contains(commitment) {
		return true, nil
	}
	if asked, ok := c.unaudited.Get(commitment); ok && time.Since(asked) < unauditedFor {
		return false, nil
	}
	marked, err := c.Store.Audited(ctx, commitment)
	if err != nil {
		return false, err
	}
	if marked {
		c.audited.Add(commitment, struct{}{})
	} else {
		c.unaudited.Add(commitment, time.Now())
	}
	return marked, nil
}

// Audit is the word of the store's writer on a block.
func (c *Catalog) Audit(ctx context.Context, commitment core.Hash) (wire.AuditState, error) {
	if !c.writerAudits.Load() {
		return wire.NoWatcher, nil
	}
	marked, err := c.IsAudited(ctx, commitment)
	if marked {
		return wire.Correct, nil
	}
	return wire.Unaudited, err
}

// SetWatching tells replicas whether this writer is a watcher, so that they can tell
// "not yet" from "never". On a replica it does nothing.
func (c *Catalog) SetWatching(ctx context.Context, watching bool) error {
	if c.writerAudits.Load() == watching {
		return nil
	}
	role := otherRole
	if watching {
		role = watcherRole
	}
	err := c.Store.PutEvidence(ctx, store.Slot{Kind: store.Writer}, []byte(role))
	switch {
	case errors.Is(err, store.ErrReadOnly):
		return nil
	case errors.Is(err, store.ErrFull): // which must not keep a node from serving
		c.Log.Warn("cannot note in the store whether its writer is a watcher", "error", err)
	case err != nil:
		return fmt.Errorf("note in the store whether its writer is a watcher: %w", err)
	}
	c.writerAudits.Store(watching)
	return nil
}
