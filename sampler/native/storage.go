package native

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/gofrs/flock"

	"github.com/pcmt/pcmt/internal/atomicfile"
	"github.com/pcmt/pcmt/sampler"
)

const (
	// lockTimeout keeps a process that was suspended in a write from hanging the others.
	lockTimeout = 30 * time.Second
	// maxReaders bounds the threads that a hung disk can hold, for each folder.
	maxReaders = 16
)

// Dir is a sampler.Storage with a folder for each shelf and a file for each
// record. Several processes may share it; each one after the first can take a
// shelf a sixteenth over its limit. Draws are secret, so it is created for its
// owner alone. A call returns when its context ends, even if the disk hangs; a
// swap may then still take effect.
type Dir string

// A folder is this process's view of one shelf.
type folder struct {
	path    string
	readers chan struct{}
	writer  chan struct{} // spares this process's goroutines from polling for the file lock
	room    int           // records to add before listing the folder again; the writer's
}

var folders sync.Map // by path

func (d Dir) folder(shelf sampler.Shelf) *folder {
	path := filepath.Join(string(d), shelf.Name)
	known, ok := folders.Load(path)
	if !ok {
		known, _ = folders.LoadOrStore(path, &folder{path: path, readers: make(chan struct{}, maxReaders), writer: make(chan struct{}, 1)})
	}
	return known.(*folder)
}

// Load implements sampler.Storage.
func (d Dir) Load(ctx context.Context, shelf sampler.Shelf, key string) ([]byte, error) {
	f := d.folder(shelf)
	return onDisk(ctx, f.readers, func() ([]byte, error) { return f.read(key) })
}

// Swap implements sampler.Storage.
func (d Dir) Swap(ctx context.Context, shelf sampler.Shelf, key string, old, value []byte) (bool, error) {
	f := d.folder(shelf)
	old, value = bytes.Clone(old), bytes.Clone(value) // the work may outlive the call
	return onDisk(ctx, f.writer, func() (bool, error) { return f.swap(ctx, shelf.Limit, key, old, value) })
}

// onDisk does work in one of the slots. No system call can be interrupted, so
// if ctx ends first the work goes on unheeded, and keeps its slot.
func onDisk[T any](ctx context.Context, slots chan struct{}, work func() (T, error)) (T, error) {
	var (
		value, none T
		done        = make(chan error, 1)
	)
	select {
	case slots <- struct{}{}:
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
	go func() {
		err := context.Cause(ctx)
		if err == nil {
			value, err = work()
		}
		<-slots
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
}

func (f *folder) read(key string) ([]byte, error) {
	record, err := os.ReadFile(filepath.Join(f.path, key))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return record, err
}

func (f *folder) swap(ctx context.Context, limit int, key string, old, value []byte) (bool, error) {
	if err := f.create(); err != nil {
		return false, err
	}
	lock := flock.New(f.path + ".lock")
	waiting, stop := context.WithTimeout(ctx, lockTimeout)
	defer stop()
	if _, err := lock.TryLockContext(waiting, time.Millisecond); err != nil {
		return false, fmt.Errorf("cannot lock %s: %w", lock.Path(), err)
	}
	defer lock.Close()

	current, err := f.read(key)
	if err != nil || !bytes.Equal(current, old) {
		return false, err
	}
	if current == nil {
		if err := f.makeRoom(limit); err != nil {
			return false, err
		}
		f.room--
	}
	return true, atomicfile.Write(filepath.Join(f.path, key), value, 0o600)
}

func (f *folder) create() error {
	if _, err := os.Stat(f.path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(f.path, 0o700); err != nil {
		return err
	}
	return atomicfile.SyncDir(filepath.Dir(f.path))
}

// makeRoom lists the folder only once in a sixteenth of its limit, and then drops
// the oldest records to fit that many. One that cannot be removed is passed over.
func (f *folder) makeRoom(limit int) error {
	if f.room > 0 {
		return nil
	}
	entries, err := os.ReadDir(f.path)
	if err != nil {
		return err
	}
	batch := 1 + limit/16
	if len(entries) < limit {
		f.room = min(batch, limit-len(entries))
		return nil
	}
	written := map[string]time.Time{}
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			written[entry.Name()] = info.ModTime()
		}
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return written[a.Name()].Compare(written[b.Name()]) })
	for _, entry := range entries[:min(len(entries), len(entries)-limit+batch)] {
		_ = os.Remove(filepath.Join(f.path, entry.Name()))
	}
	f.room = batch
	return nil
}
