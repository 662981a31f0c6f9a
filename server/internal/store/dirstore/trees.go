package dirstore

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/atomicfile"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
)

func draftName(draft *os.File) string { return filepath.Join(draftsDir, filepath.Base(draft.Name())) }

func (s *dirStore) NewDraft() (*store.Draft, error) {
	name := filepath.Join(draftsDir, rand.Text()+draftSuffix)
	file, err := s.root.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return nil, store.NameFullDisk(err)
	}
	return store.NewDraft(file, s.commit, func() { _ = s.root.Remove(name) }), nil
}

// change runs edit under the tree's lock, with what is stored, which may be nil.
// It counts the outcome, since an edit that fails may have got part of the way.
func (s *dirStore) change(commitment core.Hash, edit func(before *entry) error) error {
	defer s.counter.Lock(commitment)()
	before, err := s.lookUp(commitment)
	if err != nil {
		return err
	}
	editErr := edit(before)
	if after, err := s.lookUp(commitment); err == nil {
		s.counter.Replace(commitment, before.info(), after.info())
	}
	return store.NameFullDisk(editErr)
}

func (s *dirStore) commit(_ context.Context, commitment core.Hash, draft *os.File, size int64) error {
	if size > 0 && size <= store.SmallTree && s.isLarge() {
		return s.commitInline(commitment, draft, size)
	}
	if err := draft.Sync(); err != nil {
		return err
	}
	return s.change(commitment, func(before *entry) error {
		return s.putFile(draft, store.TreeInfo{Commitment: commitment, Size: size, Stored: time.Now()}, before)
	})
}

func (s *dirStore) commitInline(commitment core.Hash, draft *os.File, size int64) error {
	content := make([]byte, size)
	if _, err := draft.ReadAt(content, 0); err != nil {
		return err
	}
	if err := s.raise(shared.LatestLayout); err != nil {
		return err
	}
	return s.change(commitment, func(before *entry) error {
		err := s.putRecord(commitment, record{stored: time.Now(), size: size, inline: content})
		if err != nil || before == nil {
			return err
		}
		return s.removeFiles(commitment, "")
	})
}

func (s *dirStore) Compact(ctx context.Context, listed store.TreeInfo, draft *store.Draft) (done bool, err error) {
	err = draft.Finish(ctx, func(file *os.File, size int64) error {
		// The file's time stands in for the index's, should that be lost.
		if err := errors.Join(s.root.Chtimes(draftName(file), time.Time{}, listed.Stored), file.Sync()); err != nil {
			return err
		}
		if err := s.raise(shared.CompactLayout); err != nil {
			return err
		}
		return s.change(listed.Commitment, func(before *entry) error {
			if done = before.is(listed); !done {
				return nil
			}
			listed.Size, listed.Compact = size, true
			return s.putFile(file, listed, before)
		})
	})
	return done && err == nil, err
}

// putFile removes a block's earlier form only once the new one is durable. The record
// comes before the file, so that a kill leaves no file which the index does not
// list. It comes last if the old record holds the earlier form, or marks it as wanted.
func (s *dirStore) putFile(draft *os.File, tree store.TreeInfo, before *entry) error {
	place := place{compact: tree.Compact, nested: s.isLarge()}
	if place.nested {
		if err := s.raise(shared.LatestLayout); err != nil {
			return err
		}
	}
	name := place.name(tree.Commitment)
	writeRecord := func() error { return s.putRecord(tree.Commitment, record{stored: tree.Stored, size: tree.Size}) }
	moveIn := func() error { return s.moveIn(draft, name) }
	removeOthers := func() error { return s.removeFiles(tree.Commitment, name) }
	steps := []func() error{writeRecord, moveIn, removeOthers}
	if before != nil && (before.isInline() || before.IsWanted()) {
		steps = []func() error{moveIn, removeOthers, writeRecord}
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (s *dirStore) raise(version int64) error { return s.layout.Raise(version, s.writeMarker) }

func (s *dirStore) writeMarker(content []byte) error {
	return atomicfile.Write(filepath.Join(s.path, shared.MarkerName), content, 0o644)
}

func (s *dirStore) DeleteTree(_ context.Context, commitment core.Hash) error {
	return s.change(commitment, func(*entry) error { return s.delete(commitment) })
}

func (s *dirStore) Expire(_ context.Context, listed store.TreeInfo) (done bool, err error) {
	err = s.change(listed.Commitment, func(before *entry) error {
		if done = before.is(listed); !done {
			return nil
		}
		return s.delete(listed.Commitment)
	})
	return done && err == nil, err
}

// delete removes the file first: on a full disk, the index needs that room.
func (s *dirStore) delete(commitment core.Hash) error {
	if err := s.removeFiles(commitment, ""); err != nil {
		return err
	}
	return s.deleteRecord(commitment)
}
