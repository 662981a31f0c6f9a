package aging

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

// saveEvery bounds both the cost of a bookmark and the walk that a kill wastes.
const saveEvery = time.Minute

// A bookmark is where a queue has got to.
type bookmark struct {
	Next   uint64      `json:"next"`
	Held   []core.Hash `json:"held"`
	Cursor string      `json:"cursor"`
}

// A keeper knows the note that holds a queue's bookmark.
type keeper struct {
	note     string
	restored bool
	saved    bookmark
	savedAt  time.Time
}

// restore takes up where the last process left off, once.
func (q *queue) restore(ctx context.Context, length uint64) error {
	if q.keeper.restored {
		return nil
	}
	mark, found, err := store.LoadNote[bookmark](ctx, q.store, q.keeper.note)
	if err != nil {
		return err
	}
	if !found || mark.Next > length {
		if mark.Next, err = q.task.start(ctx, length); err != nil {
			return err
		}
	}
	for _, commitment := range mark.Held[:min(len(mark.Held), 2*lookAhead)] {
		tree, err := q.store.Stat(ctx, commitment)
		switch {
		case err == nil:
			q.hold(tree)
		case errors.Is(err, store.ErrNotFound):
		case ctx.Err() != nil || q.store.Check(ctx) != nil:
			return err
		}
	}
	q.next, q.cursor = mark.Next, mark.Cursor
	q.keeper.restored, q.keeper.savedAt = true, time.Now()
	return nil
}

// saveIfDue ignores a failure, since a full disk must not stop the work that frees it.
func (q *queue) saveIfDue(ctx context.Context) {
	if time.Since(q.keeper.savedAt) >= saveEvery {
		_ = q.save(ctx)
	}
}

func (q *queue) save(ctx context.Context) error {
	mark := bookmark{Next: q.next, Cursor: q.cursor}
	for _, tree := range slices.Concat(q.walked, q.failed) {
		mark.Held = append(mark.Held, tree.Commitment)
	}
	q.keeper.savedAt = time.Now()
	if !q.keeper.restored || reflect.DeepEqual(mark, q.keeper.saved) {
		return nil
	}
	if err := store.SaveNote(ctx, q.store, q.keeper.note, mark); err != nil {
		return err
	}
	q.keeper.saved = mark
	return nil
}
