// Package dirstore keeps a store in a directory, for one process.
package dirstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/atomicfile"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
	"github.com/pcmt/pcmt/server/internal/store/mapped"
)

// A directory store:
//
//	pcmt-store                   the marker, written once the index exists
//	pcmt.db                      the index, whose lock is the store's
//	trees/COMMITMENT.tree        whole trees only: each arrives by a rename
//	trees/COMMITMENT.block       a compact block, from version 2; likewise
//	blocks/AB/CD/COMMITMENT.*    the same by the first two bytes, from version 3
//	drafts/*.draft               removed on opening
const (
	indexName     = "pcmt.db"
	treesDir      = "trees"
	blocksDir     = "blocks"
	treeSuffix    = ".tree"
	compactSuffix = ".block"
	draftsDir     = "drafts"
	draftSuffix   = ".draft"
)

type dirStore struct {
	*index
	path   string
	root   *os.Root // on Windows, only files opened through it can be replaced while open
	logger *slog.Logger

	layout       shared.Layout
	counter      shared.Counter
	opened       time.Time
	hits, misses atomic.Uint64

	open    *mapped.Set[core.Hash]
	opening sync.Mutex // keeps a file that is being deleted from entering the open set
}

// Open opens the store, or makes one in an empty place.
func Open(ctx context.Context, path string, options store.Options) (store.Store, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	s := &dirStore{
		path: path, opened: time.Now(), logger: cmp.Or(options.Logger, slog.New(slog.DiscardHandler)),
		open: mapped.NewSet[core.Hash](cmp.Or(options.OpenTrees, store.DefaultOpenTrees)),
	}
	if s.index, err = s.claim(); err != nil {
		return nil, store.NameFullDisk(err)
	}
	if s.root, err = os.OpenRoot(path); err != nil {
		return nil, errors.Join(err, s.close())
	}
	if err := s.tidy(); err != nil {
		return nil, errors.Join(store.NameFullDisk(err), s.Close())
	}
	s.counter.Notes, s.counter.List, s.counter.Logger = s, s.censusPage, s.logger
	if _, err := s.counter.Load(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.counter.Start(ctx)
	return s, nil
}

// claim locks the store. It writes nothing to a directory that is
// neither empty nor a store of a version that it knows.
func (s *dirStore) claim() (*index, error) {
	content, err := os.ReadFile(filepath.Join(s.path, shared.MarkerName))
	if errors.Is(err, fs.ErrNotExist) {
		return s.create()
	}
	if err != nil {
		return nil, err
	}
	if err := s.layout.Read(content); err != nil {
		return nil, err
	}
	return openIndex(filepath.Join(s.path, indexName))
}

func (s *dirStore) create() (*index, error) {
	path := s.path
	if err := os.MkdirAll(path, 0o755); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if !mayPrecedeStore(entry.Name()) {
			return nil, shared.NotAStore(entry.Name())
		}
	}
	index, err := createIndex(filepath.Join(path, indexName))
	if err != nil {
		return nil, err
	}
	err = cmp.Or(
		atomicfile.SyncDir(filepath.Dir(path)),
		atomicfile.SyncDir(path),
		s.writeMarker(s.layout.Marker()),
	)
	if err != nil {
		return nil, errors.Join(err, index.close())
	}
	return index, nil
}

// mayPrecedeStore accepts what a fresh volume holds, hidden files such as
// .gitkeep, and what an interrupted create leaves.
func mayPrecedeStore(name string) bool {
	return name == "lost+found" || name == indexName || strings.HasPrefix(name, ".")
}

func (s *dirStore) Poll(context.Context) (store.Changes, error) { return store.Changes{}, nil }

func (s *dirStore) Stats() store.Stats {
	stats := s.counter.Stats()
	stats.CacheHits, stats.CacheMisses = s.hits.Load(), s.misses.Load()
	return stats
}

func (s *dirStore) Recount() { s.counter.Recount() }

// Check passes on a full disk, since everything stored can still be served.
func (s *dirStore) Check(ctx context.Context) error {
	for _, name := range []string{indexName, treesDir} {
		if _, err := os.Stat(filepath.Join(s.path, name)); err != nil {
			return fmt.Errorf("store: %w", err)
		}
	}
	if _, err := s.Head(ctx); err != nil && !errors.Is(err, store.ErrNotFound) {
		return fmt.Errorf("store: %w", err)
	}
	return nil
}

func (s *dirStore) Close() error {
	s.counter.Stop()
	s.open.Close()
	return errors.Join(s.root.Close(), s.close())
}
