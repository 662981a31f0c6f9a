// Package records is what the client stores, and how several clients share it. Its
// methods do I/O, and so run off the loop. docs/format.md gives the bytes.
package records

import (
	"context"
	"crypto/sha256"
	"errors"

	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/errs"
)

// Storage is sampler.Storage.
type Storage interface {
	Load(ctx context.Context, shelf Shelf, key string) ([]byte, error)
	Swap(ctx context.Context, shelf Shelf, key string, old, value []byte) (bool, error)
}

// A Shelf is sampler.Shelf.
type Shelf struct {
	Name  string
	Limit int
}

// docs/embedding.md states the bounds that follow from these.
var (
	drawShelf       = Shelf{Name: "draws", Limit: 4096}
	convictionShelf = Shelf{Name: "convictions", Limit: 4096}
	proofShelf      = Shelf{Name: "proofs", Limit: 32}
	checkpointShelf = Shelf{Name: "checkpoints", Limit: 64}
	// Only the user adds records to this one, by pinning keys, so no relay can fill it.
	evidenceShelf = Shelf{Name: "evidence", Limit: 1 << 16}
)

// A place is where one record lies.
type place struct {
	shelf Shelf
	key   string
	// An expendable record may be written over if it cannot be read. To do that to a draw
	// would be a second draw, and to a checkpoint or evidence would forget a verdict.
	expendable bool
}

// A record is a version, a body, and a checksum that binds both to their place.
const (
	recordVersion = 1
	checksumSize  = 8
)

var errDamaged = errors.New("it is damaged")

func (p place) seal(body []byte) []byte {
	record := append([]byte{recordVersion}, body...)
	checksum := sha256.Sum256(append([]byte(p.shelf.Name+"/"+p.key), record...))
	return append(record, checksum[:checksumSize]...)
}

func (p place) unseal(record []byte) (body []byte, err error) {
	if len(record) <= checksumSize {
		return nil, errDamaged
	}
	if record[0] != recordVersion {
		return nil, fault.New("it has version ", record[0], ", and only version ", recordVersion, " is known")
	}
	body = record[1 : len(record)-checksumSize]
	if string(p.seal(body)) != string(record) {
		return nil, errDamaged
	}
	return body, nil
}

func (p place) failure(action string, cause error) error {
	return fault.New(errs.ErrStorage, ": cannot ", action, " record ", p.shelf.Name, "/", p.key, ": ", cause)
}

// Shelves is the storage, for one operation.
type Shelves struct {
	Storage Storage
	Context context.Context
}

// load returns a nil body if there is no record.
func (s Shelves) load(at place) (body []byte, err error) {
	record, err := s.Storage.Load(s.Context, at.shelf, at.key)
	if err == nil && record != nil {
		body, err = at.unseal(record)
	}
	if err != nil {
		return nil, at.failure("read", err)
	}
	return body, nil
}

// update replaces a record's body, nil if absent, with what change returns. If another
// client gets in between, it starts again from what that one wrote.
func (s Shelves) update(at place, change func(body []byte) ([]byte, error)) error {
	for s.Context.Err() == nil {
		old, err := s.Storage.Load(s.Context, at.shelf, at.key)
		if err != nil {
			return at.failure("read", err)
		}
		var body []byte
		if old != nil {
			body, err = at.unseal(old)
		}
		if err != nil && !at.expendable {
			return at.failure("read", err)
		}

		body, err = change(body)
		if err != nil {
			return err
		}
		record := at.seal(body)
		if string(record) == string(old) {
			return nil
		}
		swapped, err := s.Storage.Swap(s.Context, at.shelf, at.key, old, record)
		if err != nil {
			return at.failure("save", err)
		}
		if swapped {
			return nil
		}
	}
	return at.failure("save", context.Cause(s.Context))
}

func (s Shelves) put(at place, body []byte) error {
	return s.update(at, func([]byte) ([]byte, error) { return body, nil })
}
