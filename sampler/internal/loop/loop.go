// Package loop runs the light client's state machines. One goroutine owns them all, and is
// the only one that decides or reports anything, so no "available" can slip out after the
// fraud that overturns it. The edges (link.go and storage.go) and the callers post
// functions to it.
//
// The exported methods are for callers' goroutines. The rest run on the loop, unless they
// say otherwise.
package loop

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/sampler/internal/ahead"
	"github.com/pcmt/pcmt/sampler/internal/errs"
	"github.com/pcmt/pcmt/sampler/internal/proofs"
	"github.com/pcmt/pcmt/sampler/internal/records"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/verifier"
)

// Config is sampler.Config, checked and completed.
type Config struct {
	turn.Settings
	URLs       []string // by relay
	MaxCrowd   int64
	Pin        *verifier.Chain
	Checkpoint *core.Header

	Dial      func(ctx context.Context, url string) (Conn, error)
	Storage   records.Storage
	Now       func() (sinceStart time.Duration, unixMilli int64)
	AfterFunc func(d time.Duration, f func()) (stop func() bool)
	OnEvent   func(Event)
}

// A Loop is one client.
type Loop struct {
	config Config
	inbox  chan func()
	ended  chan struct{}
	edges  sync.WaitGroup

	t         *turn.Turn
	alarm     time.Duration // when the timer fires
	stopAlarm func() bool
	closed    bool
	closedAt  time.Duration

	jobs      []*job
	relays    []relay
	chain     *chain    // nil until one is pinned or followed
	follower  *follower // nil unless a call to Follow is running
	desk      ahead.Desk
	handovers []*sampling.Handover

	ledger           *verdict.Ledger
	newEvidence      bool // a remembered verdict may no longer hold
	unmetConvictions int

	storage storageEdge
}

type relay struct {
	link        *link // nil while it is waiting to be dialled
	proofs      proofs.Queue
	drawLookups int // that its pushes have under way in storage
}

// Start begins to connect to the relays.
func Start(config Config) *Loop {
	l := &Loop{
		config:    config,
		inbox:     make(chan func()),
		ended:     make(chan struct{}),
		t:         turn.New(config.Settings),
		alarm:     turn.Never,
		stopAlarm: func() bool { return false },
		relays:    make([]relay, len(config.URLs)),
		ledger:    verdict.NewLedger(),
	}
	go l.run()
	return l
}

// post hands the loop an event, from any other goroutine. It reports false if the loop has ended.
func (l *Loop) post(event func()) bool {
	select {
	case l.inbox <- event:
		return true
	case <-l.ended:
		return false
	}
}

func (l *Loop) run() {
	defer close(l.ended)
	l.handle(l.begin)
	for !l.closed || len(l.jobs) > 0 {
		l.setAlarm()
		l.handle(<-l.inbox)
	}
	l.stopAlarm()
}

func (l *Loop) begin() {
	l.recallPasses()
	if l.config.Pin != nil {
		l.track(*l.config.Pin)
	}
}

// handle applies an event, and takes turns until every machine has seen all that follows from it.
func (l *Loop) handle(event func()) {
	now, wall := l.config.Now()
	l.t.Now = max(l.t.Now, now)
	l.t.Wall = wall
	event()
	l.takeTurn()
	for l.t.Changed {
		l.takeTurn()
	}
}

func (l *Loop) takeTurn() {
	l.t.Changed = false
	l.t.Wake = turn.Never
	clear(l.t.Wanted)

	// First what verdicts rest on: who is there, who is late, and the stop.
	for r := range l.relays {
		l.expire(r)
	}
	l.noteDebts()
	l.stepChain()

	// Then the verdicts, new and old.
	l.stepJobs()
	if l.chain != nil && !l.closed {
		l.desk.Step(l.t, client{l})
	}
	l.reviseVerdicts()
	l.stepHandovers()

	// Then whatever they want of the world.
	if l.chain != nil && l.chain.loading != loading { // a head is judged by the stored checkpoint
		l.chain.Step(l.t)
	}
	for r := range l.relays {
		l.relays[r].proofs.Step(l.t, r, client{l})
		l.dial(r)
	}
	l.sendRequests()
	l.writeNext()
	l.reportProblems()
}

// noteDebts tells each relay's standing the age of its oldest open question.
func (l *Loop) noteDebts() {
	for r := range l.relays {
		since := l.relays[r].proofs.OwedSince()
		if l.chain != nil {
			since = min(since, l.chain.OwedSince(r))
		}
		l.t.Relays[r].OwesSince = since
	}
}

func (l *Loop) stepJobs() {
	for i := 0; i < len(l.jobs); i++ { // a job may start another
		j := l.jobs[i]
		j.done = j.step(j)
		if j.done {
			j.finish()
			l.t.Changed = true
		}
	}
	l.jobs = slices.DeleteFunc(l.jobs, func(j *job) bool { return j.done })
}

func (l *Loop) setAlarm() {
	at := l.t.Wake
	if at >= l.alarm {
		return
	}
	l.stopAlarm()
	l.alarm = at
	l.stopAlarm = l.config.AfterFunc(at-l.t.Now, func() {
		l.post(func() {
			l.t.Now = max(l.t.Now, at)
			l.alarm = turn.Never
		})
	})
}

// Close drops the connections, fails pending calls, and waits up to a timeout for storage.
func (l *Loop) Close() {
	l.post(l.close)
	<-l.ended
	l.edges.Wait()
}

func (l *Loop) close() {
	if l.closed {
		return
	}
	l.closed = true
	l.closedAt = l.t.Now
	for _, j := range l.jobs {
		j.interrupt(errs.ErrClosed)
	}
	for r := range l.relays {
		l.drop(r, errs.ErrClosed)
	}
}

func (l *Loop) reportProblems() {
	problems := l.t.Problems
	l.t.Problems = nil
	for _, p := range problems {
		if p.Relay == turn.Nobody {
			l.emit(Problem{Err: p.Err})
			continue
		}
		l.emit(Problem{l.t.Names[p.Relay], p.Err})
		if errors.Is(p.Err, turn.ErrLie) {
			l.drop(p.Relay, l.t.Relays[p.Relay].Conduct.Lied(p.Err))
		}
	}
}
