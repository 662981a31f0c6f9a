package core

import (
	"crypto/sha256"

	"github.com/pcmt/pcmt/core/internal/fragment"
	"github.com/pcmt/pcmt/internal/batchsha"
)

// Digests writes to dst the digest of each part of a stored node that holds
// symbol. It also writes the rest of the node's record, which follows the symbol,
// to tail. That must have RecordSize - Size bytes.
func (g Geometry) Digests(dst, symbol, tail []byte) {
	if g.Depth == 0 {
		*(*Hash)(dst) = sha256.Sum256(symbol)
		return
	}
	parity, entries := tail[:g.Size], tail[g.Size:]
	fragment.Extend(parity, symbol, g.DataFragments())

	// The record lists the levels of the fragment tree one after another, from level 0.
	level := entries[:HashSize*g.Fragments()]
	batchsha.Sum(level[:len(level)/2], symbol, g.FragmentSize())
	batchsha.Sum(level[len(level)/2:], parity, g.FragmentSize())
	for range g.Levels() - 1 {
		entries = entries[len(level):]
		above := entries[:len(level)/2]
		batchsha.Sum(above, level, 2*HashSize)
		level = above
	}
	batchsha.Sum(dst, level, 2*HashSize)
}

// Digest is Geometry.Digests for a layer that is not split.
func (l Layer) Digest(symbol, tail []byte) (digest Hash) {
	Geometry{Layer: l}.Digests(digest[:], symbol, tail)
	return digest
}

// Restore turns the start of fragments into the symbol, in place. The buffer has
// room for all t fragments, and have marks those present. The first m marked are
// used, and there must be that many.
func (l Layer) Restore(fragments []byte, have []bool) {
	if l.Depth > 0 {
		fragment.Restore(fragments, have)
	}
}
