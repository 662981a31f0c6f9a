package s3store

import (
	"cmp"
	"context"
	"errors"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

// Anyone can ask for a commitment that no header has named. Such requests wait their
// turn, so that they cost little and yet hide no block.
const (
	strangersPerSecond = 25
	strangersAtOnce    = 250
)

func (s *s3Store) OpenTree(ctx context.Context, commitment core.Hash) (tree store.Tree, err error) {
	if s.isStranger(commitment) {
		if err := s.strangers.Wait(ctx); err != nil {
			return nil, err
		}
	}
	err = s.withVersion(ctx, commitment, func(version form) (err error) {
		if version.Compact {
			return store.ErrCompact
		}
		tree, err = s.cache.open(ctx, version.whole())
		return err
	})
	return tree, err
}

func (s *s3Store) isStranger(commitment core.Hash) bool {
	_, found := s.recall(commitment)
	_, named := s.named.get(commitment)
	return !found && !named
}

func (s *s3Store) OpenStored(ctx context.Context, commitment core.Hash) (file store.Tree, compact bool, err error) {
	err = s.withVersion(ctx, commitment, func(version form) (err error) {
		file, err = s.cache.copyOf(ctx, version.whole())
		compact = version.Compact
		return err
	})
	return file, compact, err
}

func (s *s3Store) Stat(ctx context.Context, commitment core.Hash) (store.TreeInfo, error) {
	version, err := s.version(ctx, commitment)
	return version.TreeInfo, err
}

// withVersion tries once more if the version is replaced before use has read it.
func (s *s3Store) withVersion(ctx context.Context, commitment core.Hash, use func(form) error) error {
	for again := true; ; again = false {
		version, err := s.version(ctx, commitment)
		if err == nil {
			err = use(version)
		}
		if !again || !errors.Is(err, errChanged) {
			return err
		}
		s.forget(commitment)
	}
}

// version says which version of a block the bucket holds. It does not remember
// "none", so a replica serves a tree as soon as the writer has stored it.
func (s *s3Store) version(ctx context.Context, commitment core.Hash) (form, error) {
	version, err := s.versionOf(commitment).get(ctx, s.maxStale)
	if errors.Is(err, store.ErrNotFound) {
		s.versions.forget(commitment)
	}
	return version, err
}

func (s *s3Store) versionOf(commitment core.Hash) *snapshot[form] {
	load := func(ctx context.Context, previous form) (form, error) {
		current, err := s.locate(ctx, commitment, previous.Compact)
		switch {
		case previous.key == "":
		case err != nil && !errors.Is(err, store.ErrNotFound):
			return previous, nil // in an outage, a cached copy is better than none
		case current.etag != previous.etag:
			s.cache.drop(previous.key)
		}
		return current, err
	}
	return s.versions.obtain(commitment, 1, func() *snapshot[form] { return newSnapshot(s.lifetime, load) })
}

// locate finds the object that holds a block. Only a listing finds a compact one,
// but a listing costs ten times as much as a look at the tree.
func (s *s3Store) locate(ctx context.Context, commitment core.Hash, wasCompact bool) (form, error) {
	if !wasCompact {
		whole, err := s.bucket.stat(ctx, treeKey(commitment))
		if !errors.Is(err, store.ErrNotFound) {
			tree, _ := parseTree(whole)
			return form{whole, tree}, err
		}
	}
	forms, err := s.forms(ctx, commitment)
	if len(forms) == 0 {
		return form{}, cmp.Or(err, store.ErrNotFound)
	}
	return forms[len(forms)-1], nil
}

// recall returns the version that was last seen, however long ago, with no request.
func (s *s3Store) recall(commitment core.Hash) (version form, found bool) {
	if known, ok := s.versions.get(commitment); ok {
		version = known.last()
	}
	return version, version.key != ""
}

// learn notes a version that has just been written or listed.
func (s *s3Store) learn(version form) {
	s.versionOf(version.Commitment).update(func(form) form { return version })
}

func (s *s3Store) forget(commitment core.Hash) {
	s.versions.forget(commitment)
	s.cache.drop(treeKey(commitment))
}
