package loop

import (
	"cmp"
	"context"

	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

// A job is stepped in every turn, until it reports that it is done.
type job struct {
	step        func(*job) (done bool)
	done        bool
	interrupted error         // its caller has given up, or the client is closing
	progress    chan progress // nil unless a caller waits for it to close
}

type progress struct{ done, total int }

func (l *Loop) start(j *job) {
	l.jobs = append(l.jobs, j)
	l.t.Changed = true
	if l.closed {
		j.interrupt(errs.ErrClosed)
	}
}

func (j *job) interrupt(cause error) { j.interrupted = cmp.Or(j.interrupted, cause) }

// report replaces any progress that the caller has not yet seen.
func (j *job) report(p progress) {
	select {
	case <-j.progress:
	default:
	}
	j.progress <- p
}

func (j *job) finish() {
	if j.progress != nil {
		close(j.progress)
	}
}

// call runs a job to its end, from a caller's goroutine, and tells it if ctx ends first.
// It passes on the job's progress, so that the callback runs on that goroutine too.
func (l *Loop) call(ctx context.Context, onProgress func(done, total int64), step func(*job) (done bool)) error {
	j := &job{step: step, interrupted: context.Cause(ctx), progress: make(chan progress, 1)}
	if !l.post(func() { l.start(j) }) {
		return errs.ErrClosed
	}
	ended := ctx.Done()
	for {
		select {
		case p, running := <-j.progress:
			if !running {
				return nil
			}
			if onProgress != nil {
				onProgress(int64(p.done), int64(p.total))
			}
		case <-ended:
			ended = nil
			l.post(func() { j.interrupt(context.Cause(ctx)) })
		}
	}
}

// await is call for a step that needs no say in being interrupted.
func (l *Loop) await(ctx context.Context, step func() (done bool, err error)) error {
	var err error
	closed := l.call(ctx, nil, func(j *job) (done bool) {
		err = j.interrupted
		if err == nil {
			done, err = step()
		}
		return done || err != nil
	})
	return cmp.Or(closed, err)
}

// do runs a function on the loop, and waits for it.
func (l *Loop) do(f func()) error {
	return l.await(context.Background(), func() (bool, error) {
		f()
		return true, nil
	})
}

// awaitWithinTimeout is await that stops, with no error, after one timeout.
func (l *Loop) awaitWithinTimeout(done func() bool) {
	deadline := turn.Never
	_ = l.await(context.Background(), func() (bool, error) {
		deadline = min(deadline, l.t.Now+l.t.Timeout)
		return done() || l.t.Reached(deadline), nil
	})
}
