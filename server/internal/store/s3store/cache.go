package s3store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"

	"golang.org/x/sync/singleflight"

	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
	"github.com/pcmt/pcmt/server/internal/store/mapped"
)

// A diskCache keeps extents in local files.
type diskCache struct {
	*shared.Cache[extent]
	lifetime     context.Context
	bucket       *bucket
	downloads    singleflight.Group
	hits, misses atomic.Uint64
}

// prepare finds a bad directory at the start, not at the first request.
func (c *diskCache) prepare() error {
	file, remove, err := c.Scratch()
	if errors.Is(err, store.ErrFull) {
		return nil // reads do without the disk
	}
	if err != nil {
		return err
	}
	defer remove()
	return file.Close()
}

// open returns a local copy of the whole tree if there is room for one, and
// otherwise a tree that fetches its pages as they are read.
func (c *diskCache) open(ctx context.Context, whole extent) (store.Tree, error) {
	tree, err := c.fetch(ctx, whole)
	switch {
	case errors.Is(err, shared.ErrNoRoom):
		return &pagedTree{ctx: ctx, cache: c, whole: whole}, nil
	case err != nil:
		return nil, err
	}
	return tree, nil
}

// fetch downloads an extent once, however many callers want it. The download
// goes on if they give up, since the next caller will want it too.
func (c *diskCache) fetch(ctx context.Context, wanted extent) (*mapped.Reader, error) {
	if file := c.Get(wanted); file != nil {
		c.hits.Add(1)
		return file, nil
	}
	if wanted.length > c.Limit {
		return nil, shared.ErrNoRoom
	}
	select {
	case result := <-c.downloads.DoChan(fmt.Sprint(wanted), func() (any, error) { return nil, c.download(wanted) }):
		if errors.Is(result.Err, store.ErrFull) {
			return nil, shared.ErrNoRoom
		}
		if result.Err != nil {
			return nil, result.Err
		}
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if file := c.Get(wanted); file != nil {
		return file, nil
	}
	return nil, shared.ErrNoRoom // evicted already
}

func (c *diskCache) download(wanted extent) error {
	if file := c.Get(wanted); file != nil {
		return file.Close()
	}
	return c.Fill(wanted, wanted.length, func(to *os.File) error {
		c.misses.Add(1)
		return c.bucket.download(c.lifetime, to, wanted)
	})
}

// copyOf downloads an extent for one caller. It uses memory for a small tree, and for
// one that the cache would hold if the disk were not full.
func (c *diskCache) copyOf(ctx context.Context, wanted extent) (store.Tree, error) {
	if wanted.length > store.SmallTree {
		file, err := c.Spool(func(to *os.File) error { return c.bucket.download(ctx, to, wanted) }, func() {})
		if err == nil {
			return file, nil
		}
		if !errors.Is(err, store.ErrFull) || wanted.length > c.Limit {
			return nil, err
		}
	}
	content := bytes.NewBuffer(make([]byte, 0, wanted.length+bytes.MinRead))
	if err := c.bucket.download(ctx, content, wanted); err != nil {
		return nil, err
	}
	return store.InMemory(content.Bytes()), nil
}

func (c *diskCache) drop(key string) {
	c.DropFunc(func(cached extent) bool { return cached.key == key })
}
