package store

import (
	"fmt"
	"iter"
)

// MaxKeys is the most keys that a chain's pin holds.
const MaxKeys = 16

// An EvidenceKind is a kind of small record that a store keeps against a key.
type EvidenceKind string

// The kinds of evidence.
const (
	// Equivocation is the lowest pair of headers that contradict each other.
	Equivocation EvidenceKind = "equivocation"
	// ConvictedAside is the lowest convicted headers that are off the stored chain.
	ConvictedAside EvidenceKind = "convicted-aside"
	// Writer says whether the store's writer is a watcher. Only the first key has this slot.
	Writer EvidenceKind = "writer"
)

// A Slot holds one kind of evidence against one key.
type Slot struct {
	Kind EvidenceKind
	Key  int // its place in the pin, from 0
}

// Slots yields every slot, by key.
func Slots() iter.Seq[Slot] {
	return func(yield func(Slot) bool) {
		for key := range MaxKeys {
			if !yield(Slot{Equivocation, key}) || !yield(Slot{ConvictedAside, key}) {
				return
			}
		}
		yield(Slot{Kind: Writer})
	}
}

// Name is what the record is stored under. The first key's has no number, as in
// stores that were written when a chain had one key.
func (s Slot) Name() string {
	if s.Key == 0 {
		return string(s.Kind)
	}
	return fmt.Sprintf("%s-%d", s.Kind, s.Key)
}
