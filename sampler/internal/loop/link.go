package loop

import (
	"context"
	"time"

	"github.com/pcmt/pcmt/sampler/internal/standing"
	"github.com/pcmt/pcmt/sampler/internal/turn"
)

const outboxSize = 1024

// A Conn is sampler.Conn.
type Conn interface {
	Send(message []byte) error
	Receive() ([]byte, error)
	Close() error
}

// A link is one attempt to connect, and the connection if it succeeds.
type link struct {
	hangUp  func()
	outbox  chan []byte
	lastID  uint32
	pending []pending // oldest first
	kinds   map[byte]*requestKind

	earlyEvidence int // pushes of it that came before the answer to Subscribe
}

// A pending request has been sent, and not answered.
type pending struct {
	turn.Request
	id            uint32
	kind          *requestKind
	sentAt        time.Duration
	repliesBefore int
}

func (l *Loop) dial(r int) {
	s := &l.t.Relays[r]
	if l.closed || s.State != standing.Waiting || !l.t.Reached(s.DialAt(l.t.Wanted[r])) {
		return
	}
	ctx, hangUp := context.WithCancel(context.Background())
	k := &link{hangUp: hangUp, outbox: make(chan []byte, outboxSize), kinds: map[byte]*requestKind{}}
	l.relays[r].link = k
	s.Dial(l.t.Now)
	l.t.Changed = true
	l.edges.Go(func() { l.connect(ctx, r, k) })
}

// connect is the edge of a link, and runs off the loop.
func (l *Loop) connect(ctx context.Context, r int, k *link) {
	post := func(event func()) {
		l.post(func() {
			if l.relays[r].link == k {
				event()
			}
		})
	}
	conn, err := l.config.Dial(ctx, l.config.URLs[r])
	if err != nil {
		post(func() { l.drop(r, err) })
		return
	}
	post(func() { l.opened(r) })
	l.edges.Go(func() {
		for ctx.Err() == nil {
			select {
			case message := <-k.outbox:
				_ = conn.Send(message) // the reader finds a failure too, after any refusal that explains it
			case <-ctx.Done():
			}
		}
	})
	l.edges.Go(func() {
		for ctx.Err() == nil {
			data, err := conn.Receive()
			if err != nil {
				post(func() { l.drop(r, err) })
				return
			}
			post(func() { l.receive(r, data) })
		}
	})
	<-ctx.Done()
	_ = conn.Close()
}

func (l *Loop) opened(r int) {
	l.t.Relays[r].Opened(l.t.Now)
	l.noteLinks()
	l.emit(Connection{Relay: l.t.Names[r]})
}

// drop ends a relay's link, if it has one and there is a cause.
func (l *Loop) drop(r int, cause error) {
	k, s := l.relays[r].link, &l.t.Relays[r]
	if k == nil || cause == nil {
		return
	}
	k.hangUp()
	l.relays[r].link = nil
	if s.State == standing.Up || s.Cause == nil { // of a run of failed dials, only the first is news
		l.emit(Connection{l.t.Names[r], cause})
	}

	var jitter [1]byte
	fillRandom(jitter[:])
	l.t.Jitter = jitter[0]
	s.Lost(l.t.Now, cause, l.t.Jitter)
	l.noteLinks()
	for _, p := range k.pending {
		l.answer(p, turn.Answer{Err: cause})
	}
	l.t.Changed = true
}

// expire gives up on what has had a whole timeout. If nothing else was answered in that
// time the link may be dead, without either end knowing.
func (l *Loop) expire(r int) {
	k, s := l.relays[r].link, &l.t.Relays[r]
	if s.State == standing.Dialling && l.t.Reached(s.Since+l.t.Timeout) {
		l.drop(r, turn.ErrTimeout)
	}
	for l.t.Up(r) && len(k.pending) > 0 && l.t.Reached(k.pending[0].sentAt+l.t.Timeout) {
		oldest := k.pending[0]
		if oldest.repliesBefore == s.Replies {
			l.drop(r, turn.ErrTimeout)
			s.RedialAtOnce()
			return
		}
		k.pending = k.pending[1:]
		l.answer(oldest, turn.Answer{Err: turn.ErrTimeout})
	}
}
