package verifier

import (
	"slices"
	"sync"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/batchsha"
)

// pairSize is the length of two sibling hashes, which hash to their parent.
const pairSize = 2 * core.HashSize

// An entry is a place on one level of a part's tree of fragments.
type entry struct{ part, index int32 }

func (e entry) sibling() entry { return entry{e.part, e.index ^ 1} }
func (e entry) parent() entry  { return entry{e.part, e.index >> 1} }

// A folder hashes opened fragments up to the digests of their parts. It climbs one
// level of all the parts at a time, so that the hashes can be computed in batches.
type folder struct {
	known  []entry  // those of the current level that lie above an opened fragment, in order
	hashes []byte   // one for each known entry
	unread [][]byte // by part: the siblings that are left in its share of the opening

	// Scratch memory.
	fragments [][]byte
	pairs     []byte
}

// A pairVisitor sees two siblings of a level. The index is that of the left one.
type pairVisitor func(level, index int, pair []byte)

var folders = sync.Pool{New: func() any { return new(folder) }}

// newFolder lends a folder, to be released. A relay or a client folds thousands of
// openings a second, so the memory is reused.
func newFolder() *folder {
	f, _ := folders.Get().(*folder)
	return f
}

func (f *folder) release() { folders.Put(f) }

// fold returns the digests of the parts, joined, which last until the next call.
// Each share must have exactly the Size of its part. The visitor may be nil.
func (f *folder) fold(g core.Geometry, parts []core.SelectedNode, shares [][]byte, visit pairVisitor) []byte {
	f.hashFragments(g.FragmentSize(), parts, shares)
	for level := range g.Levels() {
		f.climb(level, visit)
	}
	// An idle folder must keep no opening alive.
	clear(f.fragments)
	clear(f.unread)
	return f.hashes[:len(parts)*core.HashSize]
}

// hashFragments makes level 0 known. A share holds its fragments, and then its siblings.
func (f *folder) hashFragments(size int, parts []core.SelectedNode, shares [][]byte) {
	f.known = f.known[:0]
	f.fragments = f.fragments[:0]
	f.unread = f.unread[:0]
	for i, part := range parts {
		share := shares[i]
		for _, index := range part.Fragments {
			f.known = append(f.known, entry{int32(i), int32(index)})
			f.fragments = append(f.fragments, share[:size])
			share = share[size:]
		}
		f.unread = append(f.unread, share)
	}
	f.hashes = resize(f.hashes, len(f.known)*core.HashSize)
	f.pairs = resize(f.pairs, len(f.known)*pairSize)
	batchsha.SumEach(f.hashes, f.fragments)
}

// climb replaces the known entries with their parents. A sibling is read from the
// opening only if it is not known itself, so no opened fragment can go unchecked.
func (f *folder) climb(level int, visit pairVisitor) {
	known, hashes := f.known, f.hashes
	parents := known[:0] // never longer than what has been read of known
	for i := 0; i < len(known); i++ {
		e := known[i]
		pair := (*[pairSize]byte)(f.pairs[len(parents)*pairSize:])
		*sideOf(pair, e) = hashAt(hashes, i)

		siblingIsKnown := i+1 < len(known) && known[i+1] == e.sibling()
		if siblingIsKnown {
			i++
			*sideOf(pair, e.sibling()) = hashAt(hashes, i)
		} else {
			*sideOf(pair, e.sibling()) = hashAt(f.unread[e.part], 0)
			f.unread[e.part] = f.unread[e.part][core.HashSize:]
		}
		if visit != nil {
			visit(level, int(e.index&^1), pair[:])
		}
		parents = append(parents, e.parent())
	}
	f.known = parents
	batchsha.Sum(hashes, f.pairs[:len(parents)*pairSize], pairSize)
}

// sideOf is where an entry goes in its pair: an even one on the left.
func sideOf(pair *[pairSize]byte, e entry) *core.Hash {
	return (*core.Hash)(pair[(e.index&1)*core.HashSize:])
}

func hashAt(joined []byte, i int) core.Hash { return core.Hash(joined[i*core.HashSize:]) }

func resize(buffer []byte, length int) []byte { return slices.Grow(buffer[:0], length)[:length] }
