//go:build js

package main

import (
	"context"
	"slices"
	"sync"
	"syscall/js"

	"github.com/pcmt/pcmt/sampler"
)

// A request is one call of a method of the JavaScript client.
type request struct {
	id     int
	method string
	params js.Value

	ctx     context.Context
	cancel  context.CancelFunc
	resumed chan struct{} // gets a value each time that state goes back to working

	// requests.mu guards these.
	state     requestState
	takebacks takebacks // of this spell of work
}

type requestState int

const (
	working  requestState = iota // the caller waits for a result
	answered                     // it has one, and if it is a watch may yet ask for the next
)

// progress passes on a call's progress, if the caller asked for that.
func (r *request) progress(done, total int64) {
	if r.params.Get("progress").Truthy() {
		postProgress(r.id, done, total)
	}
}

// Write hands over part of a read or a blob, so that it never piles up in the wasm's
// memory, which cannot shrink.
func (r *request) Write(data []byte) (int, error) {
	postChunk(r.id, data)
	return len(data), nil
}

// requests holds those that have not ended.
type requests struct {
	mu   sync.Mutex
	open []*request
}

func (rs *requests) add(ctx context.Context, id int, method string, params js.Value) *request {
	r := &request{id: id, method: method, params: params, resumed: make(chan struct{}, 1)}
	r.ctx, r.cancel = context.WithCancel(ctx)
	rs.mu.Lock()
	defer rs.mu.Unlock()
	rs.open = append(rs.open, r)
	return r
}

func (rs *requests) remove(r *request) {
	r.cancel()
	rs.mu.Lock()
	defer rs.mu.Unlock()
	i := slices.Index(rs.open, r)
	rs.open = slices.Delete(rs.open, i, i+1)
}

func (rs *requests) cancel(id int) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	for _, r := range rs.open {
		if r.id == id {
			r.cancel()
		}
	}
}

// resume lets a watch go on to its next block.
func (rs *requests) resume(id int) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	for _, r := range rs.open {
		if r.id == id && r.state == answered {
			r.state = working
			r.resumed <- struct{}{}
		}
	}
}

// noteVerdict shows a verdict event to every request that may have a result on its way.
func (rs *requests) noteVerdict(event sampler.Verdict) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	for _, r := range rs.open {
		if r.state == working {
			r.takebacks.note(event)
		}
	}
}

// sendVerdict posts a result that rests on a verdict. Every such result leaves
// through here, and the lock keeps a verdict event from slipping in before it.
func (rs *requests) sendVerdict(r *request, verdict sampler.Verdict, describe func(sampler.Verdict) js.Value) {
	rs.mu.Lock()
	defer rs.mu.Unlock()
	postResult(r.id, describe(r.takebacks.revise(verdict)))
	r.state = answered
	r.takebacks = nil
}
