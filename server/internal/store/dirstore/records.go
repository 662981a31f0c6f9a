package dirstore

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

// A record is the index's entry for a tree: u64 Unix nanoseconds, u64 size, a
// CRC-32 of the commitment and both, and from version 3 a small tree itself.
type record struct {
	stored time.Time // zero if the checksum is wrong, so that retention does not act on it
	size   int64
	inline []byte // empty if the tree is a file
}

const recordHead = 20

func (r record) bytes(commitment core.Hash) []byte {
	encoded := binary.BigEndian.AppendUint64(nil, uint64(r.stored.UnixNano()))
	encoded = binary.BigEndian.AppendUint64(encoded, uint64(r.size))
	encoded = binary.BigEndian.AppendUint32(encoded, checksum(commitment, encoded))
	return append(encoded, r.inline...)
}

// parseRecord returns a record that shares the bytes.
func parseRecord(commitment core.Hash, encoded []byte) record {
	if len(encoded) < recordHead {
		return record{}
	}
	r := record{inline: encoded[recordHead:]}
	if binary.BigEndian.Uint32(encoded[16:]) == checksum(commitment, encoded[:16]) {
		r.stored = time.Unix(0, int64(binary.BigEndian.Uint64(encoded)))
		r.size = int64(binary.BigEndian.Uint64(encoded[8:]))
	}
	return r
}

func checksum(commitment core.Hash, fields []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(commitment[:]), crc32.IEEETable, fields)
}

// record returns the zero record if there is none.
func (x *index) record(commitment core.Hash) (record, error) {
	encoded, err := x.get(treesBucket, commitment[:])
	if errors.Is(err, store.ErrNotFound) {
		return record{}, nil
	}
	return parseRecord(commitment, encoded), err
}

func (x *index) putRecord(commitment core.Hash, r record) error {
	return x.updateGrouped(func(tx *bolt.Tx) error {
		if err := tx.Bucket(treesBucket).Put(commitment[:], r.bytes(commitment)); err != nil {
			return err
		}
		if r.size == 0 {
			return putIn(tx, wantedBucket, commitment[:], mark)
		}
		return deleteIn(tx, wantedBucket, commitment[:])
	})
}

func (x *index) deleteRecord(commitment core.Hash) error {
	return x.update(func(tx *bolt.Tx) error {
		return errors.Join(deleteIn(tx, treesBucket, commitment[:]), deleteIn(tx, wantedBucket, commitment[:]))
	})
}

// commitments lists up to limit keys of a bucket that sort after the given one.
func (x *index) commitments(name, after []byte, limit int) (found []core.Hash, err error) {
	err = x.view(func(tx *bolt.Tx) error {
		bucket := tx.Bucket(name)
		if bucket == nil {
			return nil
		}
		cursor := bucket.Cursor()
		for key, _ := cursor.Seek(after); key != nil && len(found) < limit; key, _ = cursor.Next() {
			if len(key) == len(core.Hash{}) && !bytes.Equal(key, after) {
				found = append(found, core.Hash(key))
			}
		}
		return nil
	})
	return found, err
}
