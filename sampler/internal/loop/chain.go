package loop

import (
	"context"
	"errors"
	"time"

	"github.com/pcmt/pcmt/core"
	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/hearing"
	"github.com/pcmt/pcmt/sampler/internal/records"
	"github.com/pcmt/pcmt/sampler/internal/run"
	"github.com/pcmt/pcmt/sampler/internal/sampling"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/verifier"
)

// A chain is the book that verdicts are held against, with what of it has been stored and
// announced. It is the pinned one, or else the last that was followed.
type chain struct {
	*headers.Book

	loading    loadState
	loadErr    error
	failedAt   time.Duration    // of that load
	progress   records.Progress // as loaded, and as Follow has since saved it
	superseded run.Spans        // failed heights that storage may hold from an earlier write

	saved, announced keyState
	announcedRivals  []*[2]core.Header // by key
	subscribes       *hearing.Hearing  // that a stop is waiting for
}

type loadState uint8

const (
	loading loadState = iota
	loadFailed
	loaded
)

// A keyState is the key that is not retired, and the stop against it.
type keyState struct {
	key  int
	stop *headers.Stop
}

func (c *chain) keyState() keyState {
	key, _ := c.Key()
	return keyState{key, c.Stop()}
}

// track subscribes to a chain, and loads what is stored of it.
func (l *Loop) track(pin verifier.Chain) {
	l.chain = &chain{
		Book:            headers.NewBook(l.t, pin, client{l}.Convicted),
		announcedRivals: make([]*[2]core.Header, len(pin.Keys())),
	}
	l.noteLinks()
	if l.config.Checkpoint != nil {
		_ = l.chain.SetCheckpoint(*l.config.Checkpoint) // New has checked it
	}
	l.load(l.chain)
}

func (l *Loop) noteLinks() {
	if l.chain != nil {
		l.chain.NoteLinks(l.t)
	}
}

func (l *Loop) load(c *chain) {
	c.loading = loading
	pin := c.Pin
	var stored records.Chain
	l.read(func(s records.Shelves) (err error) {
		stored, err = s.LoadChain(pin)
		return err
	}, func(err error) {
		c.loadErr = err
		if err != nil {
			c.loading = loadFailed
			c.failedAt = l.t.Now
			return
		}
		c.loading = loaded
		l.recallChain(c, stored)
	})
}

// recallChain puts every stored header through the book, as if a relay had shown it.
func (l *Loop) recallChain(c *chain, stored records.Chain) {
	c.progress = stored.Progress
	if stored.Checkpoint != nil {
		c.Hold(stored.Checkpoint.Height) // never released: it is compared even if the user gave another
		_ = c.See(*stored.Checkpoint)    // Follow says so if the pin rejects it
	}
	if stored.Checkpoint != nil && c.Checkpoint() == nil {
		_ = c.SetCheckpoint(*stored.Checkpoint)
	}
	for _, h := range stored.Passes {
		hold := c.Query(h.Height)
		if c.See(h) != nil {
			hold.Release()
			continue
		}
		l.ledger.Meet(h.Commitment).Remember(&verdict.Record{Header: &h, Hold: hold})
	}
	c.recallEvidence(stored.Evidence)
	if stored.Convicted != nil {
		c.SeeConvicted(*stored.Convicted)
	}
}

func (c *chain) recallEvidence(all []records.Evidence) {
	for _, evidence := range all {
		if evidence.Witness != nil && c.Pin.KeyAt(evidence.Witness.Height) > c.keyState().key {
			_ = c.See(*evidence.Witness)
		}
		if evidence.Stop != nil && c.WouldStop(evidence.Stop.Height) {
			c.Recall(*evidence.Stop)
		}
	}
}

var errNoPin = errors.New("this call needs a producer to be pinned")

// awaitChain waits, on a caller's goroutine, until what is stored of the pinned chain is
// loaded. If that has failed, it is tried once more.
func (l *Loop) awaitChain(ctx context.Context) error {
	if l.config.Pin == nil {
		return errNoPin
	}
	return l.await(ctx, l.chainLoader())
}

func (l *Loop) chainLoader() (step func() (done bool, err error)) {
	tried := false
	return func() (bool, error) {
		c := l.chain
		if c.loading == loadFailed && !tried {
			l.load(c)
		}
		tried = true
		if c.loading == loadFailed {
			return true, c.loadErr
		}
		return c.loading == loaded, nil
	}
}

// stepChain stores and announces whatever the book has found.
func (l *Loop) stepChain() {
	c := l.chain
	if c == nil {
		return
	}
	if c.loading == loadFailed && !l.closed && l.t.Reached(c.failedAt+l.t.Timeout) {
		l.load(c) // a stop must be announced even if no call comes
	}
	if c.loading != loaded {
		return
	}
	if c.Disputed {
		c.Disputed = false
		l.newEvidence = true
	}
	l.saveEvidence(c)
	l.announce(c)
}

func (l *Loop) saveEvidence(c *chain) {
	now := c.keyState()
	if now == c.saved {
		return
	}
	c.saved = now
	pin := c.Pin
	_, witness := c.Key()
	l.save(&write{name: fault.Text("the evidence about key ", now.key+1, " of ", pin.ID, "/", pin.Pin()), vital: true, op: func(s records.Shelves) error {
		return s.SaveEvidence(pin, now.key, records.Evidence{Stop: now.stop, Witness: witness})
	}})
}

func (l *Loop) announce(c *chain) {
	now := c.keyState()
	if now.key != c.announced.key {
		if c.announced.stop != nil {
			l.emit(Resumed{c.KeyFrom()})
		}
		c.announced = keyState{key: now.key}
	}
	if now.stop == c.announced.stop {
		c.subscribes = nil
	} else if !l.mayYetRetire(c) {
		c.announced = now
		l.newEvidence = true
		l.announceRivals(c)
		l.emit(Stop(*now.stop))
	}
	l.announceRivals(c)
}

// mayYetRetire holds back a stop against a key that has a successor, until the awaited
// relays have answered Subscribe. Their heads may show that it is retired.
func (l *Loop) mayYetRetire(c *chain) bool {
	if !c.HasSuccessor() {
		return false
	}
	if c.subscribes == nil {
		inquiry := &sampling.Inquiry{Unattended: true}
		inquiry.Begin(l.t)
		c.subscribes = hearing.New(l.t, inquiry)
		c.subscribes.Book = c.Book
	}
	c.subscribes.Step(l.t)
	return !c.subscribes.HeardAwaited(l.t)
}

// announceRivals reports each key's lowest equivocation. Only a full node cares for a retired key's.
func (l *Loop) announceRivals(c *chain) {
	for key, rivals := range c.Rivals() {
		ofAnnouncedStop := key == c.announced.key && c.announced.stop != nil
		if rivals != c.announcedRivals[key] && (ofAnnouncedStop || l.archiving()) {
			c.announcedRivals[key] = rivals
			l.emit(Equivocation{*rivals})
		}
	}
}

// Stopped returns the stop that has been announced and not lifted, if there is one.
func (l *Loop) Stopped() (stop *headers.Stop) {
	_ = l.do(func() {
		if l.chain != nil {
			stop = l.chain.announced.stop
		}
	})
	return stop
}
