package insight

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
)

const (
	steps = 60
	// maxRanked is the length of each ranking.
	maxRanked = 20
)

// Tally counts calls by how they ended.
type Tally struct {
	Allowed        int `json:"allowed"`
	Denied         int `json:"denied"`
	Limited        int `json:"limited"`
	Failed         int `json:"failed"`
	WouldBeLimited int `json:"would_be_limited"`
	// Records counts a record each time that it was returned or changed.
	Records int `json:"records"`
}

func (t *Tally) add(entry *audit.Entry) {
	switch {
	case entry.Outcome.Limited():
		t.Limited += entry.Count
	case entry.Outcome == audit.Denied:
		t.Denied += entry.Count
	case entry.Outcome == audit.Failed:
		t.Failed += entry.Count
	default:
		t.Allowed += entry.Count
	}
	if t.Records += len(entry.Records); len(entry.Shadow) > 0 {
		t.WouldBeLimited += entry.Count
	}
}

// Step is the calls from one time until the next step's.
type Step struct {
	Time time.Time `json:"time"`
	Tally
}

// SubjectTally is one subject's calls.
type SubjectTally struct {
	Subject string `json:"subject"`
	Issuer  string `json:"issuer"`
	// ClientName is set if the subject is a client.
	ClientName string `json:"client_name,omitempty"`
	Tally
}

// ResourceTally is the calls to one resource.
type ResourceTally struct {
	audit.Resource
	Tally
}

// Activity sums up a stretch of the audit log.
type Activity struct {
	Total Tally  `json:"total"`
	Steps []Step `json:"steps"`
	// MostLimited is the subjects that were refused most, and Resources the most used.
	MostLimited []SubjectTally  `json:"most_limited"`
	Resources   []ResourceTally `json:"resources"`
	// Partial is set if the stretch held too many entries, and its oldest were not read.
	Partial bool `json:"partial"`
}

// Summarize reads the entries from since to until, which come newest first.
func Summarize(entries iter.Seq2[*audit.Entry, error], name Namer, since, until time.Time) (Activity, error) {
	activity, step := Activity{Steps: make([]Step, steps)}, until.Sub(since)/steps+1
	for i := range activity.Steps {
		activity.Steps[i].Time = since.Add(time.Duration(i) * step).UTC().Truncate(time.Millisecond)
	}
	subjects, resources, read := map[SubjectTally]*SubjectTally{}, map[audit.Resource]*ResourceTally{}, 0
	for entry, err := range entries {
		if err != nil {
			return activity, err
		}
		if read++; read > maxEntries {
			activity.Partial = true
			break
		}
		if !isCall(entry) {
			continue
		}
		who, what := SubjectTally{Subject: entry.Subject, Issuer: entry.Issuer}, entry.Resource
		if what.Version = 0; resources[what] == nil {
			resources[what] = &ResourceTally{Resource: entry.Resource}
		}
		if subjects[who] == nil {
			subjects[who] = new(who)
			subjects[who].ClientName = name(who.Issuer, who.Subject)
		}
		for _, tally := range []*Tally{&activity.Total, &activity.Steps[entry.Time.Sub(since)/step].Tally, &subjects[who].Tally, &resources[what].Tally} {
			tally.add(entry)
		}
	}
	maps.DeleteFunc(subjects, func(_ SubjectTally, s *SubjectTally) bool { return s.Limited == 0 || s.Subject == "" })
	activity.MostLimited = rank(subjects, func(a, b *SubjectTally) int { return cmp.Or(b.Limited-a.Limited, cmp.Compare(a.Subject, b.Subject)) })
	activity.Resources = rank(resources, func(a, b *ResourceTally) int {
		return cmp.Or(b.Allowed+b.Limited-a.Allowed-a.Limited, cmp.Compare(a.Name, b.Name))
	})
	return activity, nil
}

// isCall is false for a change of definitions, and for a lockout, whose call has an entry of its own.
func isCall(entry *audit.Entry) bool {
	if entry.Action == audit.Lockout {
		return false
	}
	return !entry.Action.ByAdmin() || len(entry.Records) > 0 || entry.Resource == audit.Tokens
}

func rank[K comparable, T any](tallies map[K]*T, compare func(a, b *T) int) []T {
	ranked := make([]T, min(len(tallies), maxRanked))
	for i, tally := range slices.SortedFunc(maps.Values(tallies), compare)[:len(ranked)] {
		ranked[i] = *tally
	}
	return ranked
}
