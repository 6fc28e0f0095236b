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

// Observed is the real use of one accessor, query, mutator or token policy.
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
	// LeftOut counts those of the subjects that were limited or suspended. They may be
	// thieves, so neither the spreads nor the suggestion take their calls in.
	LeftOut int `json:"subjects_left_out"`
	// Suggested would have refused none of the other subjects' calls. With no such calls it is InForce.
	Suggested catalog.Thresholds `json:"suggested_thresholds"`
	InForce   catalog.Thresholds `json:"thresholds_in_force"`
	// Warning is set if Suggested allows more than InForce.
	Warning string `json:"warning,omitempty"`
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

// observer gathers one resource's samples. They are kept for each subject, since
// any later entry can show that it must be left out.
type observer struct {
	Observed
	subjects map[party]*samples
}

type samples struct {
	// later holds the calls that came within a window after the one being read.
	later          []time.Time
	calls, results histogram
	longestWalk    int
}

// Observe reads entries that come newest first. It reports on those of a resource, or on
// all if that is empty, and learns from the rest who was limited. A window of 0 is each resource's own.
func Observe(snapshot *catalog.Snapshot, entries iter.Seq2[*audit.Entry, error], resource string, windowSeconds int64) (Report, error) {
	report, observers, read := Report{Data: []Observed{}, Since: time.Now().UTC()}, map[ident.ID]*observer{}, 0
	wanted, distrusted := audit.Filter{Resource: resource}.Matcher(), suspects{}
	for entry, err := range entries {
		if err != nil {
			return report, err
		}
		if distrusted.note(entry); !wanted(entry) || entry.Action == audit.Lockout {
			continue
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
		report.Data = append(report.Data, o.finish(func(who party) bool { return distrusted.include(snapshot, who) }))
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
			WindowSeconds: cmp.Or(windowSeconds, catalog.MaxWindowSeconds), InForce: source.Thresholds,
		},
		subjects: map[party]*samples{},
	}
}

func (o *observer) add(entry *audit.Entry) {
	if entry.Outcome == audit.ExecutionLimited || entry.Outcome == audit.ResultLimited {
		o.Limited += entry.Count
	}
	if len(entry.Shadow) > 0 {
		o.WouldBeLimited += entry.Count
	}
	own := o.subjects[partyOf(entry)]
	if own == nil {
		own = &samples{calls: histogram{}, results: histogram{}}
		o.subjects[partyOf(entry)] = own
	}
	if entry.Action == audit.Page {
		if entry.Outcome == audit.Allowed { // Without a result limit, only its pages tell how long a result was.
			own.longestWalk = max(own.longestWalk, entry.Results)
		}
		return
	}
	if entry.Outcome != audit.Allowed && entry.Outcome != audit.Denied && entry.Outcome != audit.ResultLimited {
		return
	}
	o.Calls += entry.Count
	if entry.Outcome == audit.Allowed {
		own.results[entry.Results]++
	}
	for len(own.later) > 0 && own.later[0].Sub(entry.Time) >= time.Duration(o.WindowSeconds)*time.Second {
		own.later = own.later[1:]
	}
	for range entry.Count {
		own.later = append(own.later, entry.Time)
		own.calls[len(own.later)]++
	}
}

func (o *observer) finish(leaveOut func(party) bool) Observed {
	calls, results, longestWalk := histogram{}, histogram{}, 0
	for who, own := range o.subjects {
		if len(own.calls) > 0 {
			o.Subjects++
		}
		if !leaveOut(who) {
			calls.add(own.calls)
			results.add(own.results)
			longestWalk = max(longestWalk, own.longestWalk)
		} else if len(own.calls) > 0 {
			o.LeftOut++
		}
	}
	o.CallsPerWindow, o.ResultsPerCall = calls.spread(), results.spread()
	o.ResultsPerCall.Max = max(o.ResultsPerCall.Max, longestWalk)
	if o.Suggested = o.InForce; len(calls) > 0 {
		o.Suggested = suggest(o.InForce, o.WindowSeconds, o.CallsPerWindow.Max, o.ResultsPerCall.Max)
	}
	o.Warning = Loosening(o.Suggested, o.InForce)
	return o.Observed
}

// histogram counts the samples of each value.
type histogram map[int]int

func (h histogram) add(other histogram) {
	for value, samples := range other {
		h[value] += samples
	}
}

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
