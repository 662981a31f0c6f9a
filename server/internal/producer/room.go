package producer

import (
	"sync"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/server/internal/limits"
)

// A load is a number of blobs, and the bytes of their data.
type load struct {
	blobs int
	bytes int64
}

func (l load) plus(other load) load  { return load{l.blobs + other.blobs, l.bytes + other.bytes} }
func (l load) minus(other load) load { return load{l.blobs - other.blobs, l.bytes - other.bytes} }

// operator is the name under which the holder of PCMT_TOKEN submits.
const operator = ""

// A room bounds the blobs in memory, from the start of their upload until their
// block is durable. What does not fit is refused, and never queued.
type room struct {
	size load

	mu   sync.Mutex
	used load
	held map[string]load // by submitter, for those that hold any
}

// take makes room for more of a request that already holds some.
//
// A submitter with other requests in the room may hold no more than it leaves free.
// So one that floods gets half of the room, two get a third each, and there is
// always some left for the next, however many submitters are listed.
func (r *room) take(submitter string, request, more load) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	free := r.size.minus(r.used).minus(more)
	held := r.held[submitter].plus(more)
	isShared := submitter != operator && r.held[submitter] != request
	switch {
	case free.blobs < 0:
		return limits.Over(wire.Busy, "max-waiting-blobs", "the producer is at its limit of %d blobs that wait for a block", r.size.blobs)
	case free.bytes < 0:
		return limits.Over(wire.Busy, "max-waiting", "the producer is at its limit of %d bytes that wait for a block", r.size.bytes)
	case isShared && held.blobs > free.blobs:
		return limits.Over(wire.Busy, "max-waiting-blobs", "this token has its share of the %d blobs that may wait for a block", r.size.blobs)
	case isShared && held.bytes > free.bytes:
		return limits.Over(wire.Busy, "max-waiting", "this token has its share of the %d bytes that may wait for a block", r.size.bytes)
	}
	r.used = r.used.plus(more)
	r.held[submitter] = held
	return nil
}

func (r *room) release(submitter string, request load) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.used = r.used.minus(request)
	r.held[submitter] = r.held[submitter].minus(request)
	if r.held[submitter] == (load{}) {
		delete(r.held, submitter)
	}
}

// Waiting counts the blobs that are being uploaded, wait, or are being sealed.
func (b *Batcher) Waiting() (blobs int, bytes int64) {
	b.room.mu.Lock()
	defer b.room.mu.Unlock()
	return b.room.used.blobs, b.room.used.bytes
}
