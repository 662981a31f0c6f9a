package store

import (
	"io/fs"
	"sync/atomic"

	"github.com/pcmt/pcmt/core/tree"
)

// InMemory returns a Tree of bytes that nobody will change.
func InMemory(content []byte) Tree { return &memoryTree{content: content} }

type memoryTree struct {
	content tree.Buffer
	closed  atomic.Bool
}

func (t *memoryTree) Size() int64 { return int64(len(t.content)) }

func (t *memoryTree) ReadAt(p []byte, offset int64) (int, error) {
	if t.closed.Load() {
		return 0, fs.ErrClosed
	}
	return t.content.ReadAt(p, offset)
}

func (t *memoryTree) Close() error {
	t.closed.Store(true)
	return nil
}
