package s3store

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

const compactSuffix = ".block"

// A form is an object that holds a block: its tree, or a compact block.
type form struct {
	object
	store.TreeInfo
}

func treeKey(commitment core.Hash) string { return treesPrefix + commitment.String() }

// counting returns the last of a block's forms, or nil.
func counting(forms []form) *store.TreeInfo {
	if len(forms) == 0 {
		return nil
	}
	return &forms[len(forms)-1].TreeInfo
}

// compactKey holds the tree's time, since the object's own is that of compacting.
func compactKey(tree store.TreeInfo) string {
	return fmt.Sprintf("%s.%d%s", treeKey(tree.Commitment), tree.Stored.UnixMilli(), compactSuffix)
}

// parseTree accepts only the keys that the store itself gives.
func parseTree(found object) (store.TreeInfo, bool) {
	name, rest, compact := strings.Cut(found.key, ".")
	commitment, ok := parseKey(name, treesPrefix)
	tree := store.TreeInfo{Commitment: commitment, Size: found.size, Stored: found.modified, Compact: compact, Version: found.etag}
	if !ok || !compact {
		return tree, ok
	}
	millis, err := strconv.ParseInt(strings.TrimSuffix(rest, compactSuffix), 10, 64)
	tree.Stored = time.UnixMilli(millis)
	return tree, err == nil && found.key == compactKey(tree)
}

// supersedes says which of a block's forms counts, where a crash or a second
// commit has left several: the tree, or else the latest compact block.
func supersedes(tree, other store.TreeInfo) bool {
	return other.Compact && (!tree.Compact || tree.Stored.After(other.Stored))
}

// forms lists a block's objects, with the one that counts last.
func (s *s3Store) forms(ctx context.Context, commitment core.Hash) (forms []form, _ error) {
	for found, err := range s.bucket.list(ctx, treeKey(commitment), "") {
		if err != nil {
			return nil, err
		}
		if tree, ok := parseTree(found); ok {
			at := len(forms)
			for at > 0 && supersedes(forms[at-1].TreeInfo, tree) {
				at--
			}
			forms = slices.Insert(forms, at, form{found, tree})
		}
	}
	return forms, nil
}
