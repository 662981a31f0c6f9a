package s3store

import (
	"context"
	"os"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
)

func (s *s3Store) NewDraft() (*store.Draft, error) {
	if s.readOnly {
		return nil, store.ErrReadOnly
	}
	file, remove, err := s.cache.Scratch()
	if err != nil {
		return nil, err
	}
	return store.NewDraft(file, s.commit, remove), nil
}

// commit leaves any compact block in place, until the tree is compacted or
// deleted. Removing it could race with another writer's removing the tree.
func (s *s3Store) commit(ctx context.Context, commitment core.Hash, draft *os.File, size int64) error {
	defer s.inventory.Lock(commitment)()
	defer s.forget(commitment)
	if err := s.bucket.upload(ctx, treeKey(commitment), draft, size); err != nil {
		return err
	}
	s.inventory.Put(store.TreeInfo{Commitment: commitment, Size: size, Stored: time.Now()})
	return nil
}

func (s *s3Store) Compact(ctx context.Context, listed store.TreeInfo, draft *store.Draft) (done bool, err error) {
	err = draft.Finish(ctx, func(file *os.File, size int64) error {
		defer s.inventory.Lock(listed.Commitment)()
		if !s.inventory.Holds(listed) {
			return nil
		}
		forms, err := s.formsIfUnchanged(ctx, listed)
		if done = len(forms) > 0; !done {
			return err
		}
		listed.Size, listed.Compact, listed.Stored = size, true, listed.Stored.Truncate(time.Millisecond)
		return s.replace(ctx, forms, listed, file)
	})
	return done && err == nil, err
}

// replace uploads a compact block, which the server checks against its MD5, and
// only then removes the block's other forms.
func (s *s3Store) replace(ctx context.Context, forms []form, block store.TreeInfo, file *os.File) error {
	if err := s.raise(ctx, shared.CompactLayout); err != nil {
		return err
	}
	for _, f := range forms {
		if f.Compact && f.Stored.After(block.Stored) { // a clock was wrong, and that one would count
			block.Stored = f.Stored
		}
	}
	if err := s.bucket.upload(ctx, compactKey(block), file, block.Size); err != nil {
		return err
	}
	// Only earlier ones go, so two writers cannot remove each other's.
	forms = slices.DeleteFunc(forms, func(f form) bool { return f.key == compactKey(block) })
	if err := s.remove(ctx, block.Commitment, forms); err != nil {
		return err
	}
	s.inventory.Put(block)
	return nil
}

// formsIfUnchanged returns none, and corrects the inventory, if another process
// has deleted, compacted or committed the tree since it was listed.
func (s *s3Store) formsIfUnchanged(ctx context.Context, listed store.TreeInfo) ([]form, error) {
	forms, err := s.forms(ctx, listed.Commitment)
	if err != nil {
		return nil, err
	}
	if len(forms) == 0 {
		s.inventory.Remove(listed.Commitment)
		return nil, nil
	}
	// Some servers round their times to the second.
	if current := forms[len(forms)-1]; current.Compact != listed.Compact || current.Stored.Sub(listed.Stored) >= time.Second {
		s.inventory.Put(current.TreeInfo)
		return nil, nil
	}
	return forms, nil
}

func (s *s3Store) remove(ctx context.Context, commitment core.Hash, forms []form) error {
	defer s.forget(commitment)
	for _, f := range forms {
		if err := s.bucket.remove(ctx, f.key); err != nil {
			return err
		}
	}
	return nil
}

func (s *s3Store) Trees(ctx context.Context) (store.Listing, error) {
	if err := s.awaitCensus(ctx); err != nil {
		return store.Listing{}, err
	}
	return s.inventory.Listing(), nil
}

func (s *s3Store) DeleteTree(ctx context.Context, commitment core.Hash) error {
	if s.readOnly {
		return store.ErrReadOnly
	}
	defer s.inventory.Lock(commitment)()
	forms, err := s.forms(ctx, commitment)
	if err != nil {
		return err
	}
	return s.delete(ctx, commitment, forms)
}

func (s *s3Store) Prune(ctx context.Context, keep store.Retention) (store.Pruned, error) {
	if s.readOnly {
		return store.Pruned{}, store.ErrReadOnly
	}
	if err := s.awaitCensus(ctx); err != nil {
		return store.Pruned{}, err
	}
	return s.inventory.Prune(ctx, keep, func(ctx context.Context, listed store.TreeInfo) (bool, error) {
		forms, err := s.formsIfUnchanged(ctx, listed)
		if len(forms) == 0 {
			return false, err
		}
		return true, s.delete(ctx, listed.Commitment, forms)
	})
}

func (s *s3Store) delete(ctx context.Context, commitment core.Hash, forms []form) error {
	if err := s.remove(ctx, commitment, forms); err != nil {
		return err
	}
	s.inventory.Remove(commitment)
	return nil
}
