// Package scrub reads all that a store holds, and repairs what the decoder can.
package scrub

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/store"
	"github.com/pcmt/pcmt/verifier"
)

// An Outcome is what a scrub made of one record.
type Outcome string

// The outcomes.
const (
	Intact    Outcome = "intact"
	Repaired  Outcome = "repaired"
	Convicted Outcome = "convicted" // a tree that is incorrectly coded; the store now has the proof
	Lost      Outcome = "lost"      // unreadable, or damaged beyond repair
)

// A Finding is about one record.
type Finding struct {
	Record     string    // such as "tree 6b86..." or "header 12"
	Commitment core.Hash // of a tree or a proof
	Outcome    Outcome
	Err        error // why it is lost
}

// A scrub holds one page of trees, or one batch of headers, at a time.
type scrub struct {
	catalog  *catalog.Catalog
	report   func(Finding)
	progress func(done, total int64) // may be nil

	note    string
	at      bookmark
	safe    bookmark // where the next scrub may begin
	pinned  bool     // safe moves no further
	noted   bool     // the note may say that a scrub is unfinished
	savedAt time.Time

	rests    bool
	restedAt time.Time
}

// Continue is a server's scrub. It reports on every tree and proof, and on each header
// that is not intact, from where the last one stopped. A bad record never stops it.
func Continue(ctx context.Context, c *catalog.Catalog, report func(Finding)) error {
	s := &scrub{catalog: c, report: report, note: serverNote, rests: true, restedAt: time.Now()}
	if err := s.load(ctx); err != nil {
		return err
	}
	if !s.noted {
		s.save(ctx) // so that it is taken up at once after a kill
	}
	return s.run(ctx)
}

// Run is Continue for a caller who wants a verdict on the whole store. It skips only
// what a recent Run that was interrupted had found sound, and returns how many trees
// and proofs were intact, those included. Progress, which may be nil, counts bytes of trees.
func Run(ctx context.Context, c *catalog.Catalog, report func(Finding), progress func(done, total int64)) (intact int, err error) {
	s := &scrub{catalog: c, progress: progress, note: commandNote}
	s.report = func(f Finding) {
		s.pinned = s.pinned || f.Outcome == Lost || f.Outcome == Convicted
		report(f)
	}
	if err := s.load(ctx); err != nil {
		return 0, err
	}
	if time.Since(s.at.Saved) > staleAfter {
		s.at = bookmark{Phase: trees}
		s.safe = s.at
	}
	err = s.run(ctx)
	return s.at.Intact, err
}

func (s *scrub) load(ctx context.Context) (err error) {
	s.at, _, err = store.LoadNote[bookmark](ctx, s.catalog.Store, s.note)
	s.noted = slices.Contains([]phase{trees, proofs, headers}, s.at.Phase)
	if !s.noted {
		s.at = bookmark{Phase: trees}
	}
	s.safe, s.savedAt = s.at, time.Now()
	return err
}

func (s *scrub) run(ctx context.Context) (err error) {
	for s.at.Phase != idle && err == nil {
		switch s.at.Phase {
		case trees:
			err = s.checkPage(ctx)
		case proofs: // after the trees, whose decoding makes a damaged proof anew
			err = s.checkProofs(ctx)
		default:
			err = s.checkHeaders(ctx)
		}
	}
	if err == nil {
		s.safe = bookmark{}
	}
	if err != nil || s.noted {
		s.save(ctx)
	}
	return err
}

func (s *scrub) found(f Finding) {
	if f.Outcome == Intact {
		s.at.Intact++
	}
	s.report(f)
}

// outage tells a store that is down, where the scrub must stop, from a bad record.
func (s *scrub) outage(ctx context.Context, failure error) error {
	if failure == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return s.catalog.Store.Check(ctx)
}

func (s *scrub) checkPage(ctx context.Context) error {
	page, err := s.catalog.Store.Trees(ctx, s.at.After)
	if err != nil {
		return err
	}
	for _, unreadable := range page.Unreadable {
		s.found(Finding{Record: "index", Outcome: Lost, Err: unreadable})
	}
	for _, info := range page.Trees {
		outcome, failure := scrubTree(ctx, s.catalog, info)
		if err := s.outage(ctx, failure); err != nil {
			return err
		}
		if outcome != "" {
			s.found(Finding{"tree " + info.Commitment.String(), info.Commitment, outcome, failure})
		}
		s.at.After = store.After(info.Commitment)
		s.at.Bytes += info.Size
		s.advance(ctx)
		if s.progress != nil {
			s.progress(s.at.Bytes, max(s.at.Bytes, s.catalog.Store.Stats().Bytes))
		}
	}
	s.at.After = page.Next
	if page.Next == "" {
		s.at.Phase = proofs
	}
	s.advance(ctx)
	return nil
}

// checkProofs is one step, since fraud is rare.
func (s *scrub) checkProofs(ctx context.Context) error {
	c := s.catalog
	convicted, err := c.Store.Convicted(ctx)
	if err != nil {
		return err
	}
	for _, commitment := range convicted {
		finding := Finding{Record: "proof " + commitment.String(), Commitment: commitment, Outcome: Intact}
		if _, finding.Err = c.StoredProof(ctx, commitment); finding.Err != nil {
			finding.Outcome = Lost
			if remembered, err := c.Proof(ctx, commitment); err == nil && c.AddProof(ctx, commitment, remembered) == nil {
				finding.Outcome, finding.Err = Repaired, nil
			}
		}
		if err := s.outage(ctx, finding.Err); err != nil {
			return err
		}
		s.found(finding)
	}
	s.at.Phase = headers
	s.advance(ctx)
	return nil
}

func (s *scrub) checkHeaders(ctx context.Context) error {
	length, batch := s.catalog.Length(), wire.MaxHeaders
	var parent *core.Header
	// A scrub that goes on reads the header before again, to check the link to it.
	for height := max(s.at.Height, 1) - 1; height < length; {
		read, failure := s.catalog.Headers(ctx, height, batch)
		if err := s.outage(ctx, failure); err != nil {
			return err
		}
		switch {
		case len(read) > 0:
			batch = min(2*batch, wire.MaxHeaders)
		case batch > 1:
			batch /= 2 // close in on the bad one
		default:
			s.found(lostHeader(height, cmp.Or(failure, store.ErrNotFound)))
			height, parent = height+1, nil
		}
		for i, header := range read {
			if parent != nil {
				if err := verifier.Child(*parent, header); err != nil {
					s.found(lostHeader(height, err))
				}
			}
			height, parent = height+1, &read[i]
		}
		s.at.Height = height
		s.advance(ctx)
	}
	s.at.Phase = idle
	return nil
}

func lostHeader(height uint64, err error) Finding {
	return Finding{Record: fmt.Sprint("header ", height), Outcome: Lost, Err: err}
}
