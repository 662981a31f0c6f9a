package s3store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/minio/minio-go/v7"
)

// maxSmallObject is far above any header or fraud proof.
const maxSmallObject = 64 << 20

var (
	errExists  = errors.New("the object exists")
	errChanged = errors.New("the tree was replaced or deleted while it was being read")
)

// A bucket is the objects under one prefix. Keys are relative to it.
type bucket struct {
	client       *minio.Core
	transport    *http.Transport
	name, prefix string
	region       string
	renew        func() bool // see credentialsOf
	maxStall     time.Duration
	wholeUpTo    int64
	partSize     int64
	logger       *slog.Logger
	versioned    sync.Once
}

// An object is one version of a key.
type object struct {
	key, etag string
	size      int64
	modified  time.Time
}

func (b *bucket) object(info minio.ObjectInfo) object {
	return object{key: strings.TrimPrefix(info.Key, b.prefix), etag: info.ETag, size: info.Size, modified: info.LastModified}
}

// An extent is a range of one version of an object: all of it, or a page.
type extent struct {
	key, etag      string
	offset, length int64
}

func (o object) whole() extent { return extent{key: o.key, etag: o.etag, length: o.size} }

func (b *bucket) stat(ctx context.Context, key string) (found object, err error) {
	err = b.transfer(ctx, 0, func(ctx context.Context) error {
		info, err := b.client.StatObject(ctx, b.name, b.prefix+key, minio.StatObjectOptions{})
		found = b.object(info)
		return err
	})
	return found, explain("look up", key, err)
}

func (b *bucket) get(ctx context.Context, key string) (content []byte, err error) {
	err = b.transfer(ctx, 0, func(ctx context.Context) error {
		body, info, _, err := b.client.GetObject(ctx, b.name, b.prefix+key, minio.GetObjectOptions{})
		if err != nil {
			return err
		}
		defer body.Close()
		if info.Size < 0 || info.Size > maxSmallObject {
			return fmt.Errorf("it has %d bytes, want at most %d", info.Size, maxSmallObject)
		}
		content = make([]byte, info.Size)
		_, err = io.ReadFull(body, content)
		return err
	})
	return content, explain("get", key, err)
}

// download copies exactly the extent, or fails with errChanged if its version is
// gone. A transfer that breaks goes on from where it got to.
func (b *bucket) download(ctx context.Context, to io.Writer, from extent) error {
	if from.length == 0 {
		return nil
	}
	err := b.transfer(ctx, from.length, func(ctx context.Context) error {
		copied, err := b.copyRange(ctx, to, from)
		from.offset, from.length = from.offset+copied, from.length-copied
		if err != nil && copied >= leastProgress {
			return advanced{err}
		}
		return err
	})
	reply := minio.ToErrorResponse(err)
	if errors.Is(err, errChanged) || reply.Code == minio.NoSuchKey || reply.StatusCode == http.StatusRequestedRangeNotSatisfiable {
		return errChanged
	}
	return explain("get", from.key, err)
}

func (b *bucket) copyRange(ctx context.Context, to io.Writer, from extent) (int64, error) {
	var options minio.GetObjectOptions
	if err := options.SetRange(from.offset, from.offset+from.length-1); err != nil {
		return 0, err
	}
	body, info, _, err := b.client.GetObject(ctx, b.name, b.prefix+from.key, options)
	if err != nil {
		return 0, err
	}
	defer body.Close()
	if info.ETag != from.etag {
		return 0, errChanged
	}
	if info.Size != from.length {
		return 0, fmt.Errorf("the reply has %d bytes, want %d", info.Size, from.length)
	}
	return io.CopyN(to, body, from.length)
}

func (b *bucket) remove(ctx context.Context, key string) error {
	return explain("delete", key, b.transfer(ctx, 0, func(ctx context.Context) error {
		return b.client.RemoveObject(ctx, b.name, b.prefix+key, minio.RemoveObjectOptions{})
	}))
}

// list yields, in order, the objects under prefix whose keys sort after the given one.
func (b *bucket) list(ctx context.Context, prefix, after string) iter.Seq2[object, error] {
	return func(yield func(object, error) bool) {
		options := minio.ListObjectsOptions{Prefix: b.prefix + prefix, Recursive: true}
		if after != "" {
			options.StartAfter = b.prefix + after
		}
		err := b.try(ctx, func(ctx context.Context) error { return b.listOn(ctx, &options, yield) })
		if err != nil {
			yield(object{}, explain("list", b.prefix+prefix, err))
		}
	}
}

// listOn moves options.StartAfter past all that it yields.
func (b *bucket) listOn(ctx context.Context, options *minio.ListObjectsOptions, yield func(object, error) bool) error {
	start := options.StartAfter
	for info := range b.client.ListObjectsIter(ctx, b.name, *options) {
		switch {
		case info.Err != nil && options.StartAfter > start:
			return advanced{info.Err}
		case info.Err != nil:
			return info.Err
		case !yield(b.object(info), nil):
			return nil
		}
		options.StartAfter = info.Key
	}
	return ctx.Err() // a cancelled listing just ends, and must not pass for a complete one
}
