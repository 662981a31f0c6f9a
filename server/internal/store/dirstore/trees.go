package dirstore

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/atomicfile"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
)

func treeName(commitment core.Hash) string {
	return treesDir + string(filepath.Separator) + commitment.String() + treeSuffix
}

func compactName(commitment core.Hash) string {
	return filepath.Join(treesDir, commitment.String()+compactSuffix)
}

func draftName(draft *os.File) string { return filepath.Join(draftsDir, filepath.Base(draft.Name())) }

func (s *dirStore) NewDraft() (*store.Draft, error) {
	name := filepath.Join(draftsDir, rand.Text()+draftSuffix)
	file, err := s.root.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return nil, store.NameFullDisk(err)
	}
	return store.NewDraft(file, s.commit, func() { _ = s.root.Remove(name) }), nil
}

func (s *dirStore) commit(_ context.Context, commitment core.Hash, draft *os.File, size int64) error {
	if err := draft.Sync(); err != nil {
		return err
	}
	defer s.inventory.Lock(commitment)()
	tree := store.TreeInfo{Commitment: commitment, Size: size, Stored: time.Now()}
	return s.place(draft, tree, treeName(commitment), compactName(commitment))
}

func (s *dirStore) Compact(ctx context.Context, listed store.TreeInfo, draft *store.Draft) (done bool, err error) {
	err = draft.Finish(ctx, func(file *os.File, size int64) error {
		// The file's time stands in for the index's, should that be lost.
		if err := errors.Join(s.root.Chtimes(draftName(file), time.Time{}, listed.Stored), file.Sync()); err != nil {
			return err
		}
		if err := s.layout.Raise(shared.CompactLayout, s.writeMarker); err != nil {
			return err
		}
		defer s.inventory.Lock(listed.Commitment)()
		if done = s.inventory.Holds(listed); !done {
			return nil
		}
		listed.Size, listed.Compact = size, true
		return s.place(file, listed, compactName(listed.Commitment), treeName(listed.Commitment))
	})
	return done && err == nil, err
}

func (s *dirStore) writeMarker(content []byte) error {
	return atomicfile.Write(filepath.Join(s.path, shared.MarkerName), content, 0o644)
}

// place makes a synced draft durable under one name, and only then removes the
// block's other form. If a crash leaves both, the tree counts.
func (s *dirStore) place(draft *os.File, tree store.TreeInfo, name, other string) error {
	if err := s.putTree(tree); err != nil {
		return err
	}
	if err := s.root.Rename(draftName(draft), name); err != nil {
		return err
	}
	defer s.forget(tree.Commitment)
	if !tree.Compact {
		s.inventory.Put(tree) // it is being served, whatever fails from here on
	}
	if err := s.syncTrees(); err != nil {
		return err
	}
	if err := s.remove(other); err != nil {
		return err
	}
	s.inventory.Put(tree)
	return nil
}

func (s *dirStore) syncTrees() error { return atomicfile.SyncDir(filepath.Join(s.path, treesDir)) }

func (s *dirStore) remove(name string) error {
	if err := s.root.Remove(name); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (s *dirStore) Trees(context.Context) (store.Listing, error) { return s.inventory.Listing(), nil }

func (s *dirStore) DeleteTree(_ context.Context, commitment core.Hash) error {
	defer s.inventory.Lock(commitment)()
	return s.delete(commitment)
}

func (s *dirStore) Prune(ctx context.Context, keep store.Retention) (store.Pruned, error) {
	return s.inventory.Prune(ctx, keep, func(_ context.Context, listed store.TreeInfo) (bool, error) {
		return true, s.delete(listed.Commitment)
	})
}

// delete removes the file first: on a full disk, the index needs that room.
func (s *dirStore) delete(commitment core.Hash) error {
	if err := cmp.Or(s.remove(compactName(commitment)), s.remove(treeName(commitment))); err != nil {
		return err
	}
	s.forget(commitment)
	s.inventory.Remove(commitment)
	if err := s.syncTrees(); err != nil {
		return err
	}
	return s.deleteTree(commitment)
}
