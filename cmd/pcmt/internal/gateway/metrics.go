package gateway

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/time/rate"

	"github.com/pcmt/pcmt/sampler"
)

// metrics are what the gateway counts as it goes.
type metrics struct {
	registry                       *prometheus.Registry
	requests, verdicts             *prometheus.CounterVec
	forbidden, absent, convictions prometheus.Counter
	chainLength, equivocation      prometheus.Gauge

	// These space out the log, since the counters have every case.
	failureLog, absenceLog rate.Sometimes
}

func counter(name, help string) prometheus.CounterOpts {
	return prometheus.CounterOpts{Name: "pcmt_gateway_" + name, Help: help}
}

func gauge(name, help string) prometheus.GaugeOpts { return prometheus.GaugeOpts(counter(name, help)) }

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	with := promauto.With(registry)
	m := &metrics{
		registry:     registry,
		requests:     with.NewCounterVec(counter("requests_total", "Requests answered."), []string{"route", "code"}),
		verdicts:     with.NewCounterVec(counter("verdicts_total", "Verdicts that the client reported."), []string{"status"}),
		forbidden:    with.NewCounter(counter("forbidden_total", "Requests refused for their origin or host name.")),
		absent:       with.NewCounter(counter("absent_total", "Requests for a blob that its block does not hold.")),
		convictions:  with.NewCounter(counter("convictions_total", "Valid fraud proofs heard of.")),
		chainLength:  with.NewGauge(gauge("chain_length", "The height of the latest header, plus 1.")),
		equivocation: with.NewGauge(gauge("equivocation", "1 if the producer has signed two headers for one height.")),
		failureLog:   rate.Sometimes{Interval: time.Second},
		absenceLog:   rate.Sometimes{Interval: time.Second},
	}
	for _, status := range []sampler.Status{sampler.StatusAvailable, sampler.StatusUnavailable, sampler.StatusFraud, sampler.StatusUnreachable} {
		m.verdicts.WithLabelValues(string(status))
	}
	return m
}

// requestsTo starts the series that an alert would watch at zero.
func (m *metrics) requestsTo(route string) *prometheus.CounterVec {
	byCode := m.requests.MustCurryWith(prometheus.Labels{"route": route})
	for _, code := range []int{http.StatusOK, http.StatusBadRequest, http.StatusForbidden, http.StatusNotFound, http.StatusRequestEntityTooLarge, http.StatusServiceUnavailable} {
		byCode.WithLabelValues(strconv.Itoa(code))
	}
	return byCode
}

// metricsHandler adds the gauges that are read at each scrape. Call it once.
func (g *Gateway) metricsHandler() http.Handler {
	with := promauto.With(g.metrics.registry)
	with.NewGaugeFunc(gauge("relays", "Relays that are connected."), func() float64 {
		return float64(g.relays.count())
	})
	with.NewGaugeFunc(gauge("memory_bytes", "The part of --max-memory in use."), func() float64 {
		return float64(g.memory.used.Load())
	})
	with.NewGaugeFunc(gauge("confirmed_length", "The confirmed height plus 1, or 0 if there is none."), func() float64 {
		if height, ok := g.client.Confirmed(); ok {
			return float64(height + 1)
		}
		return 0
	})
	with.NewGaugeFunc(gauge("stop_height", "The height from which the chain is stopped, or -1 if it is not."), func() float64 {
		if stop, stopped := g.client.Stopped(); stopped {
			return float64(stop.Height)
		}
		return -1
	})
	for _, cause := range []sampler.StopCause{sampler.StopConviction, sampler.StopEquivocation, sampler.StopBrokenLink} {
		options := gauge("stopped", "1 while the chain is stopped for this cause.")
		options.ConstLabels = prometheus.Labels{"cause": string(cause)}
		with.NewGaugeFunc(options, func() float64 {
			if stop, stopped := g.client.Stopped(); stopped && stop.Cause == cause {
				return 1
			}
			return 0
		})
	}
	return promhttp.HandlerFor(g.metrics.registry, promhttp.HandlerOpts{})
}
