package scrub

import (
	"context"
	"time"

	"github.com/pcmt/pcmt/server/internal/catalog"
	"github.com/pcmt/pcmt/server/internal/store"
)

const (
	// A server and the command each have a note, so that neither skips what only the
	// other has reported on.
	serverNote  = "scrub"
	commandNote = "scrub-command"
	// saveEvery bounds the work that a kill wastes, and saveWithin the delay of a stop.
	saveEvery  = time.Minute
	saveWithin = 2 * time.Second
	// leastStint keeps a scrub of small blocks from resting after each.
	leastStint = 2 * time.Millisecond
	// staleAfter is how long the command relies on what an interrupted one found.
	staleAfter = 24 * time.Hour
)

// A phase is the kind of record that a scrub has got to.
type phase string

const (
	idle    phase = ""
	trees   phase = "trees"
	proofs  phase = "proofs"
	headers phase = "headers"
)

// A bookmark is how far a scrub has got.
type bookmark struct {
	Phase  phase     `json:"phase"`
	After  string    `json:"after"`  // the last tree that was checked
	Bytes  int64     `json:"bytes"`  // in the trees so far
	Height uint64    `json:"height"` // of the next header
	Intact int       `json:"intact"`
	Saved  time.Time `json:"saved"`
}

// Interrupted reports whether a server's scrub has begun and not finished.
func Interrupted(ctx context.Context, c *catalog.Catalog) (bool, error) {
	mark, _, err := store.LoadNote[bookmark](ctx, c.Store, serverNote)
	return mark.Phase != idle, err
}

// advance follows each step, once s.at is past it.
func (s *scrub) advance(ctx context.Context) {
	if !s.pinned {
		s.safe = s.at
	}
	if time.Since(s.savedAt) >= saveEvery {
		s.save(ctx)
	}
	if s.rests {
		s.rest(ctx)
	}
}

// rest leaves at least half of the time to the server's other work.
func (s *scrub) rest(ctx context.Context) {
	worked := time.Since(s.restedAt)
	if worked < leastStint {
		return
	}
	select {
	case <-time.After(worked):
	case <-ctx.Done():
	}
	s.restedAt = time.Now()
}

// save ignores a failure, which costs only repeated work: a store on a full disk, or
// one that is read-only, can still be scrubbed.
func (s *scrub) save(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), saveWithin)
	defer cancel()
	s.savedAt = time.Now()
	s.safe.Saved = s.savedAt
	s.noted = true
	_ = store.SaveNote(ctx, s.catalog.Store, s.note, s.safe)
}
