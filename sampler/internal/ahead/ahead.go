// Package ahead verifies blocks before they are asked for, once a caller is seen to read
// consecutive heights. It reports nothing: a call adopts the work, and decides the verdict
// afresh.
//
// The work is bounded three ways. It goes only as far as its results have been used, it
// holds at most one budget of bytes, and it keeps under a default relay's rate limit.
package ahead

import (
	"slices"
	"time"

	"github.com/pcmt/pcmt/core/blob"
	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/sampler/internal/verification"
)

const (
	maxReaders  = 4
	maxBlocks   = 256 // for them all
	headerBatch = 64
	// Each result that is used earns this many more, and each that is passed over costs as many.
	depthPerUse = 2
)

// A Desk works ahead for the callers of one client.
type Desk struct {
	readers []*reader // the last to call is last
}

// A reader is a caller that goes up the chain.
type reader struct {
	order  verification.Order // its last call
	usedAt time.Duration
	depth  uint64 // how far above that to work

	blocks  []*verification.Verification // ascending
	next    uint64                       // the height above them
	headers []*headers.Hold              // from next on, fetched in batches
}

// Take notes a call for blobs, and returns the verification that was begun for it, if any.
func (d *Desk) Take(t *turn.Turn, order verification.Order) *verification.Verification {
	r := d.readerFor(order)
	r.usedAt = t.Now
	if order.Height <= r.order.Height {
		return nil // another blob of the same block, or a retry
	}
	passedOver := order.Height - r.order.Height - 1
	r.depth = min(r.depth+depthPerUse, maxBlocks)
	r.depth -= min(r.depth, depthPerUse*passedOver)
	r.order = order

	begun := r.dropThrough(order.Height)
	if begun == nil {
		return nil
	}
	if !begun.Suits(order) {
		begun.Release()
		return nil
	}
	begun.Adopt(t, order)
	return begun
}

func (d *Desk) readerFor(order verification.Order) *reader {
	r := &reader{order: order, next: order.Height + 1}
	if i := slices.IndexFunc(d.readers, func(known *reader) bool { return known.expects(order) }); i >= 0 {
		r = d.readers[i]
		d.readers = append(d.readers[:i], d.readers[i+1:]...)
	}
	if len(d.readers) == maxReaders {
		// Scattered calls must not push out a reader that is under way.
		i := max(0, slices.IndexFunc(d.readers, func(known *reader) bool { return known.depth == 0 }))
		d.readers[i].release()
		d.readers = append(d.readers[:i], d.readers[i+1:]...)
	}
	d.readers = append(d.readers, r)
	return r
}

func (r *reader) expects(order verification.Order) bool {
	sameTerms := order.Lookup.Namespace == r.order.Lookup.Namespace &&
		order.Confidence == r.order.Confidence &&
		order.FraudWait == r.order.FraudWait
	nearby := r.order.Height <= order.Height && order.Height <= r.order.Height+max(r.depth, 1)
	return sameTerms && nearby
}

// dropThrough lets go of everything below a height, and returns the verification at it.
func (r *reader) dropThrough(height uint64) (begun *verification.Verification) {
	for len(r.blocks) > 0 && r.blocks[0].Height <= height {
		if r.blocks[0].Height == height {
			begun = r.blocks[0]
		} else {
			r.blocks[0].Release()
		}
		r.blocks[0] = nil
		r.blocks = r.blocks[1:]
	}
	r.next = max(r.next, height+1)
	r.dropHeadersBelow(height) // the call is about to hold its own
	return begun
}

func (r *reader) dropHeadersBelow(height uint64) {
	for len(r.headers) > 0 && r.headers[0].Height() < height {
		r.headers[0].Release()
		r.headers = r.headers[1:]
	}
}

func (r *reader) release() {
	for _, v := range r.blocks {
		v.Release()
	}
	for _, hold := range r.headers {
		hold.Release()
	}
}

// Step moves the work on.
func (d *Desk) Step(t *turn.Turn, client verification.Client) {
	d.dropIdle(t)
	room, slots := t.Budget, maxBlocks
	for _, r := range d.readers {
		for _, v := range r.blocks {
			v.Step(t)
			room -= v.RoomTaken()
			slots--
		}
	}
	for _, r := range d.readers {
		var crowded bool
		room, crowded = r.shareRoom(t, room)
		if !crowded {
			r.queryHeaders(client.Book())
			slots -= r.start(t, client, slots)
		}
	}
}

func (d *Desk) dropIdle(t *turn.Turn) {
	d.readers = slices.DeleteFunc(d.readers, func(r *reader) bool {
		// Its last call may take a timeout, and a wait for fraud.
		idle := t.Reached(r.usedAt + 2*t.Timeout + r.order.FraudWait)
		if idle {
			r.release()
		}
		return idle
	})
}

// shareRoom lets the lowest blocks fetch first. It reports whether any is left waiting.
func (r *reader) shareRoom(t *turn.Turn, room int64) (left int64, crowded bool) {
	for _, v := range r.blocks {
		wanted := v.RoomWanted(t)
		if wanted > room {
			return room, true
		}
		if wanted > 0 {
			v.Allow(t)
			room -= wanted
			t.Changed = true
		}
	}
	return room, false
}

// queryHeaders keeps at least a batch of them ahead of the blocks, so that they cost few requests.
func (r *reader) queryHeaders(book *headers.Book) {
	batch := min(r.depth, headerBatch)
	from := r.next
	if len(r.headers) > 0 {
		from = max(from, r.headers[len(r.headers)-1].Height()+1)
	}
	if from >= r.next+batch {
		return
	}
	for height := from; height < from+batch && book.Reaches(height); height++ {
		r.headers = append(r.headers, book.Query(height))
	}
}

// start begins at most that many verifications, and says how many it did.
func (r *reader) start(t *turn.Turn, client verification.Client, most int) (started int) {
	for started < most && r.next <= r.order.Height+r.depth && r.knowsNextHeader() {
		stop := client.Book().Stop()
		if (stop != nil && r.next >= stop.Height) || !relaysHaveRoom(t) {
			break
		}
		order := r.order
		order.Purpose = verification.Ahead
		order.Subject = verdict.Subject{Height: r.next, AtHeight: true}
		order.Lookup = &wire.GetBlobs{Namespace: r.order.Lookup.Namespace, Index: blob.All}
		v := verification.Start(t, client, order)
		v.Step(t)
		r.blocks = append(r.blocks, v)
		r.next++
		started++
	}
	return started
}

func (r *reader) knowsNextHeader() bool {
	r.dropHeadersBelow(r.next)
	return len(r.headers) > 0 && r.headers[0].Header() != nil
}

func relaysHaveRoom(t *turn.Turn) bool {
	anyUp := false
	for relay := range t.Relays {
		if !t.Up(relay) || t.Late(relay) {
			continue
		}
		if !t.Spare(relay) {
			return false
		}
		anyUp = true
	}
	return anyUp
}

// Clear gives up all the work.
func (d *Desk) Clear() {
	for _, r := range d.readers {
		r.release()
	}
	d.readers = nil
}
