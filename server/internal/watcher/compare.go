package watcher

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/pcmt/pcmt/core"
)

// maxAhead is room for the backlog, and as many headers again from clients.
const maxAhead = 2 * maxBacklog

// ahead holds the first signed header that was met at each height above the stored
// chain. When it is full the highest go: the chain reaches the others sooner.
type ahead struct {
	mu       sync.Mutex
	byHeight map[uint64]core.Header
}

// meet takes every signed header, whatever brought it, and keeps the evidence that
// it makes against its key.
func (w *Watcher) meet(ctx context.Context, header core.Header) {
	if known := w.firstAt(ctx, header); known.Hash() != header.Hash() {
		w.noteEquivocation([2]core.Header{known, header})
	}
	w.ExpectToo(header)
	if err := w.Accuse(w.life, header); err != nil && w.life.Err() == nil {
		w.Log.Error("cannot store the header of a convicted block", "height", header.Height, "error", err)
	}
}

// firstAt returns the header that is held at a header's height, or else that one.
func (w *Watcher) firstAt(ctx context.Context, header core.Header) core.Header {
	if first, isAhead := w.holdIfAhead(header); isAhead {
		return first
	}
	// A failure to read leaves it to the next client.
	if own, _ := w.Headers(ctx, header.Height, 1); len(own) == 1 {
		return own[0]
	}
	return header
}

func (w *Watcher) holdIfAhead(header core.Header) (first core.Header, isAhead bool) {
	a := &w.ahead
	a.mu.Lock()
	defer a.mu.Unlock()
	// Under the lock, so that compareStored cannot pass this height in between.
	if header.Height < w.Length() {
		return core.Header{}, false
	}
	if first, held := a.byHeight[header.Height]; held {
		return first, true
	}
	a.byHeight[header.Height] = header
	if len(a.byHeight) > maxAhead {
		delete(a.byHeight, slices.Max(slices.Collect(maps.Keys(a.byHeight))))
	}
	return header, true
}

// compareStored takes each header of the chain once it is stored.
func (w *Watcher) compareStored(header core.Header) {
	a := &w.ahead
	a.mu.Lock()
	first, held := a.byHeight[header.Height]
	delete(a.byHeight, header.Height)
	a.mu.Unlock()
	if held && first.Hash() != header.Hash() {
		w.noteEquivocation([2]core.Header{header, first})
	}
}

func (w *Watcher) noteEquivocation(headers [2]core.Header) {
	if err := w.AddEquivocation(w.life, headers); err != nil && w.life.Err() == nil {
		w.Log.Error("cannot store the evidence of equivocation", "error", err)
	}
}
