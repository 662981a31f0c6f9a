package watcher

import (
	"errors"
	"time"

	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/internal/redact"
	"github.com/pcmt/pcmt/sampler"
	"github.com/pcmt/pcmt/verifier"
)

// handle queues nothing: the client waits while evidence is stored.
func (w *Watcher) handle(event sampler.Event) {
	switch e := event.(type) {
	case sampler.Header:
		w.handleHeader(e.Header)
	case sampler.Fraud:
		w.handleFraud(e)
	case sampler.Stop:
		w.handleStop(e)
	case sampler.Equivocation:
		w.noteEquivocation(e.Headers)
	case sampler.Connection:
		w.handleConnection(e)
	case sampler.Problem:
		w.handleProblem(e)
	}
}

func (w *Watcher) handleFraud(e sampler.Fraud) {
	if e.Header == nil {
		w.convict(e.Commitment, e.Proof)
		return
	}
	w.convict(e.Commitment, e.Proof, *e.Header)
	w.meet(w.life, *e.Header)
}

// handleStop keeps the evidence. A watcher itself goes on, since clients below the
// stop, and those of a later key, still need it.
func (w *Watcher) handleStop(e sampler.Stop) {
	w.warn("the producer's key has cheated, and clients that know it stop", "height", e.Height, "cause", e.Cause)
	for _, header := range e.Headers {
		w.meet(w.life, header)
	}
	// The client passes on only so many proofs that nobody asked for. A try asks for this one.
	if e.Cause == sampler.StopConviction && !w.IsConvicted(e.Headers[0].Commitment) {
		w.track(newBlock(w.life, adopted.claim(e.Headers[0])), w.retries)
	}
}

func (w *Watcher) handleProblem(e sampler.Problem) {
	if errors.Is(e.Err, sampler.ErrDeadEnd) {
		w.reportDeadEnd(e.Err)
		return
	}
	if _, up := w.upstreams[e.Relay]; up && errors.Is(e.Err, verifier.ErrOtherChain) {
		w.upstreams[e.Relay] = true
		w.countUpstreams()
	}
	w.warn("trouble with a followed relay", "relay", redact.URL(e.Relay), "error", e.Err)
}

func (w *Watcher) handleConnection(e sampler.Connection) {
	defer w.countUpstreams()
	if e.Err != nil {
		delete(w.upstreams, e.Relay)
		w.warn("a followed relay is down", "relay", redact.URL(e.Relay), "error", e.Err)
		return
	}
	w.upstreams[e.Relay] = false
	w.Log.Info("following", "relay", redact.URL(e.Relay))
	w.pruning.below.Store(0) // it may have what the others lack
	w.pruning.stale.Store(true)
	w.retries.hurry()
	w.respreads.hurry()
}

func (w *Watcher) countUpstreams() {
	foreign := 0
	for _, isForeign := range w.upstreams {
		if isForeign {
			foreign++
		}
	}
	w.Metrics.Upstreams.Set(float64(len(w.upstreams) - foreign))
	w.Metrics.ForeignUpstreams.Set(float64(foreign))
}

// Each warning can be written this often. The metrics count them all.
const (
	warningBurst = 16
	warningEvery = 10 * time.Second
)

// warn is for what others can cause at will. The message must be a constant.
func (w *Watcher) warn(message string, details ...any) {
	allowance, _ := w.warnings.LoadOrStore(message, rate.NewLimiter(rate.Every(warningEvery), warningBurst))
	if allowance.(*rate.Limiter).Allow() {
		w.Log.Warn(message, details...)
	} else {
		w.Log.Debug(message, details...)
	}
}
