package shared

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"

	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/mapped"
)

// maxCachedFiles stays well below Linux's default limit of 65,530 maps.
const maxCachedFiles = 1 << 14

var (
	// ErrNoRoom means that files which are in use fill a Cache.
	ErrNoRoom = errors.New("no room in the cache")
	// ErrCacheDir marks a failure to make a file there.
	ErrCacheDir = errors.New("cache directory")
)

// A Cache keeps nameless files on local disk. Its limit counts files that are
// still being written, and those that were evicted but are still being read.
// A file that is larger than the limit is let in alone.
type Cache[K comparable] struct {
	*mapped.Set[K]
	Limit int64
	// Spare, if it is set, picks out idle files that must not be evicted just now.
	Spare func(K) bool

	dir       string
	reserving sync.Mutex
	used      atomic.Int64
}

// NewCache does no I/O. The directory is by default the system's temporary one.
func NewCache[K comparable](dir string, limit int64) *Cache[K] {
	return &Cache[K]{
		Set: mapped.NewSet[K](maxCachedFiles), Limit: cmp.Or(limit, store.DefaultCacheBytes), dir: cmp.Or(dir, os.TempDir()),
	}
}

// Used is the bytes that count against the limit.
func (c *Cache[K]) Used() int64 { return c.used.Load() }

// Fill keeps under key the size bytes that write writes, unless it fails. A disk that
// fills up first may be the store's too, so the cache then gives up all that it can,
// and calls write once more.
func (c *Cache[K]) Fill(key K, size int64, write func(*os.File) error) error {
	err := c.fill(key, size, write)
	if !errors.Is(err, store.ErrFull) || !c.DropIdle(c.Spare) {
		return err
	}
	for c.DropIdle(c.Spare) {
		continue
	}
	return c.fill(key, size, write)
}

func (c *Cache[K]) fill(key K, size int64, write func(*os.File) error) error {
	if !c.reserve(size) {
		return ErrNoRoom
	}
	file, err := c.Spool(write, func() { c.used.Add(-size) })
	if err != nil {
		return err
	}
	c.Put(key, file)
	return file.Close()
}

func (c *Cache[K]) reserve(size int64) bool {
	c.reserving.Lock()
	defer c.reserving.Unlock()
	for c.Used() > 0 && c.Used()+size > c.Limit {
		if !c.DropIdle(c.Spare) {
			return false
		}
	}
	c.used.Add(size)
	return true
}

// Spool returns what write writes, in a file that is neither kept nor counted.
// It calls freed once that file is gone, or if there is none.
func (c *Cache[K]) Spool(write func(*os.File) error, freed func()) (*mapped.Reader, error) {
	file, remove, err := c.Scratch()
	if err != nil {
		freed()
		return nil, err
	}
	release := func() {
		remove()
		freed()
	}
	if err := write(file); err != nil {
		_ = file.Close()
		release()
		return nil, store.NameFullDisk(err)
	}
	return mapped.Adopt(file, release)
}

// Scratch makes a file that no crash can leave behind, by removing its name at
// once. Where an open file cannot be removed, remove does it later.
func (c *Cache[K]) Scratch() (file *os.File, remove func(), err error) {
	if err = os.MkdirAll(c.dir, 0o700); err == nil {
		file, err = os.CreateTemp(c.dir, "pcmt-*")
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%w: %w", ErrCacheDir, store.NameFullDisk(err))
	}
	if os.Remove(file.Name()) == nil {
		return file, func() {}, nil
	}
	return file, func() { _ = os.Remove(file.Name()) }, nil
}
