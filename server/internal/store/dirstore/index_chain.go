package dirstore

import (
	"context"
	"encoding/binary"
	"fmt"

	bolt "go.etcd.io/bbolt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/server/internal/store/internal/shared"
)

const pinKey = "pin"

func heightKey(height uint64) []byte { return binary.BigEndian.AppendUint64(nil, height) }

func parseHeight(key []byte) (uint64, error) {
	if len(key) != 8 {
		return 0, fmt.Errorf("the index is damaged: a height has %d bytes, want 8", len(key))
	}
	return binary.BigEndian.Uint64(key), nil
}

func (x *index) PutHeader(_ context.Context, header store.Header) error {
	return x.updateGrouped(func(tx *bolt.Tx) error {
		headers, heights, key := tx.Bucket(headersBucket), tx.Bucket(heightsBucket), heightKey(header.Height)
		if record := headers.Get(key); record != nil {
			return shared.MatchRecord(header, record)
		}
		if header.Height > 0 && headers.Get(heightKey(header.Height-1)) == nil {
			return shared.GapError(header)
		}
		if heights.Get(header.Commitment[:]) == nil {
			if err := heights.Put(header.Commitment[:], key); err != nil {
				return err
			}
		}
		headers.FillPercent = 1 // only ever appended to
		return headers.Put(key, shared.HeaderRecord(header))
	})
}

func (x *index) Headers(_ context.Context, from uint64, limit int) (headers []store.Header, err error) {
	err = x.view(func(tx *bolt.Tx) error {
		bucket := tx.Bucket(headersBucket)
		for height := from; len(headers) < limit; height++ {
			record := bucket.Get(heightKey(height))
			if record == nil {
				break
			}
			header, err := shared.ParseHeader(height, record)
			if err != nil {
				return err
			}
			headers = append(headers, header)
		}
		return nil
	})
	return headers, err
}

func (x *index) Head(context.Context) (head store.Header, err error) {
	err = x.view(func(tx *bolt.Tx) error {
		key, record := tx.Bucket(headersBucket).Cursor().Last()
		if key == nil {
			return store.ErrNotFound
		}
		height, err := parseHeight(key)
		if err != nil {
			return err
		}
		head, err = shared.ParseHeader(height, record)
		return err
	})
	return head, err
}

func (x *index) HeightOf(_ context.Context, commitment core.Hash) (uint64, error) {
	key, err := x.get(heightsBucket, commitment[:])
	if err != nil {
		return 0, err
	}
	return parseHeight(key)
}

func (x *index) PutEvidence(_ context.Context, slot store.Slot, evidence []byte) error {
	return x.put(evidenceBucket, []byte(slot.Name()), evidence)
}

func (x *index) Evidence(_ context.Context, slot store.Slot) ([]byte, error) {
	return x.get(evidenceBucket, []byte(slot.Name()))
}

func (s *dirStore) PutPin(_ context.Context, pin string) error {
	if err := s.raise(shared.LatestLayout); err != nil {
		return store.NameFullDisk(err)
	}
	return s.put(evidenceBucket, []byte(pinKey), []byte(pin))
}

func (x *index) Pin(context.Context) (string, error) {
	pin, err := x.get(evidenceBucket, []byte(pinKey))
	return string(pin), err
}
