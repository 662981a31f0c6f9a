package dirstore

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/atomicfile"
)

// flatTrees is how many trees a store holds before it needs version 3 of the layout.
// Until then each is a file in trees/, and earlier releases can still open it.
const flatTrees = 100

// A place is one of the four names that a block's file can have.
type place struct{ compact, nested bool }

// places is in order of precedence, for where a kill has left two files.
var places = [...]place{{}, {nested: true}, {compact: true}, {compact: true, nested: true}}

func (p place) name(commitment core.Hash) string {
	hex, suffix := commitment.String(), treeSuffix
	if p.compact {
		suffix = compactSuffix
	}
	if p.nested {
		return filepath.Join(blocksDir, hex[:2], hex[2:4], hex+suffix)
	}
	return filepath.Join(treesDir, hex+suffix)
}

func (s *dirStore) isLarge() bool {
	stats := s.Stats()
	return stats.Counting || stats.Trees >= flatTrees
}

// findFile fails with fs.ErrNotExist if the block has none.
func (s *dirStore) findFile(commitment core.Hash) (p place, info fs.FileInfo, err error) {
	for _, p = range places {
		info, err = os.Stat(s.path + string(filepath.Separator) + p.name(commitment))
		if !errors.Is(err, fs.ErrNotExist) {
			break
		}
	}
	return p, info, err
}

// moveIn makes a synced draft durable under a name.
func (s *dirStore) moveIn(draft *os.File, name string) error {
	if err := s.makeDir(filepath.Dir(name)); err != nil {
		return err
	}
	if err := s.root.Rename(draftName(draft), name); err != nil {
		return err
	}
	return s.syncDir(filepath.Dir(name))
}

// makeDir syncs each parent even of a directory that exists, since a process that
// was killed may have made it.
func (s *dirStore) makeDir(dir string) error {
	if dir == treesDir {
		return nil
	}
	if err := s.root.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for dir != "." {
		dir = filepath.Dir(dir)
		if err := s.syncDir(dir); err != nil {
			return err
		}
	}
	return nil
}

func (s *dirStore) syncDir(dir string) error { return atomicfile.SyncDir(filepath.Join(s.path, dir)) }

// removeFiles durably removes a block's files, but for the one named spared. The
// one that counts goes last, so that no older one comes back.
func (s *dirStore) removeFiles(commitment core.Hash, spared string) error {
	defer s.forget(commitment)
	for i := len(places) - 1; i >= 0; i-- {
		name := places[i].name(commitment)
		if name == spared {
			continue
		}
		err := s.root.Remove(name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return err
		}
		if err := s.syncDir(filepath.Dir(name)); err != nil {
			return err
		}
		if places[i].nested {
			_ = s.root.Remove(filepath.Dir(name)) // only if it is empty
		}
	}
	return nil
}
