// Package backend opens the kind of store that a location names.
package backend

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/compact"
	"github.com/pcmt/pcmt/server/internal/store/dirstore"
	"github.com/pcmt/pcmt/server/internal/store/s3store"
)

// Open opens the store at location, which is a directory or s3://bucket/prefix.
// Unless it is read-only, an empty or missing directory or prefix becomes a new
// store. The context covers only the opening.
func Open(ctx context.Context, location string, options store.Options) (store.Store, error) {
	if location == "" {
		return nil, errors.New("the store's location is empty; want a directory or s3://bucket/prefix")
	}
	s, err := open(ctx, location, options)
	if err != nil {
		return nil, fmt.Errorf("store %s: %w", store.Redact(location), err)
	}
	return compact.Rebuilding(s, options), nil
}

func open(ctx context.Context, location string, options store.Options) (store.Store, error) {
	scheme, _, isURL := strings.Cut(location, "://")
	switch {
	case options.OpenTrees < 0 || options.RebuildBytes < 0 || options.S3.CacheBytes < 0 || options.S3.MaxStale < 0:
		return nil, errors.New("a cache limit is negative")
	case isURL && strings.EqualFold(scheme, "s3"):
		return s3store.Open(ctx, location, options)
	case isURL || strings.HasPrefix(strings.ToLower(location), "s3:"):
		return nil, errors.New("want a directory or s3://bucket/prefix")
	case options.ReadOnly:
		return nil, errors.New("a directory serves one process; read-only replicas need s3://bucket/prefix")
	}
	return dirstore.Open(ctx, location, options)
}
