package dirstore

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

func (s *dirStore) TreeAt(ctx context.Context, height uint64) (store.TreeInfo, error) {
	headers, err := s.Headers(ctx, height, 1)
	if err != nil {
		return store.TreeInfo{}, err
	}
	if len(headers) == 0 {
		return store.TreeInfo{}, fmt.Errorf("header %d is missing from the index", height)
	}
	return s.Stat(ctx, headers[0].Commitment)
}

func (s *dirStore) Trees(ctx context.Context, after string) (store.Page, error) {
	key, _ := hex.DecodeString(after) // as far as it is hex
	commitments, err := s.commitments(treesBucket, key, store.PageTrees)
	if err != nil {
		return store.Page{}, err
	}
	var page store.Page
	if len(commitments) == store.PageTrees {
		page.Next = store.After(commitments[len(commitments)-1])
	}
	for _, commitment := range commitments {
		err := s.read(commitment, func(e *entry) error {
			if e.undated {
				s.logger.Warn("a tree's index record is damaged, so its age is a guess", "commitment", commitment)
			}
			page.Trees = append(page.Trees, e.TreeInfo)
			return nil
		})
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			page.Unreadable = append(page.Unreadable, fmt.Errorf("tree %s: %w", commitment, err))
		}
	}
	return page, ctx.Err()
}

// censusPage also marks the wanted blocks that an earlier release stored without a mark.
func (s *dirStore) censusPage(ctx context.Context, after string) (store.Page, error) {
	page, err := s.Trees(ctx, after)
	if err != nil {
		return page, err
	}
	for _, tree := range page.Trees {
		if !tree.IsWanted() || s.has(wantedBucket, tree.Commitment[:]) {
			continue
		}
		if err := s.put(wantedBucket, tree.Commitment[:], mark); err != nil {
			s.logger.Warn("cannot mark a block as wanted", "commitment", tree.Commitment, "error", err)
		}
	}
	return page, nil
}

func (s *dirStore) Wanted(ctx context.Context) (wanted []core.Hash, err error) {
	marked, err := s.commitments(wantedBucket, nil, store.MaxWanted)
	for _, commitment := range marked {
		// An earlier release may have stored or pruned the block, and left the mark.
		if tree, err := s.Stat(ctx, commitment); err == nil && tree.IsWanted() {
			wanted = append(wanted, commitment)
		}
	}
	return wanted, err
}
