package shared

import (
	"bytes"
	"fmt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

// HeaderRecord is the stored form: the commitment, then the signed bytes.
func HeaderRecord(h store.Header) []byte { return append(h.Commitment[:], h.Bytes...) }

// ParseHeader reads a HeaderRecord.
func ParseHeader(height uint64, record []byte) (store.Header, error) {
	const prefix = len(core.Hash{})
	if len(record) < prefix {
		return store.Header{}, fmt.Errorf("header %d is damaged: its record has only %d bytes", height, len(record))
	}
	return store.Header{Height: height, Commitment: core.Hash(record), Bytes: bytes.Clone(record[prefix:])}, nil
}

// MatchRecord gives the outcome of putting h at a height that holds record.
func MatchRecord(h store.Header, record []byte) error {
	if !bytes.Equal(record, HeaderRecord(h)) {
		return fmt.Errorf("header %d: %w", h.Height, store.ErrHeightTaken)
	}
	return nil
}

// CompareHashes gives byte order.
func CompareHashes(a, b core.Hash) int { return bytes.Compare(a[:], b[:]) }

// GapError is the outcome of putting h above an empty height.
func GapError(h store.Header) error { return fmt.Errorf("header %d: %w", h.Height, store.ErrGap) }
