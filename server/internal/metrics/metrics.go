// Package metrics holds what a node reports to Prometheus.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is one node's registry. docs/operating.md and docs/watchers.md list what is in it.
type Metrics struct {
	Connections, Subscribers prometheus.Gauge
	Requests                 *prometheus.HistogramVec // by kind
	Refusals                 *prometheus.CounterVec   // by reason
	Limits                   *prometheus.GaugeVec     // by flag
	SentBytes, LackedCells   prometheus.Counter

	ChainLength, Convicted, Equivocation prometheus.Gauge
	Mismatches                           *prometheus.CounterVec // by stage
	SubmittersBroken                     prometheus.Gauge
	Published                            prometheus.Counter

	Upstreams, ForeignUpstreams     prometheus.Gauge
	Pending, Undecodable, PoolBytes prometheus.Gauge
	OwedProofs, DeadEnd             prometheus.Gauge
	Decoded, Samples                prometheus.Counter
	Unaudited                       *prometheus.CounterVec // by reason

	Pruned, BadRecords prometheus.Counter
	Scrubbed           *prometheus.CounterVec // by outcome
	UpkeepFailures     *prometheus.CounterVec // by task

	registry *prometheus.Registry
}

// New returns metrics that are all zero.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	gauge := func(name, help string) prometheus.Gauge { return with.NewGauge(prometheus.GaugeOpts(opts(name, help))) }
	counter := func(name, help string) prometheus.Counter {
		return with.NewCounter(prometheus.CounterOpts(opts(name, help)))
	}
	counters := func(name, help, label string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts(opts(name, help)), []string{label})
	}
	m := &Metrics{
		registry:    registry,
		Connections: gauge("connections", "Open websockets."),
		Subscribers: gauge("subscribers", "Websockets that follow the chain."),
		Requests: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "pcmt_request_seconds", Help: "Time to answer a request, less the time to send the answer.",
			Buckets: prometheus.ExponentialBuckets(0.0001, 4, 9),
		}, []string{"kind"}),
		Refusals:    counters("refusals_total", "Requests and connections refused, by the flag of the limit or another reason.", "reason"),
		Limits:      with.NewGaugeVec(prometheus.GaugeOpts(opts("limit", "The value of each limit.")), []string{"flag"}),
		SentBytes:   counter("sent_bytes_total", "Bytes of messages sent over websockets."),
		LackedCells: counter("lacked_cells_total", "Cells asked for over websockets that a tree here lacks."),

		ChainLength:      gauge("chain_length", "Headers in the chain."),
		Convicted:        gauge("convicted_blocks", "Blocks with a fraud proof."),
		Equivocation:     gauge("equivocation", "1 if the producer has signed two headers for one height."),
		Mismatches:       counters("self_check_failures_total", "Times that the producer's own work failed its check, and was not signed.", "stage"),
		SubmittersBroken: gauge("submitters_broken", "1 while --submitters cannot be read, and older entries are in force."),
		Published:        counter("published_total", "Headers signed by this process."),

		Upstreams:        gauge("watcher_upstreams", "Followed relays that are connected, less those that serve another chain."),
		ForeignUpstreams: gauge("watcher_foreign_upstreams", "Followed relays whose headers have another key or chain id."),
		OwedProofs:       gauge("watcher_owed_proofs", "Fraud proofs that some followed relay has not taken yet."),
		DeadEnd:          gauge("watcher_dead_end", "1 if the stored branch does not lead to the next key's first header."),
		Unaudited:        counters("watcher_unaudited_total", "Times that a block was passed over, by the reason.", "reason"),
		Pending:          gauge("watcher_pending_blocks", "Blocks neither decoded nor convicted yet."),
		Undecodable:      gauge("watcher_undecodable_blocks", "Pending blocks whose first try has failed."),
		PoolBytes:        gauge("watcher_pool_bytes", "The part of --sample-quota in use."),
		Decoded:          counter("watcher_decoded_total", "Blocks decoded and stored."),
		Samples:          counter("watcher_openings_total", "Openings taken from clients."),

		Pruned:         counter("pruned_total", "Trees deleted by retention."),
		BadRecords:     counter("bad_records_total", "Times that an unreadable record was passed over."),
		Scrubbed:       counters("scrubbed_total", "Trees and proofs checked by the scrub.", "outcome"),
		UpkeepFailures: counters("upkeep_failures_total", "Runs of a background task that failed.", "task"),
	}
	m.declareLabels()
	return m
}

// declareLabels starts each series at zero, since a rate cannot see the event that
// creates one. The node declares the labels that are flags, or the scrub's.
func (m *Metrics) declareLabels() {
	for _, kind := range []string{
		"get_descriptor", "get_opening", "get_proof", "get_convicted", "subscribe", "get_headers",
		"get_blobs", "get_kept", "get_audit", "put_opening", "put_proof", "other",
	} {
		m.Requests.WithLabelValues(kind)
	}
	for _, reason := range []string{
		"allow-origin", "alt-da", "damaged-tree", "forged", "implausible-header", "junk", "key", "malformed", "peer", "proof-memory",
		"read-only", "rebuild", "sample-quota", "self-check", "shutdown", "store", "submitter-namespace", "submitter-rate", "submitter-size", "token",
	} {
		m.Refusals.WithLabelValues(reason)
	}
	for _, stage := range []string{"block", "tree", "header"} {
		m.Mismatches.WithLabelValues(stage)
	}
	for _, reason := range []string{"max-block", "pruned", "too-many-adopted", "too-many-pending"} {
		m.Unaudited.WithLabelValues(reason)
	}
}

func opts(name, help string) prometheus.Opts {
	return prometheus.Opts{Name: "pcmt_" + name, Help: help}
}

// GaugeFunc adds a gauge that is read at each scrape.
func (m *Metrics) GaugeFunc(name, help string, read func() float64) {
	promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts(opts(name, help)), read)
}

// CounterFunc adds a counter that is read at each scrape.
func (m *Metrics) CounterFunc(name, help string, read func() float64) {
	promauto.With(m.registry).NewCounterFunc(prometheus.CounterOpts(opts(name, help)), read)
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}
