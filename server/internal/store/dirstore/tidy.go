package dirstore

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/pcmt/pcmt/core"
)

// tidy undoes what a crash can leave.
func (s *dirStore) tidy() error {
	for _, name := range []string{treesDir, draftsDir} {
		if err := s.root.MkdirAll(name, 0o755); err != nil {
			return err
		}
	}
	// A killed writer may have renamed a tree into place and not synced its name.
	for _, dir := range []string{".", treesDir} {
		if err := s.syncDir(dir); err != nil {
			return err
		}
	}
	if err := s.removeDrafts(); err != nil {
		return err
	}
	return s.adoptFiles()
}

func (s *dirStore) removeDrafts() error {
	entries, err := os.ReadDir(filepath.Join(s.path, draftsDir))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), draftSuffix) {
			continue
		}
		if err := s.root.Remove(filepath.Join(draftsDir, entry.Name())); err != nil {
			s.logger.Warn("an old draft could not be removed", "error", err)
		}
	}
	return nil
}

// adoptFiles gives a record to each file that somebody has copied into trees/, so that
// upkeep finds it. It reads no more names than this release ever puts there.
func (s *dirStore) adoptFiles() error {
	dir, err := s.root.Open(treesDir)
	if err != nil {
		return err
	}
	defer dir.Close()
	names, err := dir.Readdirnames(flatTrees)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	for _, name := range names {
		commitment, err := core.ParseHash(strings.TrimSuffix(name, filepath.Ext(name)))
		if err != nil || s.has(treesBucket, commitment[:]) {
			continue
		}
		e, err := s.lookUp(commitment)
		if e != nil {
			err = s.putRecord(commitment, record{stored: e.Stored, size: e.Size})
		}
		if err != nil {
			// The tree is served from its file, so a full disk need not stop us.
			s.logger.Warn("a tree file could not be added to the index", "name", name, "error", err)
		}
	}
	return nil
}
