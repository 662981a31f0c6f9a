package loop

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/records"
	"github.com/pcmt/pcmt/sampler/internal/standing"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

const (
	maxAbandoned = 64 // operations that ignore the end of their context
	maxWrites    = 1024
)

var errStorageStalls = errors.New("it did not answer within the timeout")

type storageEdge struct {
	abandoned int

	// These are the writes that no verdict waits for. They go one at a time.
	writes  []*write
	writing bool

	passes    []records.Pass // this client's recent ones, which each write merges into the stored list
	passesDue time.Duration
}

// useStorage is the edge to storage. It runs op off the loop, and calls then on it by the
// deadline. What op wrote to may be read only if the error is nil.
func (l *Loop) useStorage(deadline time.Duration, op func(records.Shelves) error, then func(error)) {
	stalled := fault.New(errs.ErrStorage, ": ", errStorageStalls)
	if l.storage.abandoned >= maxAbandoned {
		l.start(&job{step: func(*job) bool {
			then(stalled)
			return true
		}})
		return
	}

	ctx, cancel := context.WithCancelCause(context.Background())
	var result error
	returned := false
	j := &job{step: func(*job) bool {
		if !returned && !l.t.Reached(deadline) {
			return false
		}
		if !returned {
			l.storage.abandoned++
			result = stalled
		}
		cancel(errStorageStalls)
		then(result)
		return true
	}}
	l.start(j)
	go func() {
		err := op(records.Shelves{Storage: l.config.Storage, Context: ctx})
		l.post(func() {
			result = err
			returned = true
			if j.done {
				l.storage.abandoned--
			}
		})
	}()
}

// read is useStorage with a whole timeout.
func (l *Loop) read(op func(records.Shelves) error, then func(error)) {
	l.useStorage(l.t.Now+l.t.Timeout, op, then)
}

type write struct {
	name  string // a later write of the same name replaces it
	op    func(records.Shelves) error
	vital bool // it is tried until it succeeds
	due   time.Duration
	saved func() // if not nil, it is called once the write has succeeded

	tried   bool
	backoff standing.Backoff
}

func (l *Loop) save(w *write) {
	writes := slices.DeleteFunc(l.storage.writes, func(old *write) bool { return old.name == w.name })
	if len(writes) == maxWrites {
		i := max(0, slices.IndexFunc(writes, func(old *write) bool { return !old.vital }))
		l.t.Report(turn.Nobody, fault.New(errs.ErrStorage, ": too much is waiting to be saved, so ", writes[i].name, " is not"))
		writes = append(writes[:i], writes[i+1:]...)
	}
	writes = append(writes, w)
	l.storage.writes = writes
	l.t.Changed = true
}

// awaitWrites waits, on a caller's goroutine, until the vital writes that are due have been
// tried. It gives them one timeout, since any number of them may hang in turn.
func (l *Loop) awaitWrites() {
	untried := func(w *write) bool { return w.vital && !w.tried && w.due <= l.t.Now }
	l.awaitWithinTimeout(func() bool { return !slices.ContainsFunc(l.storage.writes, untried) })
}

// writeNext gives each write one more try once the client is closed, within one timeout.
func (l *Loop) writeNext() {
	deadline := l.t.Now + l.t.Timeout
	if l.closed {
		deadline = l.closedAt + l.t.Timeout
	}
	if l.storage.writing || l.t.Now >= deadline {
		return
	}
	w := l.nextWrite()
	if w == nil {
		return
	}
	l.storage.writing = true
	lastTry := l.closed || !w.vital
	l.useStorage(deadline, w.op, func(err error) {
		l.storage.writing = false
		if !w.tried {
			l.t.Report(turn.Nobody, err)
		}
		w.tried = true
		w.due = l.t.Now + w.backoff.Next(time.Second, l.t.Jitter)
		if err == nil && w.saved != nil {
			w.saved()
		}
		if err == nil || lastTry {
			l.storage.writes = slices.DeleteFunc(l.storage.writes, func(other *write) bool { return other == w })
		}
	})
}

// nextWrite puts the vital ones that have not been tried first, and otherwise goes by age.
func (l *Loop) nextWrite() (next *write) {
	for _, w := range l.storage.writes {
		if !l.closed && !l.t.Reached(w.due) {
			continue
		}
		if w.vital && !w.tried {
			return w
		}
		if next == nil {
			next = w
		}
	}
	return next
}
