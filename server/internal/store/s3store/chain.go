package s3store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
)

const (
	parallelGets = 16
	// extenderTrust is how long a writer takes its own last header for the head.
	extenderTrust = time.Minute
)

// heightName sorts as the height does.
func heightName(height uint64) string { return fmt.Sprintf("%020d", height) }

func parseHeightName(key, prefix string) (uint64, bool) {
	height, err := strconv.ParseUint(strings.TrimPrefix(key, prefix), 10, 64)
	return height, err == nil && key == prefix+heightName(height)
}

func hintsPrefix(commitment core.Hash) string { return heightsPrefix + commitment.String() + "/" }

func (s *s3Store) PutHeader(ctx context.Context, header store.Header) error {
	if s.readOnly {
		return store.ErrReadOnly
	}
	created, err := s.createHeader(ctx, header)
	s.extending.Store(created)
	if !created {
		s.chainLength.expire() // a put that fails may still have landed
		return err
	}
	s.remember(header)
	s.chainLength.update(func(length uint64) uint64 { return max(length, header.Height+1) })
	return nil
}

// createHeader reports whether this very request filled the height.
func (s *s3Store) createHeader(ctx context.Context, header store.Header) (created bool, err error) {
	if header.Height > 0 {
		if _, err := s.header(ctx, header.Height-1); errors.Is(err, store.ErrNotFound) {
			return false, shared.GapError(header)
		} else if err != nil {
			return false, err
		}
	}
	name := heightName(header.Height)
	if err := s.bucket.put(ctx, hintsPrefix(header.Commitment)+name, []byte(name)); err != nil {
		return false, err
	}
	putErr := s.bucket.create(ctx, headersPrefix+name, shared.HeaderRecord(header))
	if putErr == nil {
		return true, nil
	}
	// After a refusal or a lost reply, only the bucket knows whose header it holds.
	stored, err := s.header(ctx, header.Height)
	if err != nil {
		return false, fmt.Errorf("header %d: %w", header.Height, putErr)
	}
	return false, shared.MatchRecord(header, shared.HeaderRecord(stored))
}

func (s *s3Store) header(ctx context.Context, height uint64) (store.Header, error) {
	if header, ok := s.headers.get(height); ok {
		return header, nil
	}
	record, err := s.bucket.get(ctx, headersPrefix+heightName(height))
	if err != nil {
		return store.Header{}, err
	}
	header, err := shared.ParseHeader(height, record)
	if err != nil {
		return store.Header{}, err
	}
	s.remember(header)
	return header, nil
}

func (s *s3Store) remember(header store.Header) {
	s.headers.obtain(header.Height, 1, func() store.Header { return header })
	s.named.obtain(header.Commitment, 1, func() bool { return true })
}

// length costs the process that extends the chain few requests. Should another have
// taken over, the bucket refuses this one's next header, and it asks again.
func (s *s3Store) length(ctx context.Context) (uint64, error) {
	if s.extending.Load() {
		return s.chainLength.get(ctx, max(s.maxStale, extenderTrust))
	}
	return s.chainLength.get(ctx, s.maxStale)
}

// chainHeader is header for a height below the chain's length. A lost header
// must not read as ErrNotFound, which would mean an empty chain.
func (s *s3Store) chainHeader(ctx context.Context, height uint64) (store.Header, error) {
	header, err := s.header(ctx, height)
	if errors.Is(err, store.ErrNotFound) {
		return store.Header{}, fmt.Errorf("header %d is missing from the bucket", height)
	}
	return header, err
}

func (s *s3Store) Headers(ctx context.Context, from uint64, limit int) (headers []store.Header, err error) {
	wanted, length := uint64(max(limit, 0)), s.chainLength.last()
	if from >= length || length-from < wanted {
		if length, err = s.length(ctx); err != nil || from >= length {
			return nil, err
		}
	}
	headers = make([]store.Header, min(wanted, length-from))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelGets)
	for i := range headers {
		group.Go(func() (err error) {
			headers[i], err = s.chainHeader(ctx, from+uint64(i))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return headers, nil
}

func (s *s3Store) Head(ctx context.Context) (store.Header, error) {
	length, err := s.length(ctx)
	if err != nil {
		return store.Header{}, err
	}
	if length == 0 {
		return store.Header{}, store.ErrNotFound
	}
	return s.chainHeader(ctx, length-1)
}

// HeightOf believes a hint only if the header that it points to agrees: the
// writer may have died between the two.
func (s *s3Store) HeightOf(ctx context.Context, commitment core.Hash) (uint64, error) {
	prefix := hintsPrefix(commitment)
	for hint, err := range s.bucket.list(ctx, prefix, "") {
		if err != nil {
			return 0, err
		}
		height, ok := parseHeightName(hint.key, prefix)
		if !ok {
			continue
		}
		switch header, err := s.header(ctx, height); {
		case err == nil && header.Commitment == commitment:
			return height, nil
		case err != nil && !errors.Is(err, store.ErrNotFound):
			return 0, err
		}
	}
	return 0, store.ErrNotFound
}

// findChainLength gallops up from a known length and then bisects, so it costs
// one request when nothing is new, and about 2 log n for n new headers.
func (s *s3Store) findChainLength(ctx context.Context, known uint64) (uint64, error) {
	low, step, galloping := known, uint64(1), true // every height below low is filled
	for step > 0 {
		switch _, err := s.bucket.stat(ctx, headersPrefix+heightName(low+step-1)); {
		case err == nil:
			low += step
		case errors.Is(err, store.ErrNotFound):
			galloping = false
		default:
			return 0, err
		}
		if galloping {
			step *= 2
		} else {
			step /= 2
		}
	}
	return low, nil
}

// recoverChainLength starts from a length that was saved, if the bucket bears it out.
// It also looks past any hole that a deleted header has left, which would otherwise
// pass for the end of the chain and be signed again.
func (s *s3Store) recoverChainLength(ctx context.Context, saved uint64) (uint64, error) {
	if saved > 0 {
		if _, err := s.header(ctx, saved-1); err != nil {
			saved = 0
		}
	}
	length, err := s.findChainLength(ctx, saved)
	if err != nil {
		return 0, err
	}
	for later, err := range s.bucket.list(ctx, headersPrefix, headersPrefix+heightName(length)) {
		if err != nil {
			return 0, err
		}
		if height, ok := parseHeightName(later.key, headersPrefix); ok {
			length = max(length, height+1)
		}
	}
	s.chainLength.update(func(uint64) uint64 { return length })
	return length, nil
}
