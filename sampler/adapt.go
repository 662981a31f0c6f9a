package sampler

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/pcmt/pcmt/internal/fault"
	"github.com/pcmt/pcmt/internal/redact"
	"github.com/pcmt/pcmt/sampler/internal/headers"
	"github.com/pcmt/pcmt/sampler/internal/loop"
	"github.com/pcmt/pcmt/sampler/internal/records"
	"github.com/pcmt/pcmt/sampler/internal/turn"
	"github.com/pcmt/pcmt/sampler/internal/verdict"
	"github.com/pcmt/pcmt/sampler/internal/verification"
)

// This file turns the public types into the loop's, and back. It decides nothing.

func (c Config) forLoop() (loop.Config, error) {
	settings, urls, err := c.relays()
	if err != nil {
		return loop.Config{}, err
	}
	born := c.Clock.Now()
	config := loop.Config{
		Settings:  settings,
		URLs:      urls,
		MaxCrowd:  c.MaxCrowd,
		Storage:   storageForLoop{c.Storage},
		AfterFunc: c.Clock.AfterFunc,
		Dial:      func(ctx context.Context, url string) (loop.Conn, error) { return c.Transport.Dial(ctx, url) },
		OnEvent:   func(e loop.Event) { c.OnEvent(publicEvent(e)) },
		Now: func() (time.Duration, int64) {
			now := c.Clock.Now()
			return now.Sub(born), now.UnixMilli()
		},
	}
	if c.pinned() {
		config.Pin = new(c.Chain)
		config.Checkpoint = c.Checkpoint
	}
	return config, nil
}

// relays lists each relay once, whether it was given as a relay, a watcher or both.
func (c Config) relays() (s turn.Settings, urls []string, err error) {
	s = turn.Settings{Timeout: c.Timeout, Budget: c.Budget}
	watchers := 0
	for i, given := range append(slices.Clip(c.Relays), c.Watchers...) {
		url, err := websocketURL(given)
		if err != nil {
			return s, nil, err
		}
		if !slices.Contains(urls, url) {
			urls = append(urls, url)
			s.Names = append(s.Names, redact.URL(url))
			s.Watchers = append(s.Watchers, false)
		}
		if r := slices.Index(urls, url); i >= len(c.Relays) && !s.Watchers[r] {
			s.Watchers[r] = true
			watchers++
		}
	}
	s.Quorum = cmp.Or(c.Quorum, watchers)
	if s.Quorum > watchers {
		return s, nil, fault.New("a quorum of ", s.Quorum, " needs that many different watchers, and ", watchers, " are named")
	}
	return s, urls, nil
}

type storageForLoop struct{ storage Storage }

func (s storageForLoop) Load(ctx context.Context, shelf records.Shelf, key string) ([]byte, error) {
	return s.storage.Load(ctx, Shelf(shelf), key)
}

func (s storageForLoop) Swap(ctx context.Context, shelf records.Shelf, key string, old, value []byte) (bool, error) {
	return s.storage.Swap(ctx, Shelf(shelf), key, old, value)
}

func publicEvent(event loop.Event) Event {
	switch e := event.(type) {
	case loop.Verdict:
		return publicVerdict(verification.Result(e))
	case loop.Fraud:
		return Fraud(e)
	case loop.Header:
		return Header(e)
	case loop.Equivocation:
		return Equivocation(e)
	case loop.Stop:
		return publicStop(headers.Stop(e))
	case loop.Resumed:
		return Resumed(e)
	case loop.Skipped:
		return Skipped(e)
	case loop.Confirmed:
		return Confirmed(e)
	case loop.Connection:
		return Connection(e)
	}
	return Problem(event.(loop.Problem))
}

func publicVerdict(r verification.Result) Verdict {
	v := Verdict{
		Commitment: r.Finding.Commitment,
		Bytes:      r.Bytes,
		Unheard:    r.Unheard,
		Audited:    r.Audited,
		Shape:      r.Shape,
		Clients:    r.Clients,
		Samples:    slices.Grow([]Sample(nil), len(r.Samples)),
	}
	if r.Header != nil {
		v.Header = new(*r.Header)
	}
	for _, sample := range r.Samples {
		v.Samples = append(v.Samples, Sample(sample))
	}
	v.set(r.Verdict)
	return v
}

func (v *Verdict) set(decided verdict.Verdict) {
	v.Status = Status(decided.Status)
	v.Confidence = decided.Confidence
	v.Reason = decided.Reason
	v.Ancestor = decided.Ancestor
	if decided.Stop != nil {
		v.Stop = new(publicStop(*decided.Stop))
	}
}

var stopCauses = []StopCause{headers.Conviction: StopConviction, headers.Equivocation: StopEquivocation, headers.BrokenLink: StopBrokenLink}

func publicStop(s headers.Stop) Stop {
	return Stop{s.Height, stopCauses[s.Cause], slices.Clone(s.Headers)}
}

// String says what the producer did.
func (s Stop) String() string {
	return headers.Stop{Height: s.Height, Cause: headers.Cause(slices.Index(stopCauses, s.Cause))}.String()
}
