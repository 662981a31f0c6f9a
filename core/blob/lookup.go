package blob

import (
	"bytes"
	"errors"
	"io"

	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/internal/fault"
)

// All stands for every index of a namespace.
const All = -1

// ErrVersion means that a block's blobs are laid out in a way that is not known here.
var ErrVersion = errors.New("reading this block's blobs needs a newer pcmt")

// A Span is a range of a block's bytes.
type Span struct{ Offset, Length int64 }

// Lookup locates a namespace's blobs in a block of that length, up to and including
// index, or All. Any bytes at all give every reader the same list, which is empty
// for a block that is not made of blobs.
//
// It reads only the head and the entries that it needs. It returns the reader's
// error unchanged, so bytes that are missing are never taken for an empty list.
func Lookup(block io.ReaderAt, length int64, ns Namespace, index int) ([]Span, error) {
	t := &table{block: block, length: length}
	if err := t.readHead(); err != nil {
		return nil, err
	}
	first, err := t.search(ns)
	if err != nil {
		return nil, err
	}
	last := t.count - 1
	if index != All && index < last-first {
		last = first + index
	}
	return t.spans(ns, first, last)
}

// A table reads a block's head and entries.
type table struct {
	block  io.ReaderAt
	length int64     // of the block
	count  int       // of entries; 0 if the block is not made of blobs
	buffer Namespace // the longest field
}

func entryOffset(i int) int64 { return HeadSize + EntrySize*int64(i) }

// readHead sets count.
func (t *table) readHead() error {
	if t.length < HeadSize {
		return nil
	}
	field, err := t.read(0, HeadSize)
	if err != nil {
		return err
	}
	head := cursor.New(field)
	magic := head.Bytes(len(blockMagic))
	version := head.Int(1)
	head.Bytes(saltSize)
	count := head.Int(4)

	if string(magic) != blockMagic {
		return nil
	}
	if version != blockVersion {
		return fault.New(ErrVersion, ": their layout has version ", version)
	}
	if count <= MaxCount && entryOffset(count) <= t.length {
		t.count = count
	}
	return nil
}

// search finds where a namespace's entries begin. It is spelled out because its probes
// are part of the format: in an unsorted block, another binary search could end elsewhere.
func (t *table) search(ns Namespace) (int, error) {
	lo, hi := 0, t.count
	for lo < hi {
		mid := (lo + hi) / 2
		label, err := t.namespace(mid)
		if err != nil {
			return 0, err
		}
		if bytes.Compare(label, ns[:]) < 0 {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo, nil
}

// spans takes the entries from first to last. It stops early at one that is of another
// namespace, or whose blob would run backwards or past the block.
func (t *table) spans(ns Namespace, first, last int) ([]Span, error) {
	var spans []Span
	var start int64
	for i := first; i <= last; i++ {
		label, err := t.namespace(i)
		if err != nil {
			return nil, err
		}
		if !bytes.Equal(label, ns[:]) {
			break
		}
		// This is read only now, so that an empty answer needs no cell for it.
		if i == first {
			start, err = t.start(i)
			if err != nil {
				return nil, err
			}
		}
		end, err := t.end(i)
		if err != nil {
			return nil, err
		}
		if end < start || end > t.length {
			break
		}
		spans = append(spans, Span{Offset: start, Length: end - start})
		start = end
	}
	return spans, nil
}

// namespace returns an entry's label, which lasts until the next read.
func (t *table) namespace(i int) ([]byte, error) { return t.read(entryOffset(i), len(Namespace{})) }

// start is where in the block an entry's blob begins: where the one before it ends.
func (t *table) start(i int) (int64, error) {
	if i == 0 {
		return t.dataOffset(), nil
	}
	return t.end(i - 1)
}

// end is where in the block an entry's blob stops.
func (t *table) end(i int) (int64, error) {
	field, err := t.read(entryOffset(i+1)-endSize, endSize)
	if err != nil {
		return 0, err
	}
	return t.dataOffset() + int64(cursor.New(field).Uint(endSize)), nil
}

// dataOffset is where the entries stop and the blobs begin.
func (t *table) dataOffset() int64 { return entryOffset(t.count) }

func (t *table) read(offset int64, length int) ([]byte, error) {
	field := t.buffer[:length]
	n, err := t.block.ReadAt(field, offset)
	switch {
	case n == length: // a reader may give io.EOF along with its last bytes
		return field, nil
	case err == nil:
		return nil, io.ErrUnexpectedEOF
	}
	return nil, err
}
