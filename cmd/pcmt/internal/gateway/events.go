package gateway

import "github.com/pcmt/pcmt/sampler"

// Observe takes the client's events into the log and the metrics.
func (g *Gateway) Observe(event sampler.Event) {
	switch e := event.(type) {
	case sampler.Connection:
		g.relays.noteConnection(e)
		if e.Err == nil {
			g.Log.Info("connected", "relay", e.Relay)
		} else {
			g.Log.Warn("not connected; will keep trying", "relay", e.Relay, "error", e.Err)
		}
	case sampler.Header:
		g.chainSeen.Store(true)
		g.metrics.chainLength.Set(float64(e.Height + 1))
	case sampler.Verdict:
		g.metrics.verdicts.WithLabelValues(string(e.Status)).Inc()
	case sampler.Fraud:
		g.metrics.convictions.Inc()
		g.Log.Error("a block is convicted, and will not be served", "commitment", e.Commitment, "reason", e.String())
	case sampler.Equivocation:
		g.metrics.equivocation.Set(1)
		g.Log.Error("the producer signed two headers for one height", "height", e.Headers[0].Height)
	case sampler.Stop:
		g.Log.Error("the chain is stopped: no block from this height up is served until --producer has a new key", "height", e.Height, "cause", string(e.Cause))
	case sampler.Resumed:
		g.Log.Info("the stop is lifted, since a new key signs the chain", "height", e.Height)
	case sampler.Skipped:
		g.Log.Warn("these blocks will be sampled only if they are asked for", "from", e.From, "to", e.To)
	case sampler.Problem:
		g.relays.noteProblem(e)
		g.Log.Warn("the client met a problem", "relay", e.Relay, "error", e.Err)
	}
}
