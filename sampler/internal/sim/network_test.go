package sim

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/pcmt/pcmt/core/wire"
	"github.com/pcmt/pcmt/sampler"
)

var (
	errRefused = errors.New("connection refused")
	errReset   = errors.New("connection reset")
)

// A link is one connection. A relay sees a request as it is sent, and all the
// delay is on the way back. Nothing counts as heard until its reply arrives.
type link struct {
	*contact
	subscribed bool
	dead       bool   // nothing passes, whether or not the client can tell
	busyUntil  moment // when the last message in order arrives
	manners    manners

	// The client's goroutines use the rest.
	mu       sync.Mutex
	changed  sync.Cond
	received [][]byte
	broken   bool
	clogged  bool // Send blocks
}

// A request is the zero value for a push.
type request struct {
	id     uint32
	sentAt moment
	wire.Message
}

// A reply is on its way to the client.
type reply struct {
	to      request
	message wire.Message
	forged  bool // the message proves nothing
	cut     bool // its last byte is lost
}

// Dial makes a session the client's transport.
func (s *session) Dial(ctx context.Context, url string) (sampler.Conn, error) {
	c := s.contactAt(url)
	answer := make(chan *link)
	s.post(fromNetwork, c.name, func() {
		c.judgeDial()
		if c.relay.door != hanging {
			s.after(c.relay.delay(), func() { c.answerDial(answer) })
		}
	})
	select {
	case l := <-answer:
		if l == nil {
			return nil, errRefused
		}
		return l, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (c *contact) answerDial(answer chan<- *link) {
	var l *link
	if c.relay.door != shut && !c.crashed() {
		l = &link{contact: c, clogged: c.relay.deaf}
		l.changed.L = &l.mu
	}
	select {
	case answer <- l:
	default: // the client gave up
		return
	}
	if l == nil {
		c.log("%s is refused", c.name)
		c.refusedAt = c.now
		return
	}
	c.log("%s connects", c.name)
	c.connected(l)
	c.relay.greet(l)
}

func (l *link) Send(data []byte) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.clogged && !l.broken {
		l.changed.Wait()
	}
	if l.broken {
		return errReset
	}
	id, message, err := wire.Parse(slices.Clone(data))
	l.post(fromNetwork, l.name, func() {
		if !l.expect(wellFormed, err == nil && id != wire.PushID, "request %d: %v", id, err) {
			return
		}
		q := request{id, l.now, message}
		l.log("%s -> %v (id %d)", l.name, q.Message, q.id)
		l.judgeRequest(q)
		l.noteRequest(q)
		l.relay.serve(l, q)
	})
	return nil
}

func (l *link) Receive() ([]byte, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.received) == 0 && !l.broken {
		l.changed.Wait()
	}
	if len(l.received) == 0 {
		return nil, errReset
	}
	data := l.received[0]
	l.received = l.received[1:]
	return data, nil
}

func (l *link) Close() error {
	l.change(func() {
		l.broken = true
		l.received = nil
	})
	l.post(fromNetwork, l.name, func() {
		l.log("%s is closed by the client", l.name)
		l.dead = true
		l.disconnected(l)
		l.relay.links = slices.DeleteFunc(l.relay.links, func(other *link) bool { return other == l })
	})
	return nil
}

func (l *link) change(how func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	how()
	l.changed.Broadcast()
}

// inOrder runs then after the link's delay, and after all that was sent before.
func (l *link) inOrder(then func()) {
	l.busyUntil = max(l.busyUntil, l.now+l.relay.delay())
	l.after(l.busyUntil-l.now, then)
}

func (l *link) send(r reply) { l.inOrder(func() { l.deliver(r) }) }

func (l *link) push(m wire.Message) { l.send(reply{message: m}) }

// sendLate lets other replies overtake this one.
func (l *link) sendLate(r reply, by time.Duration) { l.after(by, func() { l.deliver(r) }) }

func (l *link) deliver(r reply) {
	if l.dead {
		return
	}
	data := wire.Append(nil, r.to.id, r.message)
	if r.cut {
		data = data[:len(data)-1]
	}
	l.log("%s <- %v", l.name, r)
	l.manners.noteReply(r)
	l.noteReply(r, len(data))
	l.arrive(data)
}

func (l *link) arrive(data []byte) { l.change(func() { l.received = append(l.received, data) }) }

// hangUp breaks the link now, and loses what is on its way.
func (l *link) hangUp() {
	l.log("%s breaks", l.name)
	l.dead = true
	l.disconnected(l)
	l.change(func() { l.broken = true })
}
