// Package run is what Follow tracks: the headers that it links upwards from where it
// starts, and the window of them that it samples. No other call waits for it, and no
// verdict rests on it, since each height is settled on its own.
package run

import (
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// reach is how many linked headers are held, to be compared with any that come later.
const reach = 4096

// Options are as in sampler.FollowOptions.
type Options struct {
	Checkpoint        *core.Header
	Given             bool // the checkpoint is the caller's, and cannot be passed over
	Window            uint64
	Archive           bool
	Tolerance, MaxAge time.Duration
	Floor             uint64 // with no checkpoint, it starts no lower than this
}

type phase uint8

const (
	awaitingHeads  phase = iota
	fetchingOrigin       // with no checkpoint: until a relay gives the first headers
	fetchingWindow       // with one: until the headers of the window below it are here
	linking
	released
)

// A Run is a list of headers, each the parent of the next. It never changes its branch.
type Run struct {
	Options
	First   uint64        // the height that the caller's view begins at, once the run has begun
	Linked  []core.Header // news from First up, which the owner takes away
	Stale   error         // the caller's checkpoint is too old, so the run will not begin
	DeadEnd bool          // it does not lead to the next key's first header

	book    *headers.Book
	phase   phase
	links   []link
	sources []source // by relay

	firstHeadAt time.Duration   // turn.Never until a relay has shown one
	below       []*headers.Hold // in fetchingWindow
	phaseAt     time.Duration
	leaptAt     time.Duration // when it began, or last grew by a full batch
}

type link struct {
	header core.Header
	hold   *headers.Hold
}

// New starts one, which the owner must release.
func New(t *turn.Turn, book *headers.Book, options Options) *Run {
	return &Run{Options: options, book: book, sources: make([]source, len(t.Relays)), firstHeadAt: turn.Never}
}

// Step asks for the next headers, and links them.
func (r *Run) Step(t *turn.Turn) {
	if r.phase == awaitingHeads {
		r.awaitHeads(t)
	}
	if r.phase == fetchingOrigin {
		r.fetchOrigin(t)
	}
	if r.phase == fetchingWindow {
		r.fetchWindow(t)
	}
	if r.phase == linking {
		r.extend(t)
	}
}

func (r *Run) enter(t *turn.Turn, next phase) {
	r.phase = next
	r.phaseAt = t.Now
	r.leaptAt = t.Now
}

// Begun reports whether any header is linked. Next needs that.
func (r *Run) Begun() bool { return r.phase == linking }

// Next is the height above the tip.
func (r *Run) Next() uint64 { return r.tip().Height + 1 }

func (r *Run) tip() core.Header { return r.links[len(r.links)-1].header }

// At returns the linked header at a height, if it is held.
func (r *Run) At(height uint64) *core.Header {
	if len(r.links) == 0 || height < r.links[0].header.Height || height >= r.Next() {
		return nil
	}
	return new(r.links[height-r.links[0].header.Height].header)
}

// add links a signed header that is the tip's child, or the first.
func (r *Run) add(h core.Header) {
	r.links = append(r.links, link{h, r.book.Hold(h.Height)})
	if len(r.links) > reach {
		r.links[0].hold.Release()
		r.links = r.links[1:]
	}
	if h.Height >= r.First {
		r.Linked = append(r.Linked, h)
	}
}

// Release lets go of the headers.
func (r *Run) Release() {
	r.releaseLinks()
	r.releaseBelow()
	r.phase = released
}

func (r *Run) releaseLinks() {
	for _, l := range r.links {
		l.hold.Release()
	}
	r.links = nil
}

func (r *Run) releaseBelow() {
	for _, hold := range r.below {
		hold.Release()
	}
	r.below = nil
}

// serves reports whether the run takes a relay's header at a height. A full node copies
// a retired key's heights from anyone, since its upstream may not have got further yet.
func (r *Run) serves(relay int, height uint64) bool {
	if r.Archive {
		return r.book.Astray(relay) == nil
	}
	return r.book.CanSettle(relay, height)
}

// Held yields the linked headers, ascending.
func (r *Run) Held(yield func(*core.Header) bool) {
	for i := range r.links {
		if !yield(&r.links[i].header) {
			return
		}
	}
}
