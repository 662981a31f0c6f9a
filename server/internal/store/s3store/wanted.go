package s3store

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/server/internal/store"
)

func wantedKey(commitment core.Hash) string { return wantedPrefix + commitment.String() }

func (s *s3Store) Wanted(ctx context.Context) (wanted []core.Hash, err error) {
	hinted, err := s.hinted(ctx)
	if err != nil {
		return nil, err
	}
	confirmed := make([]bool, len(hinted))
	var group errgroup.Group
	group.SetLimit(parallelGets)
	for i, commitment := range hinted {
		group.Go(func() (err error) {
			confirmed[i], err = s.confirmHint(ctx, commitment)
			return err
		})
	}
	err = group.Wait()
	for i, commitment := range hinted {
		if confirmed[i] {
			wanted = append(wanted, commitment)
		}
	}
	return wanted, err
}

func (s *s3Store) hinted(ctx context.Context) (hinted []core.Hash, _ error) {
	for found, err := range s.bucket.list(ctx, wantedPrefix, "") {
		if err != nil {
			return nil, err
		}
		if commitment, ok := parseKey(found.key, wantedPrefix); ok {
			hinted = append(hinted, commitment)
		}
		if len(hinted) == store.MaxWanted {
			break
		}
	}
	return hinted, nil
}

// confirmHint removes one that a kill or an earlier release has left behind.
func (s *s3Store) confirmHint(ctx context.Context, commitment core.Hash) (bool, error) {
	defer s.counter.Hold(commitment)()
	tree, err := s.Stat(ctx, commitment)
	switch {
	case err == nil && tree.IsWanted():
		return true, nil
	case err != nil && !errors.Is(err, store.ErrNotFound):
		return false, err
	}
	s.dropHint(ctx, &store.TreeInfo{Commitment: commitment})
	return false, nil
}

// dropHint follows the end of a tree, which may be nil.
func (s *s3Store) dropHint(ctx context.Context, gone *store.TreeInfo) {
	if gone != nil && gone.IsWanted() && !s.readOnly {
		_ = s.bucket.remove(ctx, wantedKey(gone.Commitment)) // or else Wanted does
	}
}

// censusPage also writes the hints for wanted blocks that an earlier release stored.
func (s *s3Store) censusPage(ctx context.Context, after string) (store.Page, error) {
	page, err := s.Trees(ctx, after)
	if err != nil || s.readOnly || !slices.ContainsFunc(page.Trees, store.TreeInfo.IsWanted) {
		return page, err
	}
	hinted, err := s.hinted(ctx)
	for _, tree := range page.Trees {
		if err == nil && tree.IsWanted() && !slices.Contains(hinted, tree.Commitment) {
			err = s.bucket.put(ctx, wantedKey(tree.Commitment), mark)
		}
	}
	return page, err
}
