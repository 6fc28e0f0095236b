package policy_test

import (
	"net/http"
	"slices"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

// The outcomes of refusals, as the log spells them.
const (
	byExecutionLimit = "execution_limited"
	byResultLimit    = "result_limited"
	byBudget         = "guard_refused"
)

// modelBudget is a guard that counts records.
type modelBudget struct {
	name                   string
	records, windowSeconds int
	// spent has a time for each record.
	spent []time.Time
}

func (b *modelBudget) fits(records int) bool {
	return b == nil || countWithin(b.spent, b.windowSeconds)+records <= b.records
}

func countWithin(times []time.Time, seconds int) (count int) {
	for _, at := range times {
		if time.Since(at) < time.Duration(seconds)*time.Second {
			count++
		}
	}
	return count
}

// judge holds a reply to exactly what the rules give. Since it may give no less
// either, a page that is charged in secret shows as a later call wrongly refused.
func (w *modelWorld) judge(sending modelSending, reply st.Reply) {
	if sending.isTool() {
		reply = gated.AsREST(reply)
	}
	var received []string
	if reply.Status == http.StatusOK {
		received = sending.received(reply)
	}
	w.t.Logf("the subject sends %s: %d %v", sending.story, reply.Status, w.namesOf(received))
	uses := sending.uses(sending.picks)
	switch revocation := w.revocation(sending); {
	case revocation != "":
		w.judgeRevoked(sending, reply, revocation)
	case !w.budget.fits(1):
		w.judgeSpent(reply)
	case sending.orphaned != nil && sending.orphaned():
		if reply.Status != http.StatusBadRequest {
			w.t.Fatalf("a call of a deleted definition got %d", reply.Status)
		}
		w.reach("definition deleted while stalled", true)
	default:
		w.judgeAdmitted(sending, reply, received, uses)
	}
	if sending.writes {
		w.checkStore()
	}
}

func (w *modelWorld) revocation(sending modelSending) string {
	switch {
	case w.subject.deleted:
		return "deleted"
	case w.suspensions[w.subject.ID] != "" || w.suspensions[sending.bearer.ID] != "":
		return "suspended"
	}
	return ""
}

func (w *modelWorld) judgeRevoked(sending modelSending, reply st.Reply, revocation string) {
	if reply.Status != http.StatusUnauthorized && reply.Status != http.StatusForbidden {
		w.t.Fatalf("a caller that is %s got %d", revocation, reply.Status)
	}
	w.reach(revocation, true)
	w.reach("revoked while stalled", sending.stalled)
}

// judgeSpent is for a call that the budget turns away before any threshold counts it.
func (w *modelWorld) judgeSpent(reply st.Reply) {
	if entries := w.entriesOf(reply); reply.Status != http.StatusTooManyRequests || len(entries) != 1 || entries[0].Outcome != byBudget {
		w.t.Fatalf("with the budget spent, got %d and %d entries, want 429 and one refusal", reply.Status, len(entries))
	}
	w.reach("budget spent", true)
}

func (w *modelWorld) judgeAdmitted(sending modelSending, reply st.Reply, received []string, uses []*modelUse) {
	entries, records := w.entriesOf(reply), 0
	for _, use := range uses {
		w.applyThresholds(use, entryFor(entries, use.resource))
		records += len(use.gives)
	}
	var want []string
	status := http.StatusOK
	for _, use := range uses {
		if !w.budget.fits(records) && use.refusal == "" {
			use.refuse(byBudget)
		}
		want, status = append(want, idsOf(use.gives)...), max(status, use.status(uses))
	}
	if reply.Status != status || !sameIDs(received, want) {
		w.t.Fatalf("got %d %v, want %d %v %s", reply.Status, w.namesOf(received), status, w.namesOf(want), refusalsOf(uses))
	}
	w.checkLog(sending, entries, uses)

	for _, use := range uses {
		w.count(use)
		w.reach(sending.kind+": "+use.refusal, use.refusal != "")
		w.reach("free page as a tool", sending.isTool() && use.free && len(use.gives) > 0)
		w.reach("announced refusal", status != http.StatusOK)
		w.reach("silent refusal", use.refusal != "" && status == http.StatusOK)
	}
	if sending.served != nil && status == http.StatusOK {
		sending.served(reply, uses)
	}
	w.reach(sending.kind+": data", len(want) > 0)
	w.reach("rows of one key", len(distinct(want)) < len(want))
	w.reach("tool call stalled", sending.isTool() && sending.stalled)
	w.reach("served after a stall", len(want) > 0 && sending.stalled)
	w.reach("served through the backend", len(want) > 0 && sending.bearer == w.backend)
}

// applyThresholds decides whether a use is an execution, and whether it is refused.
// It asks the log only where the rules leave the product a choice, and no choice gives a new record.
func (w *modelWorld) applyThresholds(use *modelUse, logged modelEntry) {
	r, walk := use.resource, use.walk
	noneLeft := r.calls > 0 && countWithin(w.subject.executions[r], r.windowSeconds) >= r.calls
	use.free = walk != nil && time.Since(walk.began) <= modelFreeWalk && walk.edits == r.edits
	if use.free && walk.lost && r.results > 0 {
		// A lost walk need not be charged for a page that is empty, or refused anyway.
		givesNothing := len(use.gives) == 0 || len(use.gives) > r.results || !w.budget.fits(len(use.gives))
		use.free = givesNothing && logged.Action == "page"
		w.reach("page of a lost walk", true)
	}
	if use.free {
		w.applyToFreePage(use, logged)
		w.reach("free page", len(use.gives) > 0)
		w.reach("free page with no execution left", len(use.gives) > 0 && noneLeft)
		return
	}
	if noneLeft {
		use.refuse(byExecutionLimit)
		return
	}
	if r.calls > 0 {
		w.subject.executions[r] = append(w.subject.executions[r], time.Now())
	}
	w.reach("cursor of an edited accessor", walk != nil && walk.edits != r.edits)
	w.reach("cursor past its free time", walk != nil && walk.edits == r.edits && time.Since(walk.began) > modelFreeWalk)
	use.walk = &modelWalk{began: time.Now(), edits: r.edits, shown: map[string]bool{}}
	if r.results > 0 && use.result > r.results {
		use.refuse(byResultLimit)
	}
}

func (w *modelWorld) applyToFreePage(use *modelUse, logged modelEntry) {
	limit, unseen := use.resource.results, use.walk.unseen(use.gives)
	if limit == 0 || len(use.gives) == 0 || len(use.walk.shown)+unseen <= limit {
		return
	}
	switch {
	case logged.Outcome == byBudget && !w.budget.fits(len(use.gives)):
		use.refuse(byBudget) // Both limits are passed, and either can be the one to tell.
	case unseen > 0 || len(use.gives) > limit:
		w.reach("page past its walk's limit", len(use.gives) <= limit)
		use.refuse(byResultLimit)
	case logged.Outcome == byResultLimit:
		use.refuse(byResultLimit) // The limit was tightened below what the walk had shown.
	}
}

func (use *modelUse) refuse(outcome string) { use.refusal, use.gives = outcome, nil }

func (use *modelUse) status(all []*modelUse) int {
	switch r := use.resource; {
	case use.refusal == byBudget && !slices.ContainsFunc(all, (*modelUse).underSilentLimit):
		return http.StatusTooManyRequests
	case use.refusal == byExecutionLimit && r.announceCalls && !r.alwaysSilent:
		return http.StatusTooManyRequests
	case use.refusal == byResultLimit && r.announceResults && !r.alwaysSilent:
		return http.StatusBadRequest
	}
	return http.StatusOK
}

func (use *modelUse) underSilentLimit() bool {
	r := use.resource
	return r.calls > 0 && (r.alwaysSilent || !r.announceCalls) || r.results > 0 && (r.alwaysSilent || !r.announceResults)
}

// count adds what a use gave to its walk, the budget and the tally for exposure.
func (w *modelWorld) count(use *modelUse) {
	for _, record := range use.gives {
		if w.budget != nil {
			w.budget.spent = append(w.budget.spent, time.Now())
		}
		w.subject.given[record.id] = true
		// Each row of a query is a result, though several may have one key.
		if !use.walk.shown[record.id] || use.resource == w.query {
			use.walk.shown[record.id] = true
			w.countAgainstExposure(use)
		}
	}
}

func (w *modelWorld) reach(event string, happened bool) {
	if happened {
		w.reached[event]++
	}
}

func refusalsOf(uses []*modelUse) (refusals []string) {
	for _, use := range uses {
		refusals = append(refusals, use.refusal)
	}
	return refusals
}

func idsOf(records []*modelRecord) (ids []string) {
	for _, record := range records {
		ids = append(ids, record.id)
	}
	return ids
}

func distinct(ids []string) []string { return slices.Compact(slices.Sorted(slices.Values(ids))) }

func sameIDs(a, b []string) bool {
	return slices.Equal(slices.Sorted(slices.Values(a)), slices.Sorted(slices.Values(b)))
}

// namesOf keeps random ids out of failures, which rapid shrinks only if they repeat word for word.
func (w *modelWorld) namesOf(ids []string) (names []string) {
	known := map[string]string{}
	for _, record := range w.records {
		known[record.id] = record.name
	}
	for _, row := range w.rows {
		known[row.id] = row.id
	}
	for _, token := range w.valueTokens {
		known[token.record.id] = token.record.name
	}
	for _, id := range ids {
		names = append(names, known[id])
	}
	return slices.Sorted(slices.Values(names))
}
