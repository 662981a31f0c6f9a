package core

import (
	"errors"

	"github.com/pcmt/pcmt/internal/cursor"
	"github.com/pcmt/pcmt/internal/fault"
)

// fragmentListSize is the bytes that name a fragment proof's m fragments: a bitmap
// in a deep layer, and otherwise their indexes.
func (l Layer) fragmentListSize() int {
	if l.Deep() {
		return l.Fragments() / 8
	}
	return l.DataFragments()
}

func appendFragments(b []byte, l Layer, fragments []int) []byte {
	if !l.Deep() {
		for _, fragment := range fragments {
			b = append(b, byte(fragment))
		}
		return b
	}
	bitmap := make([]byte, l.fragmentListSize())
	for _, fragment := range fragments {
		bitmap[fragment/8] |= 1 << (fragment % 8)
	}
	return append(b, bitmap...)
}

func readFragments(c *cursor.Cursor, l Layer) ([]int, error) {
	list := c.Bytes(l.fragmentListSize())
	if l.Deep() {
		return parseBitmap(list, l.DataFragments())
	}
	return parseIndexes(list)
}

// parseIndexes refuses a repeat: fewer than m different fragments restore nothing.
func parseIndexes(list []byte) ([]int, error) {
	fragments := make([]int, len(list))
	for i, fragment := range list {
		if i > 0 && fragment <= list[i-1] {
			return nil, errors.New("fragment indexes do not ascend")
		}
		fragments[i] = int(fragment)
	}
	return fragments, nil
}

func parseBitmap(bitmap []byte, want int) ([]int, error) {
	fragments := make([]int, 0, want)
	for fragment := range 8 * len(bitmap) {
		if bitmap[fragment/8]&(1<<(fragment%8)) != 0 {
			fragments = append(fragments, fragment)
		}
	}
	if len(fragments) != want {
		return nil, fault.New("the bitmap marks ", len(fragments), " fragments, want ", want)
	}
	return fragments, nil
}
