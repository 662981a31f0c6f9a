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

// lookFirstFrom is the size from which a commit asks the bucket what it replaces. A
// smaller tree that is counted twice matters less than the request.
const lookFirstFrom = 1 << 20

// commit leaves any compact block in place, until the tree is compacted or
// deleted. Removing it could race with another writer's removing the tree.
func (s *s3Store) commit(ctx context.Context, commitment core.Hash, draft *os.File, size int64) error {
	defer s.counter.Lock(commitment)()
	before := s.replaced(ctx, commitment, size)
	if size == 0 {
		if err := s.bucket.put(ctx, wantedKey(commitment), mark); err != nil {
			return err
		}
	}
	stored, err := s.bucket.upload(ctx, treeKey(commitment), draft, size)
	s.forget(commitment)
	if err != nil {
		return err
	}
	s.settle(ctx, before, stored)
	return nil
}

// replaced returns the tree that a commit is about to replace, as far as is known.
func (s *s3Store) replaced(ctx context.Context, commitment core.Hash, size int64) *store.TreeInfo {
	if version, found := s.recall(commitment); found {
		return &version.TreeInfo
	}
	if size < lookFirstFrom {
		return nil
	}
	forms, _ := s.forms(ctx, commitment) // the census corrects a wrong guess
	return counting(forms)
}

// settle notes that an uploaded object has taken the place of a tree, or of none.
func (s *s3Store) settle(ctx context.Context, before *store.TreeInfo, stored object) {
	after, _ := parseTree(stored)
	s.learn(form{stored, after})
	s.counter.Replace(after.Commitment, before, &after)
	if !after.IsWanted() {
		s.dropHint(ctx, before)
	}
}

func (s *s3Store) Compact(ctx context.Context, listed store.TreeInfo, draft *store.Draft) (done bool, err error) {
	err = draft.Finish(ctx, func(file *os.File, size int64) error {
		defer s.counter.Lock(listed.Commitment)()
		forms, err := s.formsIfUnchanged(ctx, listed)
		if done = len(forms) > 0; !done {
			return err
		}
		listed.Size = size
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
	stored, err := s.bucket.upload(ctx, compactKey(block), file, block.Size)
	if err != nil {
		return err
	}
	before := *counting(forms)
	// Only earlier ones go, so two writers cannot remove each other's.
	forms = slices.DeleteFunc(forms, func(f form) bool { return f.key == stored.key })
	if err := s.remove(ctx, block.Commitment, forms); err != nil {
		return err
	}
	s.settle(ctx, &before, stored)
	return nil
}

// formsIfUnchanged returns none if the tree has been deleted, compacted or committed
// since it was listed, by this process or another.
func (s *s3Store) formsIfUnchanged(ctx context.Context, listed store.TreeInfo) ([]form, error) {
	forms, err := s.forms(ctx, listed.Commitment)
	if err != nil {
		return nil, err
	}
	if len(forms) == 0 {
		s.forget(listed.Commitment)
		return nil, nil
	}
	current := forms[len(forms)-1]
	storedAgain := current.Stored.Sub(listed.Stored) >= time.Second // some replies round their times
	if storedAgain || current.Version != listed.Version || current.Compact != listed.Compact {
		s.learn(current)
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

func (s *s3Store) DeleteTree(ctx context.Context, commitment core.Hash) error {
	if s.readOnly {
		return store.ErrReadOnly
	}
	defer s.counter.Lock(commitment)()
	forms, err := s.forms(ctx, commitment)
	if err != nil {
		return err
	}
	return s.delete(ctx, commitment, forms)
}

func (s *s3Store) Expire(ctx context.Context, listed store.TreeInfo) (bool, error) {
	if s.readOnly {
		return false, store.ErrReadOnly
	}
	defer s.counter.Lock(listed.Commitment)()
	forms, err := s.formsIfUnchanged(ctx, listed)
	if len(forms) == 0 {
		return false, err
	}
	err = s.delete(ctx, listed.Commitment, forms)
	return err == nil, err
}

func (s *s3Store) delete(ctx context.Context, commitment core.Hash, forms []form) error {
	if err := s.remove(ctx, commitment, forms); err != nil {
		return err
	}
	s.counter.Replace(commitment, counting(forms), nil)
	s.dropHint(ctx, counting(forms))
	return nil
}
