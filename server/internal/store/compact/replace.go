package compact

import (
	"context"
	"errors"

	"github.com/pcmt/pcmt/core/tree"
	"github.com/pcmt/pcmt/server/internal/store"
)

// leastSaving is the fewest bytes that are worth giving up a tree for.
const leastSaving = 1 << 10

// Why a tree stays as it is.
var (
	// ErrUnsound marks a tree that is not what its own data encodes to. Its other
	// bytes are what could repair or convict it.
	ErrUnsound = errors.New("the tree is damaged or incorrectly coded")
	// ErrNoSaving marks a tree that has next to nothing but its block.
	ErrNoSaving = errors.New("compacting the tree would save nothing")
)

// Replace puts a compact block in the place of a listed tree, unless that has changed
// since. It gives up the tree only once the draft, as read back from its file, has
// given the commitment and every byte of that tree.
func Replace(ctx context.Context, s store.TreeStore, listed store.TreeInfo) (done bool, err error) {
	file, already, err := s.OpenStored(ctx, listed.Commitment)
	if err != nil {
		return false, err
	}
	defer file.Close()
	if already {
		return false, nil
	}
	descriptor, err := tree.ReadDescriptor(file)
	if err != nil || descriptor.Commitment() != listed.Commitment || descriptor.Shape.FileSize() != file.Size() {
		return false, ErrUnsound
	}
	if file.Size()-descriptor.Shape.Length() < leastSaving {
		return false, ErrNoSaving
	}
	draft, err := s.NewDraft()
	if err != nil {
		return false, err
	}
	defer draft.Discard()
	size, err := write(draft, descriptor, file)
	if err != nil {
		return false, err
	}
	stored := &store.Comparer{File: file}
	replacement, err := parse(draft, size, listed.Commitment)
	if err == nil {
		err = replacement.encode(ctx, stored)
	}
	switch {
	case errors.Is(err, store.ErrDamaged) || stored.Differs():
		return false, ErrUnsound
	case err != nil:
		return false, err
	}
	return s.Compact(ctx, listed, draft)
}
