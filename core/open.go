package core

import (
	"errors"
	"io"
	"slices"
)

// Open appends the opening to dst, copying from a tree file that it does not
// check. A file that ends too soon gives io.ErrUnexpectedEOF. Compare Size with
// a limit first.
//
// An opening is about a thousand small pieces. A file that can fetch many at once
// faster than one by one may have this method, to fill dst with the pieces, each
// an offset and a length:
//
//	Gather(dst []byte, pieces [][2]int64) error
func (s *Selection) Open(dst []byte, tree io.ReaderAt) ([]byte, error) {
	file, ok := tree.(gatherer)
	if !ok {
		file = oneByOne{tree}
	}
	batch := pieceBatch{
		file:   file,
		filled: slices.Grow(dst, int(s.size)),
		pieces: make([][2]int64, 0, piecesAtOnce),
	}
	for _, part := range s.nodes {
		batch.record = s.shape.RecordOffset(part.Layer, part.Node)
		layer := &s.shape.layers[part.Layer]
		batch.addFragments(layer, part.Fragments)
		batch.addSiblings(layer, part.Fragments)
	}
	batch.fetch()
	if errors.Is(batch.err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	}
	if batch.err != nil {
		return nil, batch.err
	}
	return batch.filled, nil
}

const piecesAtOnce = 128

// A pieceBatch fetches the pieces of an opening, many at a time. After a failure it
// fetches no more.
type pieceBatch struct {
	file   gatherer
	record int64      // where the record in hand begins
	filled []byte     // the opening so far, with room for the rest
	pieces [][2]int64 // not fetched yet
	length int        // of those together
	err    error
}

// addFragments adds some fragments of one part. Neighbours make one piece.
func (b *pieceBatch) addFragments(l *shapedLayer, fragments []int) {
	size := l.FragmentSize()
	for len(fragments) > 0 {
		run := 1
		for run < len(fragments) && fragments[run] == fragments[0]+run {
			run++
		}
		b.add(fragments[0]*size, run*size)
		fragments = fragments[run:]
	}
}

// addSiblings adds the hashes that a verifier needs beside those fragments: each sibling
// of an entry on their paths that is not on one itself.
func (b *pieceBatch) addSiblings(l *shapedLayer, fragments []int) {
	levelOffset := l.EntryOffset(0, 0)
	for level := range l.Levels() {
		for i := 0; i < len(fragments); {
			// Take all the fragments below one pair of entries.
			first := fragments[i] >> level
			last := first
			for i < len(fragments) && fragments[i]>>(level+1) == first>>1 {
				last = fragments[i] >> level
				i++
			}
			if first == last {
				b.add(levelOffset+HashSize*(first^1), HashSize)
			}
		}
		levelOffset += HashSize * (l.Fragments() >> level)
	}
}

// add notes a piece of the record in hand.
func (b *pieceBatch) add(offset, length int) {
	b.pieces = append(b.pieces, [2]int64{b.record + int64(offset), int64(length)})
	b.length += length
	if len(b.pieces) == piecesAtOnce {
		b.fetch()
	}
}

func (b *pieceBatch) fetch() {
	start := len(b.filled)
	b.filled = b.filled[:start+b.length]
	if b.err == nil {
		b.err = b.file.Gather(b.filled[start:], b.pieces)
	}
	b.pieces = b.pieces[:0]
	b.length = 0
}

type gatherer interface {
	Gather(dst []byte, pieces [][2]int64) error
}

type oneByOne struct{ io.ReaderAt }

func (r oneByOne) Gather(dst []byte, pieces [][2]int64) error {
	for _, piece := range pieces {
		offset, length := piece[0], piece[1]
		if n, err := r.ReadAt(dst[:length], offset); int64(n) < length {
			return err
		}
		dst = dst[length:]
	}
	return nil
}
