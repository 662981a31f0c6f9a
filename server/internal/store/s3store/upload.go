package s3store

import (
	"bytes"
	"context"
	"crypto/md5" //nolint:gosec // S3's checksum, not a defence
	"encoding/base64"
	"fmt"
	"io"
	"time"

	"github.com/minio/minio-go/v7"
)

const (
	// An object of up to wholeUpTo goes in one request, which leaves no parts behind
	// when the writer is killed. That is far below any service's limit.
	wholeUpTo = 1 << 30
	partSize  = 64 << 20
	maxParts  = 10_000
)

func (b *bucket) put(ctx context.Context, key string, content []byte) error {
	if len(content) > maxSmallObject {
		return fmt.Errorf("S3 put %s: it has %d bytes, want at most %d", key, len(content), maxSmallObject)
	}
	_, err := b.upload(ctx, key, bytes.NewReader(content), int64(len(content)))
	return err
}

// create is put, but fails with errExists rather than replace an object.
func (b *bucket) create(ctx context.Context, key string, content []byte) error {
	var options minio.PutObjectOptions
	options.SetMatchETagExcept("*")
	_, err := b.sendWhole(ctx, key, bytes.NewReader(content), int64(len(content)), options)
	return explain("put", key, err)
}

// upload returns the new object, dated by our clock.
func (b *bucket) upload(ctx context.Context, key string, content io.ReaderAt, size int64) (_ object, err error) {
	var info minio.UploadInfo
	if size <= b.wholeUpTo {
		info, err = b.sendWhole(ctx, key, content, size, minio.PutObjectOptions{})
	} else {
		info, err = b.sendParts(ctx, key, content, size)
	}
	if err != nil {
		return object{}, explain("put", key, err)
	}
	if info.VersionID != "" && info.VersionID != "null" {
		b.versioned.Do(func() {
			b.logger.Warn("the bucket keeps versions, so retention and compaction free no space unless a lifecycle rule expires noncurrent versions")
		})
	}
	return object{key: key, etag: info.ETag, size: size, modified: time.Now()}, nil
}

func (b *bucket) sendWhole(ctx context.Context, key string, content io.ReaderAt, size int64, options minio.PutObjectOptions) (info minio.UploadInfo, err error) {
	options.DisableMultipart = true
	// The checksum guards the content; signing each chunk as well only costs time.
	options.SendContentMd5, options.DisableContentSha256 = true, true
	err = b.transfer(ctx, size, func(ctx context.Context) (err error) {
		info, err = b.client.Client.PutObject(ctx, b.name, b.prefix+key, io.NewSectionReader(content, 0, size), size, options)
		return err
	})
	return info, err
}

// sendParts gives each part its own tries. All but the last have one size, as R2 demands.
func (b *bucket) sendParts(ctx context.Context, key string, content io.ReaderAt, size int64) (info minio.UploadInfo, err error) {
	name := b.prefix + key
	var id string
	err = b.transfer(ctx, 0, func(ctx context.Context) (err error) {
		id, err = b.client.NewMultipartUpload(ctx, b.name, name, minio.PutObjectOptions{})
		return err
	})
	if err != nil {
		return info, err
	}
	defer func() {
		if err != nil {
			b.abort(context.WithoutCancel(ctx), name, id)
		}
	}()

	var parts []minio.CompletePart
	step := max(b.partSize, size/maxParts+1)
	for offset := int64(0); offset < size; offset += step {
		part, err := b.sendPart(ctx, name, id, len(parts)+1, io.NewSectionReader(content, offset, min(step, size-offset)))
		if err != nil {
			return info, err
		}
		parts = append(parts, part)
	}
	err = b.transfer(ctx, size, func(ctx context.Context) (err error) {
		info, err = b.client.CompleteMultipartUpload(ctx, b.name, name, id, parts, minio.PutObjectOptions{})
		return err
	})
	return info, err
}

func (b *bucket) sendPart(ctx context.Context, name, id string, number int, content *io.SectionReader) (minio.CompletePart, error) {
	part, sum := minio.CompletePart{PartNumber: number}, md5.New() //nolint:gosec // as above
	size, err := io.Copy(sum, content)
	if err != nil {
		return part, err
	}
	options := minio.PutObjectPartOptions{Md5Base64: base64.StdEncoding.EncodeToString(sum.Sum(nil)), DisableContentSha256: true}
	err = b.transfer(ctx, size, func(ctx context.Context) error {
		sent, err := b.client.PutObjectPart(ctx, b.name, name, id, number, io.NewSectionReader(content, 0, size), size, options)
		part.ETag = sent.ETag
		return err
	})
	return part, err
}

func (b *bucket) abort(ctx context.Context, name, id string) {
	err := b.transfer(ctx, 0, func(ctx context.Context) error { return b.client.AbortMultipartUpload(ctx, b.name, name, id) })
	if err != nil {
		b.logger.Warn("the parts of a failed upload stay in the bucket, since AbortMultipartUpload failed", "key", name, "error", err)
	}
}
