package policy_test

import (
	"maps"
	"net/http"
	"slices"
	"strings"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

type modelEntry struct {
	RequestID                     string `json:"request_id"`
	ResourceID                    string `json:"resource_id"`
	Client, Kind, Action, Outcome string
	Records                       []string
	Results                       int
}

// entriesOf asks the node that has just replied, which first stores all that it has queued.
func (w *modelWorld) entriesOf(reply st.Reply) []modelEntry {
	var page struct{ Data []modelEntry }
	w.node.Admin.Get("/admin/audit?limit=4&subject=" + w.subject.ID).Want(http.StatusOK).Decode(&page)
	return slices.DeleteFunc(page.Data, func(entry modelEntry) bool { return entry.RequestID != reply.Header.Get("X-Request-Id") })
}

func entryFor(entries []modelEntry, resource *modelResource) modelEntry {
	if i := slices.IndexFunc(entries, func(entry modelEntry) bool { return entry.ResourceID == resource.id }); i >= 0 {
		return entries[i]
	}
	return modelEntry{}
}

// checkLog wants an entry that tells the truth for each use, and one for guessed tokens.
func (w *modelWorld) checkLog(sending modelSending, entries []modelEntry, uses []*modelUse) {
	for _, use := range uses {
		entry, name := entryFor(entries, use.resource), use.resource.name
		outcomes := []string{use.refusal}
		switch {
		case use.refusal == "" && slices.Contains(refusalsOf(uses), byBudget):
			outcomes = []string{byBudget} // A guard's refusal is the outcome of all that was within its limits.
		case len(use.gives) > 0:
			outcomes = []string{"allowed"}
		case use.refusal == "":
			outcomes = []string{"allowed", "denied"}
		}
		switch {
		case entry.Client != sending.bearer.ID:
			w.t.Fatalf("the log has no entry of this request and its bearer for the %s", name)
		case !sameIDs(entry.Records, distinct(idsOf(use.gives))):
			w.t.Fatalf("the %s gave %v, and the log has %v", name, use.gives, w.namesOf(entry.Records))
		case !slices.Contains(outcomes, entry.Outcome):
			w.t.Fatalf("the log has the outcome %s for the %s, want one of %v", entry.Outcome, name, outcomes)
		case (entry.Action == "page") != use.free:
			w.t.Fatalf("the log has the action %s, for a call that was free: %t", entry.Action, use.free)
		}
	}
	if sending.guesses == nil {
		return
	}
	logged := 0
	for _, entry := range entries {
		if entry.Kind == "token" && entry.Outcome == "denied" {
			logged += entry.Results
		}
	}
	if logged != sending.guesses() {
		w.t.Fatalf("the log has %d guessed tokens, want %d", logged, sending.guesses())
	}
	w.reach("guessed tokens", logged > 0)
}

// checkIncident wants the report to name each record that the subject was given or changed, once, and no other.
func (w *modelWorld) checkIncident() {
	var report struct {
		Total int `json:"total_records"`
		Data  []struct{ Record string }
	}
	w.node.Admin.Get("/admin/incident?limit=1500&subject=" + w.subject.ID).Want(http.StatusOK).Decode(&report)
	var named []string
	for _, row := range report.Data {
		named = append(named, row.Record)
	}
	given := slices.Sorted(maps.Keys(w.subject.given))
	if report.Total != len(given) || !sameIDs(named, given) {
		w.t.Fatalf("the incident report has %d records, %v, want %v", report.Total, w.namesOf(named), w.namesOf(given))
	}
	ofSource := func(id string) bool { return strings.HasPrefix(id, "shop:") }
	w.reach("incident over store and source", slices.ContainsFunc(given, ofSource) && !ofSource(given[0]))
}
