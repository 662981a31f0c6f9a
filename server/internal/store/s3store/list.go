package s3store

import (
	"context"
	"fmt"
	"strings"

	"github.com/pcmt/pcmt/server/internal/store"
)

// TreeAt costs no request for a block that this process has lately stored or served.
func (s *s3Store) TreeAt(ctx context.Context, height uint64) (store.TreeInfo, error) {
	header, err := s.chainHeader(ctx, height)
	if err != nil {
		return store.TreeInfo{}, err
	}
	if version, found := s.recall(header.Commitment); found {
		return version.TreeInfo, nil
	}
	return s.Stat(ctx, header.Commitment)
}

// Trees never ends a page between two forms of one block.
func (s *s3Store) Trees(ctx context.Context, after string) (store.Page, error) {
	var page store.Page
	last := treesPrefix + after
	for found, err := range s.bucket.list(ctx, treesPrefix, last) {
		if err != nil {
			return store.Page{}, err
		}
		tree, ok := parseTree(found)
		previous := len(page.Trees) - 1
		switch {
		case ok && previous >= 0 && page.Trees[previous].Commitment == tree.Commitment:
			if supersedes(tree, page.Trees[previous]) {
				page.Trees[previous] = tree
			}
		case len(page.Trees)+len(page.Unreadable) == store.PageTrees:
			page.Next = strings.TrimPrefix(last, treesPrefix)
			return page, nil
		case ok:
			page.Trees = append(page.Trees, tree)
		default:
			page.Unreadable = append(page.Unreadable, fmt.Errorf("object %q is not named after a commitment", found.key))
		}
		last = found.key
	}
	return page, nil
}
