// Package insight reads the audit log for what real use looks like, so that
// limits can be set from it.
package insight

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/policy"
)

// maxEntries bounds the work of one question. A busier log is read less far back.
const maxEntries = 1_000_000

// Observed is the real use of one accessor, mutator or token policy.
type Observed struct {
	ID   ident.ID     `json:"id"`
	Name string       `json:"name"`
	Kind catalog.Kind `json:"kind"`
	// Policy is the one whose thresholds apply.
	Policy catalog.Ref[*catalog.Policy] `json:"policy"`

	// Calls counts the executions that were admitted, and Limited those that a threshold refused.
	Calls          int `json:"calls"`
	Limited        int `json:"limited"`
	WouldBeLimited int `json:"would_be_limited"`
	Subjects       int `json:"subjects"`

	WindowSeconds int64 `json:"window_seconds"`
	// CallsPerWindow has a sample for each call: how many its subject made in a window with it.
	CallsPerWindow Spread `json:"calls_per_window"`
	ResultsPerCall Spread `json:"results_per_call"`
	// Suggested would have refused none of the calls that were served.
	Suggested catalog.Thresholds `json:"suggested_thresholds"`
}

// Spread sums up some samples.
type Spread struct {
	Median int `json:"median"`
	P99    int `json:"p99"`
	Max    int `json:"max"`
}

// Report is the use of every resource that was called.
type Report struct {
	Data []Observed `json:"data"`
	// Since is the time of the oldest entry that was read.
	Since time.Time `json:"since"`
}

// observer gathers one resource's samples.
type observer struct {
	Observed
	// later holds each subject's calls that came within a window after the one being read.
	later          map[audit.Actor][]time.Time
	calls, results histogram
	longestWalk    int
}

// Observe reads entries that come newest first. A window of 0 is each resource's own.
func Observe(snapshot *catalog.Snapshot, entries iter.Seq2[*audit.Entry, error], windowSeconds int64) (Report, error) {
	report, observers, read := Report{Data: []Observed{}, Since: time.Now().UTC()}, map[ident.ID]*observer{}, 0
	for entry, err := range entries {
		if err != nil {
			return report, err
		}
		if read++; read > maxEntries {
			break
		}
		report.Since = entry.Time
		def, rules := policy.Governed(snapshot, entry)
		if def == nil {
			continue
		}
		if observers[entry.ResourceID] == nil {
			observers[entry.ResourceID] = newObserver(def, rules, windowSeconds)
		}
		observers[entry.ResourceID].add(entry)
	}
	for _, o := range observers {
		report.Data = append(report.Data, o.finish())
	}
	slices.SortFunc(report.Data, func(a, b Observed) int { return cmp.Or(b.Calls-a.Calls, cmp.Compare(a.Name, b.Name)) })
	return report, nil
}

func newObserver(def catalog.Definition, rules *catalog.Rules, windowSeconds int64) *observer {
	source := policy.ThresholdSource(rules)
	for _, t := range []catalog.Thresholds{source.Thresholds, policy.ShadowThresholds(rules)} {
		if t.MaxExecutions > 0 {
			windowSeconds = cmp.Or(windowSeconds, t.WindowSeconds)
		}
	}
	return &observer{
		Observed: Observed{
			ID: def.Info().ID, Name: def.Info().Name, Kind: def.Kind(), Policy: catalog.RefTo(source),
			WindowSeconds: cmp.Or(windowSeconds, catalog.MaxWindowSeconds), Suggested: source.Thresholds,
		},
		later: map[audit.Actor][]time.Time{}, calls: histogram{}, results: histogram{},
	}
}

func (o *observer) add(entry *audit.Entry) {
	if entry.Outcome == audit.ExecutionLimited || entry.Outcome == audit.ResultLimited {
		o.Limited += entry.Count
	}
	if len(entry.Shadow) > 0 {
		o.WouldBeLimited += entry.Count
	}
	if entry.Action == audit.Page {
		if entry.Outcome == audit.Allowed { // Without a result limit, only its pages tell how long a result was.
			o.longestWalk = max(o.longestWalk, entry.Results)
		}
		return
	}
	if entry.Outcome != audit.Allowed && entry.Outcome != audit.Denied && entry.Outcome != audit.ResultLimited {
		return
	}
	o.Calls += entry.Count
	if entry.Outcome == audit.Allowed {
		o.results[entry.Results]++
	}
	subject, window := audit.Actor{Issuer: entry.Issuer, Subject: entry.Subject}, time.Duration(o.WindowSeconds)*time.Second
	later := o.later[subject]
	for len(later) > 0 && later[0].Sub(entry.Time) >= window {
		later = later[1:]
	}
	for range entry.Count {
		later = append(later, entry.Time)
		o.calls[len(later)]++
	}
	o.later[subject] = later
}

func (o *observer) finish() Observed {
	o.Subjects, o.CallsPerWindow, o.ResultsPerCall = len(o.later), o.calls.spread(), o.results.spread()
	o.ResultsPerCall.Max = max(o.ResultsPerCall.Max, o.longestWalk)
	o.Suggested.WindowSeconds = o.WindowSeconds
	o.Suggested.MaxExecutions, o.Suggested.MaxResults = withHeadroom(o.CallsPerWindow.Max), withHeadroom(o.ResultsPerCall.Max)
	return o.Observed
}

// withHeadroom adds a half, rounded up.
func withHeadroom(most int) int64 { return int64(max(1, most+(most+1)/2)) }

// histogram counts the samples of each value.
type histogram map[int]int

func (h histogram) spread() (s Spread) {
	total := 0
	for _, samples := range h {
		total += samples
	}
	below := 0
	for _, value := range slices.Sorted(maps.Keys(h)) {
		if 2*below < total {
			s.Median = value
		}
		if 100*below < 99*total {
			s.P99 = value
		}
		s.Max, below = value, below+h[value]
	}
	return s
}
