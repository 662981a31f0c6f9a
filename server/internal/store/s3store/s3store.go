// Package s3store keeps a store in an S3 bucket, for one writer and any number of replicas.
package s3store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
)

// An S3 store, under its prefix:
//
//	pcmt-store                   the marker
//	trees/COMMITMENT
//	trees/COMMITMENT.TIME.block  a compact block, from version 2; the tree's time in Unix ms
//	headers/HEIGHT               20 digits; written only if absent
//	heights/COMMITMENT/HEIGHT    a hint, written before its header
//	evidence/proofs/COMMITMENT
//	evidence/SLOT, evidence/pin
//	audited/COMMITMENT           a mark
//	wanted/COMMITMENT            a hint, written before an empty tree
//	notes/NAME
//
// There is no index to fall out of step: every fact is one object, and a hint is
// believed only if the object that it points to agrees.
const (
	treesPrefix    = "trees/"
	headersPrefix  = "headers/"
	heightsPrefix  = "heights/"
	evidencePrefix = "evidence/"
	proofsPrefix   = evidencePrefix + "proofs/"
	pinObject      = evidencePrefix + "pin"
	auditedPrefix  = "audited/"
	wantedPrefix   = "wanted/"
	notesPrefix    = "notes/"
)

// remembered bounds the headers, and the versions of trees, that are kept in memory.
const remembered = 1 << 14

type s3Store struct {
	bucket   *bucket
	readOnly bool
	maxStale time.Duration
	lifetime context.Context // of work that many callers share, and none may cancel
	stop     context.CancelFunc
	layout   shared.Layout

	counter   shared.Counter
	cache     *diskCache
	versions  memo[core.Hash, *snapshot[form]]
	named     memo[core.Hash, bool] // by a header that was read or written lately
	strangers *rate.Limiter

	extending   atomic.Bool // the last header that this process put was taken
	chainLength *snapshot[uint64]
	headers     memo[uint64, store.Header]

	evidence       *snapshot[evidenceIndex]
	evidenceBodies memo[object, *snapshot[[]byte]]

	polling sync.Mutex
	polled  pollCursor
}

// Open opens the store, or makes one in an empty place.
func Open(ctx context.Context, location string, options store.Options) (store.Store, error) {
	bucket, marker, err := connect(ctx, location, options.S3)
	marked := err == nil
	if !marked && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	s := &s3Store{bucket: bucket, readOnly: options.ReadOnly, maxStale: cmp.Or(options.S3.MaxStale, store.DefaultMaxStale)}
	s.lifetime, s.stop = context.WithCancel(context.Background())
	s.cache = &diskCache{Cache: shared.NewCache[extent](options.S3.CacheDir, options.S3.CacheBytes), lifetime: s.lifetime, bucket: bucket}
	s.versions.limit, s.named.limit, s.headers.limit = remembered, remembered, remembered
	s.evidenceBodies.limit = 64 << 20
	s.strangers = rate.NewLimiter(strangersPerSecond, strangersAtOnce)
	bucket.logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	s.chainLength = newSnapshot(s.lifetime, s.findChainLength)
	s.evidence = newSnapshot(s.lifetime, s.listEvidence)
	s.counter.Notes, s.counter.List, s.counter.Length = s, s.censusPage, s.chainLength.last
	s.counter.ReadOnly, s.counter.Logger = s.readOnly, bucket.logger
	if err := s.start(ctx, marker, marked); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

func (s *s3Store) start(ctx context.Context, marker []byte, marked bool) (err error) {
	if err := s.cache.prepare(); err != nil {
		return err
	}
	if err := s.claim(ctx, marker, marked); err != nil {
		return err
	}
	savedLength, err := s.counter.Load(ctx)
	if err != nil {
		return err
	}
	if s.polled.chainLength, err = s.recoverChainLength(ctx, savedLength); err != nil {
		return err
	}
	if s.polled.evidence, err = s.evidence.reload(ctx); err != nil {
		return err
	}
	s.counter.Start(ctx)
	return nil
}

// claim writes nothing to a prefix that is neither empty nor a store of a
// version that it knows.
func (s *s3Store) claim(ctx context.Context, marker []byte, marked bool) (err error) {
	switch {
	case marked:
		err = s.layout.Read(marker)
	case s.readOnly:
		err = errors.New("there is no pcmt store there; start the writer first")
	default:
		err = s.createMarker(ctx)
	}
	if err != nil || s.readOnly {
		return err
	}
	// Some servers ignore the condition, and would let a header be overwritten.
	switch err := s.bucket.create(ctx, shared.MarkerName, s.layout.Marker()); {
	case err == nil:
		return errors.New("the server ignores conditional writes (If-None-Match), so a height could be signed twice")
	case !errors.Is(err, errExists):
		return err
	}
	return nil
}

func (s *s3Store) raise(ctx context.Context, version int64) error {
	return s.layout.Raise(version, func(marker []byte) error { return s.bucket.put(ctx, shared.MarkerName, marker) })
}

func (s *s3Store) checkMarker(ctx context.Context) error {
	content, err := s.bucket.get(ctx, shared.MarkerName)
	if err != nil {
		return err
	}
	return s.layout.Read(content)
}

func (s *s3Store) createMarker(ctx context.Context) error {
	for found, err := range s.bucket.list(ctx, "", "") {
		if err != nil {
			return err
		}
		if found.key != "" && found.key != shared.MarkerName { // consoles make an empty object for a "folder"
			return shared.NotAStore(found.key)
		}
	}
	if err := s.bucket.create(ctx, shared.MarkerName, s.layout.Marker()); !errors.Is(err, errExists) {
		return err
	}
	return s.checkMarker(ctx)
}

func (s *s3Store) Check(ctx context.Context) error {
	if err := s.checkMarker(ctx); errors.Is(err, store.ErrNotFound) {
		return errors.New("store: its " + shared.MarkerName + " object is gone")
	} else if err != nil {
		return fmt.Errorf("store: %w", err)
	}
	return nil
}

func (s *s3Store) PutNote(ctx context.Context, name string, note []byte) error {
	if s.readOnly {
		return store.ErrReadOnly
	}
	return s.bucket.put(ctx, notesPrefix+name, note)
}

func (s *s3Store) Note(ctx context.Context, name string) ([]byte, error) {
	return s.bucket.get(ctx, notesPrefix+name)
}

func (s *s3Store) Stats() store.Stats {
	stats := s.counter.Stats()
	stats.CacheHits, stats.CacheMisses, stats.CacheBytes = s.cache.hits.Load(), s.cache.misses.Load(), s.cache.Used()
	return stats
}

func (s *s3Store) Recount() { s.counter.Recount() }

func (s *s3Store) Close() error {
	s.counter.Stop()
	s.stop()
	s.cache.Close()
	s.bucket.transport.CloseIdleConnections()
	return nil
}
