package s3store

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
)

// An evidenceIndex is a listing of all proofs and the equivocation evidence, by
// key. Fraud is rare, so it is short, and it answers every miss with no request.
type evidenceIndex map[string]object

// mark is the content of an object whose name says it all.
var mark = []byte{1}

func proofKey(commitment core.Hash) string { return proofsPrefix + commitment.String() }

// parseKey accepts only the keys that the store itself gives.
func parseKey(key, prefix string) (core.Hash, bool) {
	commitment, err := core.ParseHash(strings.TrimPrefix(key, prefix))
	return commitment, err == nil && key == prefix+commitment.String()
}

func (s *s3Store) listEvidence(ctx context.Context, _ evidenceIndex) (evidenceIndex, error) {
	index := evidenceIndex{}
	for found, err := range s.bucket.list(ctx, evidencePrefix, "") {
		if err != nil {
			return nil, err
		}
		index[found.key] = found
	}
	return index, nil
}

// convictedSince returns the commitments that have a proof here and none in earlier.
func (index evidenceIndex) convictedSince(earlier evidenceIndex) (convicted []core.Hash) {
	for key := range index {
		if _, known := earlier[key]; known {
			continue
		}
		if commitment, ok := parseKey(key, proofsPrefix); ok {
			convicted = append(convicted, commitment)
		}
	}
	slices.SortFunc(convicted, shared.CompareHashes)
	return convicted
}

// differs reports whether an object is here in another version than in earlier.
func (index evidenceIndex) differs(earlier evidenceIndex, key string) bool {
	found, ok := index[key]
	return ok && found.etag != earlier[key].etag
}

func (s *s3Store) PutProof(ctx context.Context, commitment core.Hash, proof []byte) error {
	return s.putEvidence(ctx, proofKey(commitment), proof)
}

func (s *s3Store) Proof(ctx context.Context, commitment core.Hash) ([]byte, error) {
	return s.getEvidence(ctx, proofKey(commitment))
}

func slotKey(slot store.Slot) string { return evidencePrefix + slot.Name() }

func (s *s3Store) PutEvidence(ctx context.Context, slot store.Slot, evidence []byte) error {
	return s.putEvidence(ctx, slotKey(slot), evidence)
}

func (s *s3Store) Evidence(ctx context.Context, slot store.Slot) ([]byte, error) {
	return s.getEvidence(ctx, slotKey(slot))
}

func (s *s3Store) PutPin(ctx context.Context, pin string) error {
	if s.readOnly {
		return store.ErrReadOnly
	}
	if err := s.raise(ctx, shared.LatestLayout); err != nil {
		return err
	}
	return s.putEvidence(ctx, pinObject, []byte(pin))
}

func (s *s3Store) Pin(ctx context.Context) (string, error) {
	pin, err := s.getEvidence(ctx, pinObject)
	return string(pin), err
}

func (s *s3Store) PutAudited(ctx context.Context, commitment core.Hash) error {
	if s.readOnly {
		return store.ErrReadOnly
	}
	return s.bucket.put(ctx, auditedPrefix+commitment.String(), mark)
}

func (s *s3Store) Audited(ctx context.Context, commitment core.Hash) (bool, error) {
	_, err := s.bucket.stat(ctx, auditedPrefix+commitment.String())
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}

func (s *s3Store) Convicted(ctx context.Context) ([]core.Hash, error) {
	index, err := s.evidence.get(ctx, s.maxStale)
	return index.convictedSince(nil), err
}

func (s *s3Store) putEvidence(ctx context.Context, key string, content []byte) error {
	if s.readOnly {
		return store.ErrReadOnly
	}
	defer s.evidence.expire()
	return s.bucket.put(ctx, key, content)
}

func (s *s3Store) getEvidence(ctx context.Context, key string) ([]byte, error) {
	index, err := s.evidence.get(ctx, s.maxStale)
	if err != nil {
		index = s.evidence.last() // good enough for "yes", since fraud is never undone
	}
	found, ok := index[key]
	switch {
	case ok:
		return s.evidenceBody(found).get(ctx, math.MaxInt64)
	case err != nil:
		return nil, err
	}
	return nil, store.ErrNotFound
}

func (s *s3Store) evidenceBody(version object) *snapshot[[]byte] {
	const overhead = 512
	return s.evidenceBodies.obtain(version, version.size+overhead, func() *snapshot[[]byte] {
		return newSnapshot(s.lifetime, func(ctx context.Context, _ []byte) ([]byte, error) {
			content, err := s.bucket.get(ctx, version.key)
			if errors.Is(err, store.ErrNotFound) {
				return nil, fmt.Errorf("%s is listed, but missing from the bucket", version.key)
			}
			return content, err
		})
	})
}
