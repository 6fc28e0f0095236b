// Package metrics counts what a node does, for Prometheus. No label holds a
// subject, an address or anything else that a caller chooses.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/ratelimit/breaker"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// Metrics is one node's. It is safe for concurrent use.
type Metrics struct {
	// Handler serves them.
	Handler http.Handler

	requests, outcomes, shadowed, uncounted, lockouts, sourceFailures *prometheus.CounterVec
	latency, scripts, statements                                      *prometheus.HistogramVec
}

// Breakers returns the states of some circuit breakers, by name.
type Breakers func() map[string]breaker.State

// New returns metrics that also show the breakers of guards and of the hosts that scripts call.
func New(guards, hosts Breakers) *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
			collectBreakers(out, "guard", guards())
			collectBreakers(out, "host", hosts())
		}))
	with := promauto.With(registry)
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Namespace: "sluice", Name: name, Help: help}, labels)
	}
	histogram := func(name, help string, least float64, labels ...string) *prometheus.HistogramVec {
		return with.NewHistogramVec(prometheus.HistogramOpts{Namespace: "sluice", Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(least, 3, 12)}, labels)
	}
	return &Metrics{
		Handler:   promhttp.HandlerFor(registry, promhttp.HandlerOpts{}),
		requests:  counter("requests_total", "HTTP requests.", "method", "route", "status"),
		outcomes:  counter("outcomes_total", "Executions, pages, resolutions and refusals, by what really happened.", "kind", "resource", "outcome"),
		shadowed:  counter("would_be_limited_total", "Calls that a limit in shadow mode would have refused.", "resource", "limit"),
		uncounted: counter("guard_uncounted_total", "Calls that a guard passed without counting them in Redis, which had failed.", "guard", "on_failure"),
		lockouts:  counter("lockouts_total", "Subjects that a policy has locked out.", "policy"),
		latency:   histogram("request_duration_seconds", "Time to answer an HTTP request.", 100e-6, "route"),
		scripts:   histogram("script_duration_seconds", "Time to run a script, waits included.", 10e-6, "kind"),

		statements:     histogram("source_statement_duration_seconds", "Time to run a query's statement, the wait for a connection included.", 100e-6, "source"),
		sourceFailures: counter("source_failures_total", "Statements that failed, timed out or found their source down.", "source"),
	}
}

func collectBreakers(out chan<- prometheus.Metric, kind string, states map[string]breaker.State) {
	description := prometheus.NewDesc("sluice_breaker_state", "1 for the state that a circuit breaker is in.", []string{"kind", "name", "state"}, nil)
	for name, state := range states {
		if metric, err := prometheus.NewConstMetric(description, prometheus.GaugeValue, 1, kind, name, string(state)); err == nil {
			out <- metric
		}
	}
}

// Request counts one HTTP request, by the pattern of its route.
func (m *Metrics) Request(method, route string, status int, took time.Duration) {
	m.requests.WithLabelValues(method, route, strconv.Itoa(status)).Inc()
	m.latency.WithLabelValues(route).Observe(took.Seconds())
}

// Entry counts the outcome of an audit entry.
func (m *Metrics) Entry(entry *audit.Entry) {
	if entry.Action.ByAdmin() { // What an admin changes can be named after a subject.
		return
	}
	if entry.Action == audit.Lockout {
		m.lockouts.WithLabelValues(entry.Name).Inc()
		return
	}
	m.outcomes.WithLabelValues(entry.Kind, entry.Name, string(entry.Outcome)).Inc()
	for _, limit := range entry.Shadow {
		m.shadowed.WithLabelValues(entry.Name, limit).Inc()
	}
}

// Uncounted counts a call that a guard passed without its shared store.
func (m *Metrics) Uncounted(name string, onFailure guard.OnFailure) {
	m.uncounted.WithLabelValues(name, string(onFailure)).Inc()
}

// Script counts one run of a template or transformer.
func (m *Metrics) Script(kind string, took time.Duration) {
	m.scripts.WithLabelValues(kind).Observe(took.Seconds())
}

// Source returns what counts one source's statements. Its series start at zero, so that an alert sees the first failure.
func (m *Metrics) Source(name string) source.Observer {
	statements, failures := m.statements.WithLabelValues(name), m.sourceFailures.WithLabelValues(name)
	return func(took time.Duration, failed bool) {
		if statements.Observe(took.Seconds()); failed {
			failures.Inc()
		}
	}
}
