package dirstore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/pcmt/pcmt/server/internal/store"
)

// The buckets of the index. Integers are big-endian.
var (
	treesBucket    = []byte("trees")    // commitment: record
	proofsBucket   = []byte("proofs")   // commitment: proof
	headersBucket  = []byte("headers")  // u64 height: commitment, header
	heightsBucket  = []byte("heights")  // commitment: u64 height
	evidenceBucket = []byte("evidence") // a slot's name: evidence; "pin": the pin

	buckets = [][]byte{treesBucket, proofsBucket, headersBucket, heightsBucket, evidenceBucket}

	// These are made by their first entries, since stores of earlier releases lack them.
	auditedBucket = []byte("audited") // commitment: mark
	wantedBucket  = []byte("wanted")  // commitment: mark
	notesBucket   = []byte("notes")   // name: note

	mark = []byte{1}
)

// lockWait lets a process that was just killed finish dying.
const lockWait = 250 * time.Millisecond

// An index is all of a directory store but its tree files.
type index struct {
	db    *bolt.DB
	group group
}

func createIndex(path string) (*index, error) {
	_, statErr := os.Lstat(path)
	x, err := lockIndex(path)
	if err != nil {
		if errors.Is(statErr, fs.ErrNotExist) && !errors.Is(err, store.ErrLocked) {
			_ = os.Remove(path) // half of a new index would block the next try
		}
		return nil, err
	}
	err = x.update(func(tx *bolt.Tx) error {
		for _, name := range buckets {
			if _, err := tx.CreateBucketIfNotExists(name); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, errors.Join(err, x.close())
	}
	return x, nil
}

// openIndex never starts afresh: with its chain forgotten, a producer would
// sign every height again.
func openIndex(path string) (*index, error) {
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return nil, errors.New("its index, " + indexName + ", is missing or empty; restore it from a backup")
	}
	x, err := lockIndex(path)
	if err != nil {
		return nil, err
	}
	// A killed writer may have left a header that is visible but not yet durable.
	if err := x.db.Sync(); err != nil {
		return nil, errors.Join(err, x.close())
	}
	return x, nil
}

func lockIndex(path string) (*index, error) {
	x := index{group: group{committing: make(chan struct{}, 1)}}
	err := guard(func() (err error) {
		x.db, err = bolt.Open(path, 0o644, &bolt.Options{Timeout: lockWait, NoStatistics: true})
		return err
	})
	switch {
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, store.ErrLocked
	case err != nil:
		return nil, fmt.Errorf("open %s: %w", indexName, err)
	}
	return &x, nil
}

func (x *index) close() error { return x.db.Close() }

func (x *index) view(read func(*bolt.Tx) error) error {
	return guard(func() error { return x.db.View(read) })
}

// update does not use bbolt's Update, which answers a panic by reading more pages. If
// those are damaged too, it keeps its lock for good.
func (x *index) update(write func(*bolt.Tx) error) error {
	return store.NameFullDisk(guard(func() error {
		tx, err := x.db.Begin(true)
		if err != nil {
			return err
		}
		defer func() { _ = tx.Rollback() }() // which does nothing after a commit
		if err := write(tx); err != nil {
			return err
		}
		return tx.Commit()
	}))
}

// guard turns into an error the panic or fault with which bbolt meets a damaged page.
func guard(use func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the index is damaged; restore it from a backup (%v)", cause)
		}
	}()
	return use()
}

func (x *index) get(name, key []byte) (value []byte, err error) {
	err = x.view(func(tx *bolt.Tx) error {
		if bucket := tx.Bucket(name); bucket != nil {
			value = bytes.Clone(bucket.Get(key))
		}
		if value == nil {
			return store.ErrNotFound
		}
		return nil
	})
	return value, err
}

func (x *index) has(name, key []byte) bool {
	_, err := x.get(name, key)
	return err == nil
}

func (x *index) put(name, key, value []byte) error {
	return x.updateGrouped(func(tx *bolt.Tx) error { return putIn(tx, name, key, value) })
}

func putIn(tx *bolt.Tx, name, key, value []byte) error {
	bucket, err := tx.CreateBucketIfNotExists(name)
	if err != nil {
		return err
	}
	return bucket.Put(key, value)
}

func deleteIn(tx *bolt.Tx, name, key []byte) error {
	if bucket := tx.Bucket(name); bucket != nil {
		return bucket.Delete(key)
	}
	return nil
}

func (x *index) PutNote(_ context.Context, name string, note []byte) error {
	return x.put(notesBucket, []byte(name), note)
}

func (x *index) Note(_ context.Context, name string) ([]byte, error) {
	return x.get(notesBucket, []byte(name))
}
