package demo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

const (
	day         = 24 * time.Hour
	historySpan = 7 * day

	// The history's agents are not the tour's, and entries alone use up no counter.
	agents      = 12
	stolenAgent = 7
	// clumsyAgent now and then asks for a whole city.
	clumsyAgent = 3
	// caseload is how many customers an honest agent serves, which keeps it within the daily budget.
	caseload = 120
)

// history makes up the audit entries of a support desk.
type history struct {
	random    *rand.Rand
	issuer    string
	customers []ident.ID
	// The desk reads one customer or a whole city, and saves one.
	get, city *catalog.Accessor
	save      *catalog.Mutator
	entries   []*audit.Entry
}

// pastTraffic returns a week of calls, oldest first: daily work, and one stolen account.
func pastTraffic(snapshot *catalog.Snapshot, issuer string, customers []ident.ID, now time.Time) []*audit.Entry {
	h := &history{random: rand.New(rand.NewPCG(1, 2)), issuer: issuer, customers: customers}
	h.get, _ = catalog.Named[*catalog.Accessor](snapshot, "GetCustomer")
	h.city, _ = catalog.Named[*catalog.Accessor](snapshot, "CustomersInCity")
	h.save, _ = catalog.Named[*catalog.Mutator](snapshot, "SaveCustomer")

	for age := historySpan; age > time.Minute; age -= h.pause(age) {
		h.work(now.Add(-age))
	}
	thief := h.agent(stolenAgent)
	thief.IP, thief.cases = "203.0.113.66", customers
	for _, age := range []time.Duration{7 * time.Hour, 400 * time.Minute, 4 * time.Hour, 65 * time.Minute, 20 * time.Minute} {
		h.burst(thief, now.Add(-age), 20+h.random.IntN(30))
	}

	slices.SortStableFunc(h.entries, func(a, b *audit.Entry) int { return a.Time.Compare(b.Time) })
	return h.underLimits(h.get.Policy.To)
}

// pause is the time until the desk's next task. The desk is busiest a few hours before now, on each day.
func (h *history) pause(age time.Duration) time.Duration {
	tasksPerMinute := 2 + 1.4*math.Cos(2*math.Pi*float64(age-3*time.Hour)/float64(day))
	return h.between(0, time.Duration(2*float64(time.Minute)/tasksPerMinute))
}

func (h *history) between(least, most time.Duration) time.Duration {
	return least + time.Duration(h.random.Int64N(int64(most-least)))
}

// caller is an account, and the customers whom it asks for.
type caller struct {
	audit.Actor
	cases []ident.ID
}

func agentName(number int) string { return fmt.Sprintf("agent-%02d", number) }

func (h *history) agent(number int) caller {
	name, first := agentName(number), (len(h.customers)-caseload)*number/agents
	return caller{audit.Actor{Subject: name, Issuer: h.issuer, Client: name, IP: fmt.Sprintf("192.0.2.%d", number)}, h.customers[first : first+caseload]}
}

// work is one task of an honest agent.
func (h *history) work(at time.Time) {
	agent := h.agent(1 + h.random.IntN(agents))
	switch chance := h.random.IntN(1000); {
	case chance < 4:
		h.burst(agent, at, 4+h.random.IntN(4))
	case chance < 6:
		h.call(h.agent(clumsyAgent), at, h.city)
	case chance < 120:
		h.call(agent, at, h.save)
	default:
		h.call(agent, at, h.get)
	}
}

// burst reads customers as fast as a script would.
func (h *history) burst(agent caller, at time.Time, calls int) {
	for i := range calls {
		h.call(agent, at.Add(time.Duration(i)*time.Second/2), h.get)
	}
}

// call reaches one customer, or else a city, which is always over the result limit.
func (h *history) call(agent caller, at time.Time, resource catalog.Definition) {
	entry := &audit.Entry{Time: at, Actor: agent.Actor, Action: audit.Execute, Resource: catalog.Audited(resource), Count: 1}
	if resource == h.city {
		entry.Outcome, entry.Results = audit.ResultLimited, int(h.city.Policy.To.Thresholds.MaxResults)+1
	} else {
		entry.Outcome, entry.Results = audit.Allowed, 1
		entry.Records = []ident.ID{agent.cases[h.random.IntN(len(agent.cases))]}
	}
	switch used := resource.(type) {
	case *catalog.Accessor:
		entry.Accesses.Usual = catalog.AccessBy(used)
	case *catalog.Mutator:
		entry.Accesses.Usual = audit.Access{Target: audit.User, Changed: audit.ColumnsNamed(used.Columns[0].Column.Name)}
	}
	h.entries = append(h.entries, entry)
}

// underLimits returns the calls as a policy's thresholds and lockout would have ended them.
func (h *history) underLimits(policy *catalog.Policy) (ended []*audit.Entry) {
	enforced, shadow, rule := policy.Thresholds, policy.ShadowThresholds, policy.Lockout
	calls, shadowCalls := newWindow(enforced.MaxExecutions, enforced.WindowSeconds), newWindow(shadow.MaxExecutions, shadow.WindowSeconds)
	refusals, lockedUntil := newWindow(rule.AfterRefusals-1, rule.WithinSeconds), map[string]time.Time{}
	lockout := audit.Resource{Kind: string(catalog.KindSuspension), Name: policy.Name}
	for _, entry := range h.entries {
		switch {
		case entry.Time.Before(lockedUntil[entry.Subject]):
			entry = &audit.Entry{Time: entry.Time, Actor: entry.Actor, Action: audit.Request, Resource: lockout, Outcome: audit.Denied, Count: 1}
		case entry.ResourceID != h.get.ID:
		case !calls.admits(entry):
			entry.Outcome, entry.Records, entry.Results = audit.ExecutionLimited, nil, 0
		case !shadowCalls.admits(entry):
			entry.WouldBe(string(audit.ExecutionLimited))
		}
		if ended = append(ended, entry); entry.Outcome.Limited() && !refusals.admits(entry) {
			lockedUntil[entry.Subject] = entry.Time.Add(time.Duration(rule.SuspendSeconds) * time.Second)
			ended = append(ended, &audit.Entry{Time: entry.Time, Actor: entry.Actor, Action: audit.Lockout, Resource: lockout, Outcome: audit.Allowed, Count: 1})
		}
	}
	return ended
}

// window counts calls at their own times, where the real counters know only the present.
type window struct {
	limit    int
	length   time.Duration
	admitted map[string][]time.Time
}

func newWindow(limit, seconds int64) window {
	return window{int(limit), time.Duration(seconds) * time.Second, map[string][]time.Time{}}
}

func (w window) admits(call *audit.Entry) bool {
	times := w.admitted[call.Subject]
	if len(times) >= w.limit && call.Time.Sub(times[len(times)-w.limit]) < w.length {
		return false
	}
	w.admitted[call.Subject] = append(times, call.Time)
	return true
}
