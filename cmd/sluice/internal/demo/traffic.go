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
	// The thief came this long ago, and stayed for so long.
	theftAge, theftSpan = 7 * time.Hour, 150 * time.Minute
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
	thief.IP = "203.0.113.66"
	for age := theftAge; age > theftAge-theftSpan; age -= h.between(3*time.Minute, 9*time.Minute) {
		h.burst(thief, now.Add(-age), 20+h.random.IntN(30))
		h.call(thief, now.Add(time.Minute-age), h.city)
	}
	h.burst(thief, now.Add(-20*time.Minute), 25) // It tries again, so the last hour has something to show.

	slices.SortStableFunc(h.entries, func(a, b *audit.Entry) int { return a.Time.Compare(b.Time) })
	h.applyExecutionLimit(h.get)
	return h.entries
}

// pause is the time until the desk's next task. The desk is busiest a few hours before now, on each day.
func (h *history) pause(age time.Duration) time.Duration {
	tasksPerMinute := 2 + 1.4*math.Cos(2*math.Pi*float64(age-3*time.Hour)/float64(day))
	return h.between(0, time.Duration(2*float64(time.Minute)/tasksPerMinute))
}

func (h *history) between(least, most time.Duration) time.Duration {
	return least + time.Duration(h.random.Int64N(int64(most-least)))
}

func (h *history) agent(number int) audit.Actor {
	name := fmt.Sprintf("agent-%02d", number)
	return audit.Actor{Subject: name, Issuer: h.issuer, Client: name, IP: fmt.Sprintf("192.0.2.%d", number)}
}

// work is one task of an honest agent.
func (h *history) work(at time.Time) {
	agent := h.agent(1 + h.random.IntN(agents))
	switch chance := h.random.IntN(1000); {
	case chance < 4:
		h.burst(agent, at, 4+h.random.IntN(9))
	case chance < 12:
		h.call(agent, at, h.city)
	case chance < 120:
		h.call(agent, at, h.save)
	default:
		h.call(agent, at, h.get)
	}
}

// burst reads customers as fast as a script would.
func (h *history) burst(agent audit.Actor, at time.Time, calls int) {
	for i := range calls {
		h.call(agent, at.Add(time.Duration(i)*time.Second/2), h.get)
	}
}

// call reaches one customer, or else a city, which is always over the result limit.
func (h *history) call(agent audit.Actor, at time.Time, resource catalog.Definition) {
	entry := &audit.Entry{Time: at, Actor: agent, Action: audit.Execute, Resource: catalog.Audited(resource), Count: 1}
	if resource == h.city {
		entry.Outcome, entry.Results = audit.ResultLimited, int(h.city.Policy.To.Thresholds.MaxResults)+1
	} else {
		entry.Outcome, entry.Results = audit.Allowed, 1
		entry.Records = []ident.ID{h.customers[h.random.IntN(len(h.customers))]}
	}
	h.entries = append(h.entries, entry)
}

// applyExecutionLimit ends each call of an accessor as its policy's real and shadow thresholds would have.
func (h *history) applyExecutionLimit(accessor *catalog.Accessor) {
	enforced, shadow := newWindow(accessor.Policy.To.Thresholds), newWindow(accessor.Policy.To.ShadowThresholds.Thresholds)
	for _, entry := range h.entries {
		switch {
		case entry.ResourceID != accessor.ID:
		case !enforced.admits(entry):
			entry.Outcome, entry.Records, entry.Results = audit.ExecutionLimited, nil, 0
		case !shadow.admits(entry):
			entry.WouldBe(string(audit.ExecutionLimited))
		}
	}
}

// window counts calls at their own times, where the real counters know only the present.
type window struct {
	limit    int
	length   time.Duration
	admitted map[string][]time.Time
}

func newWindow(t catalog.Thresholds) window {
	return window{int(t.MaxExecutions), time.Duration(t.WindowSeconds) * time.Second, map[string][]time.Time{}}
}

func (w window) admits(call *audit.Entry) bool {
	times := w.admitted[call.Subject]
	if len(times) >= w.limit && call.Time.Sub(times[len(times)-w.limit]) < w.length {
		return false
	}
	w.admitted[call.Subject] = append(times, call.Time)
	return true
}
