package dirstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/mapped"
)

// An entry is a stored tree, and where its bytes are.
type entry struct {
	store.TreeInfo
	inline  []byte
	name    string // of its file, unless it is inline
	file    fs.FileInfo
	undated bool // the index has no sound record of it, so Stored is a guess
}

func (e *entry) isInline() bool { return len(e.inline) > 0 }

// info and is take nil for no tree.
func (e *entry) info() *store.TreeInfo {
	if e == nil {
		return nil
	}
	return &e.TreeInfo
}

func (e *entry) is(listed store.TreeInfo) bool { return e != nil && e.Equal(listed) }

// lookUp returns nil if there is no such tree. A file is the truth about its own
// size and form, and is found even where the index cannot be read.
func (s *dirStore) lookUp(commitment core.Hash) (*entry, error) {
	r, indexErr := s.record(commitment)
	e := &entry{TreeInfo: store.TreeInfo{Commitment: commitment}, inline: r.inline, undated: r.stored.IsZero()}
	if e.isInline() {
		e.Size = int64(len(e.inline))
		e.Stored = cmp.Or(r.stored, s.opened)
		return e, nil
	}
	place, file, err := s.findFile(commitment)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, indexErr
	}
	if err != nil {
		return nil, err
	}
	e.name, e.file = place.name(commitment), file
	if !file.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file", e.name)
	}
	e.Size, e.Compact = file.Size(), place.compact
	e.Stored = cmp.Or(r.stored, file.ModTime()) // a restored backup has lost its files' times
	return e, nil
}

// read calls use with a stored tree, or fails with ErrNotFound. A tree that changes
// its form or place meanwhile seems to be gone, so it looks again under the lock.
func (s *dirStore) read(commitment core.Hash, use func(*entry) error) error {
	try := func() error {
		e, err := s.lookUp(commitment)
		if e == nil {
			return cmp.Or(err, store.ErrNotFound)
		}
		if err := use(e); !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return store.ErrNotFound
	}
	if err := try(); !errors.Is(err, store.ErrNotFound) {
		return err
	}
	defer s.counter.Hold(commitment)()
	return try()
}

func (s *dirStore) Stat(_ context.Context, commitment core.Hash) (tree store.TreeInfo, err error) {
	err = s.read(commitment, func(e *entry) error {
		tree = e.TreeInfo
		return nil
	})
	return tree, err
}

func (s *dirStore) OpenStored(_ context.Context, commitment core.Hash) (file store.Tree, compact bool, err error) {
	err = s.read(commitment, func(e *entry) error {
		if e.isInline() {
			file = store.InMemory(e.inline)
			return nil
		}
		reader, err := s.mapFile(e.name)
		if err == nil {
			file, compact = reader, e.Compact
		}
		return err
	})
	return file, compact, err
}

func (s *dirStore) OpenTree(_ context.Context, commitment core.Hash) (tree store.Tree, err error) {
	err = s.read(commitment, func(e *entry) (err error) {
		switch {
		case e.isInline():
			tree = store.InMemory(e.inline)
		case e.Compact:
			err = store.ErrCompact
		default:
			tree, err = s.openFile(e)
		}
		return err
	})
	if errors.Is(err, store.ErrNotFound) {
		s.forget(commitment) // it may have been removed behind our back
	}
	return tree, err
}

// openFile notices a file that was cut or replaced behind our back.
func (s *dirStore) openFile(e *entry) (store.Tree, error) {
	if tree := s.open.Get(e.Commitment); tree != nil {
		if tree.Matches(e.file) {
			s.hits.Add(1)
			return tree, nil
		}
		_ = tree.Close()
	}
	s.opening.Lock()
	defer s.opening.Unlock()
	tree, err := s.mapFile(e.name)
	if err != nil {
		return nil, err
	}
	s.misses.Add(1)
	s.open.Put(e.Commitment, tree)
	return tree, nil
}

func (s *dirStore) mapFile(name string) (*mapped.Reader, error) {
	file, err := s.root.Open(name)
	if err != nil {
		return nil, err
	}
	return mapped.Adopt(file, nil)
}

// forget unmaps an old file, so that the disk gets its space back.
func (s *dirStore) forget(commitment core.Hash) {
	s.opening.Lock()
	defer s.opening.Unlock()
	s.open.Drop(commitment)
}
