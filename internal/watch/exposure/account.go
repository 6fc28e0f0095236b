package exposure

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

const daySeconds = 24 * hourSeconds

// Account is the most that one subject can reach through all resources together.
type Account struct {
	// These are nil if nothing bounds it.
	MaxRecordsPerHour *int64 `json:"max_records_per_hour"`
	MaxRecordsPerDay  *int64 `json:"max_records_per_day"`
	Reason            string `json:"reason"`
	// ExceptedClients names those for whose own calls the figures do not hold.
	ExceptedClients []string `json:"excepted_clients"`
}

// OfAccount returns the exposure of a whole account.
func OfAccount(snapshot *catalog.Snapshot, setting Setting) Account {
	ways, account := setting.ways(snapshot), Account{ExceptedClients: []string{}}
	var open []catalog.Definition
	for _, w := range ways {
		if len(w.budgets) == 0 && setting.byPolicies(w, hourSeconds).why == "" {
			open = append(open, w.def)
		}
	}
	if open != nil {
		account.Reason = "nothing bounds " + some(open) + "; a record budget would bound them all"
		return account
	}

	hour, day := setting.tightest(ways, hourSeconds), setting.tightest(ways, daySeconds)
	perHour, perDay := setting.onAllNodes(hour.total()), setting.onAllNodes(day.total())
	account.MaxRecordsPerHour, account.MaxRecordsPerDay, account.Reason = perHour.figure(), perDay.figure(), perDay.why
	if perHour.why != perDay.why {
		account.Reason = "in an hour, " + perHour.why + "; in a day, " + perDay.why
	}
	for _, budget := range slices.Concat(hour.budgets, day.budgets) {
		def, _ := catalog.Named[*catalog.Guard](snapshot, budget.Guard)
		for _, client := range def.Excepted {
			account.ExceptedClients = append(account.ExceptedClients, client.Name)
		}
	}
	slices.Sort(account.ExceptedClients)
	account.ExceptedClients = slices.Compact(account.ExceptedClients)
	return account
}

// cover bounds all ways over a span of seconds: some budgets bound the ways under
// them together, and each other way adds what its own policies allow.
type cover struct {
	ways    []way
	alone   []bound // for each way
	span    int64
	budgets []guard.Budget
}

// tightest chooses the budgets that give a low total. It need not find the very lowest, since every cover is a true bound.
func (s Setting) tightest(ways []way, span int64) cover {
	best := cover{ways: ways, span: span}
	for _, w := range ways {
		best.alone = append(best.alone, s.byPolicies(w, span))
		for _, budget := range w.budgets {
			if !slices.Contains(best.budgets, budget) {
				best.budgets = append(best.budgets, budget)
			}
		}
	}
	all := best.budgets
	least, _ := best.sum()
	try := func(budgets []guard.Budget) {
		other := cover{ways, best.alone, span, budgets}
		if records, bounded := other.sum(); bounded && records <= least {
			best, least = other, records
		}
	}
	slices.SortStableFunc(all, func(a, b guard.Budget) int { return cmp.Compare(byBudget(b, span).records, byBudget(a, span).records) })
	for _, spare := range all { // The loosest go first.
		try(slices.DeleteFunc(slices.Clone(best.budgets), func(b guard.Budget) bool { return b == spare }))
	}
	for _, only := range all {
		try([]guard.Budget{only})
	}
	return best
}

func (c cover) holds(w way) bool {
	return slices.ContainsFunc(w.budgets, func(b guard.Budget) bool { return slices.Contains(c.budgets, b) })
}

func (c cover) sum() (records int64, bounded bool) {
	for _, budget := range c.budgets {
		records = plus(records, byBudget(budget, c.span).records)
	}
	for i, w := range c.ways {
		if c.holds(w) {
			continue
		}
		if records = plus(records, c.alone[i].records); c.alone[i].why == "" {
			return 0, false
		}
	}
	return records, true
}

func (c cover) total() bound {
	var (
		parts  []string
		others []catalog.Definition
	)
	for _, budget := range c.budgets {
		parts = append(parts, byBudget(budget, c.span).why)
	}
	for i, w := range c.ways {
		if !c.holds(w) && c.alone[i].records > 0 {
			others = append(others, w.def)
		}
	}
	if others != nil {
		parts = append(parts, "the thresholds of "+some(others))
	}
	records, _ := c.sum()
	return bound{records, cmp.Or(strings.Join(parts, ", plus "), "no accessor, query, mutator or token reaches a record")}
}

// some names the first few of a list.
func some(defs []catalog.Definition) string {
	const named = 3
	var labels []string
	for _, def := range defs[:min(len(defs), named)] {
		labels = append(labels, catalog.Label(def))
	}
	if len(defs) > named {
		labels = append(labels, fmt.Sprintf("and %d more", len(defs)-named))
	}
	return strings.Join(labels, ", ")
}
