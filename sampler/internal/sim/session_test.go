package sim

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pcmt/pcmt/sampler"
)

// settings are what a user chooses.
type settings struct {
	listed     []*relay
	watchers   []*relay
	quorum     int
	pin        pin
	pinned     bool // the pin is in Config, and not only given to Follow
	checkpoint *header
	budget     int64
	maxCrowd   int64
	fraudWait  time.Duration
}

// A session is the life of one client, as in one tab between reloads.
type session struct {
	*world
	settings
	label    string
	client   *sampler.Client
	model    *model
	contacts []*contact

	opened    moment
	closing   bool
	closedAt  moment
	crashedAt moment // from then on, nothing that it does has any effect

	shortWaitEnded moment // the last that a late relay was seen to get

	calls   []*call // under way
	watches []*watch
	follow  *follow // nil unless Follow is running
	reads   int     // its calls that ask for cells which may be in no draw
	views   map[*block]*view
	met     []*block // the keys of views, in order
}

// A call is one use of the client, from a goroutine of its own.
type call struct {
	question
	name        string
	cancel      context.CancelFunc
	cancelledAt moment
	endless     bool
	inSeries    bool // a transcript tells it together with its neighbours
	done        bool
	then        func() // what the user does next, if the session is still open
}

func (w *world) openSession(chosen settings) *session {
	s := &session{
		world: w, settings: chosen, label: fmt.Sprint("tab", len(w.sessions)),
		opened: w.now, closedAt: never, crashedAt: never, shortWaitEnded: longAgo, views: map[*block]*view{},
	}
	s.log("%s opens, with the pin %v and the checkpoint %v", s.label, s.pin, s.checkpoint)
	for _, r := range s.listed {
		s.contacts = append(s.contacts, s.newContact(r))
	}
	s.client = must(sampler.New(s.config()))
	s.quorum = cmp.Or(s.quorum, len(s.watchers))

	s.model = &model{s, knowledge{lowest: map[key]dated[evidence]{}, convicted: map[*block]moment{}}}
	w.sessions = append(w.sessions, s)
	s.shown.header(s.checkpoint)
	s.model.inheritConvictions()
	if s.pinned {
		s.model.beginTracking()
	}
	return s
}

func (s *session) config() sampler.Config {
	config := sampler.Config{
		Transport: s, Storage: s, Clock: &s.scheduler,
		Timeout: s.timeout, Budget: s.budget, MaxCrowd: s.maxCrowd, Quorum: s.quorum,
		OnEvent: func(e sampler.Event) { s.post(fromEvents, s.label, func() { s.judgeEvent(e) }) },
	}
	for _, r := range s.listed {
		config.Relays = append(config.Relays, r.url)
	}
	for _, r := range s.watchers {
		config.Watchers = append(config.Watchers, r.url)
	}
	if s.pinned {
		config.Chain = s.pin.chain()
	}
	if s.checkpoint != nil {
		config.Checkpoint = new(s.checkpoint.Header)
	}
	return config
}

func (s *session) contactAt(url string) *contact {
	if i := slices.IndexFunc(s.contacts, func(c *contact) bool { return c.relay.url == url }); i >= 0 {
		return s.contacts[i]
	}
	return nil
}

func (s *session) count(wanted func(*contact) bool) int { return len(where(s.contacts, wanted)) }

func (w *world) openSessions() []*session {
	return slices.DeleteFunc(slices.Clone(w.sessions), func(s *session) bool { return s.closing })
}

// start runs a call, which must end within limit. What it returns is run as an
// effect, to judge the result.
func (s *session) start(name string, q question, limit time.Duration, run func(context.Context) (judge func(*call))) *call {
	ctx, cancel := context.WithCancel(context.Background())
	q.began = s.now
	c := &call{question: q, name: name, cancel: cancel, cancelledAt: never, endless: limit == never}
	s.log("%s begins %s", s.label, name)
	s.calls = append(s.calls, c)
	s.mustEnd(c, limit)
	go func() {
		judge := run(ctx)
		s.post(fromCalls, s.label+name, func() {
			cancel()
			s.tally.results++
			judge(c)
			c.done = true
			s.calls = slices.DeleteFunc(s.calls, func(other *call) bool { return other == c })
			if c.then != nil && !s.closing {
				c.then()
			}
		})
	}()
	return c
}

// slack covers the storage's latency.
const slack = 100 * time.Millisecond

func (s *session) mustEnd(c *call, limit time.Duration) {
	since := s.now
	s.after(limit+time.Millisecond, func() {
		if s.storage.sound(since) {
			s.expect(boundedTime, c.done, "%s has taken over %v", c.name, limit)
			return
		}
		// A call may wait for the storage twice, each time for a timeout.
		s.after(2*s.timeout, func() { s.expect(boundedTime, c.done, "%s hangs on the storage", c.name) })
	})
}

// interrupted reports whether the user or the storage did what err says.
func (s *session) interrupted(c *call, err error) bool {
	switch {
	case errors.Is(err, context.Canceled):
		return c.cancelledAt != never
	case errors.Is(err, sampler.ErrClosed):
		return s.closing
	case errors.Is(err, sampler.ErrStorage):
		return !s.storage.sound(c.began) || s.crashed()
	}
	return false
}

func (s *session) cancelCall(c *call) {
	s.log("%s cancels %s", s.label, c.name)
	c.cancelledAt = s.now
	c.cancel()
	s.mustEnd(c, slack)
}

func (s *session) close() {
	if s.closing {
		return
	}
	s.closing = true
	for _, c := range s.calls {
		s.mustEnd(c, slack)
	}
	for _, w := range s.watches {
		if w.paused && !w.done {
			s.cancelCall(w.call) // its reader would not notice
		}
	}
	s.start("close", question{}, slack, func(context.Context) func(*call) {
		err := s.client.Close()
		return func(*call) {
			s.closedAt = s.now
			s.check("close", closeIsFinal, err == nil, "Close: %v", err)
		}
	})
}

// crash ends a session with no chance to save anything.
func (s *session) crash() {
	s.log("%s crashes", s.label)
	s.crashedAt = s.now
	s.close()
}

func (s *session) crashed() bool { return s.crashedAt != never }

// hasSaved reports whether what the session learnt at a moment must be in storage by now.
func (s *session) hasSaved(learnt moment) bool {
	closedWell := s.closedAt != never && !s.crashed()
	hadTime := learnt+s.timeout <= min(s.now, s.crashedAt, s.closedAt)
	return s.storage.sound(min(learnt, s.opened)) && (closedWell || hadTime)
}
