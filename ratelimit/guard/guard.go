package guard

import (
	"fmt"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/ratelimit"
)

// Guard is a compiled [Rule]. It is immutable.
type Guard struct {
	name    string
	label   string // the name, quoted for a header
	rule    Rule
	enabled bool

	// Each is nil if the rule leaves it out.
	match, key, cost, countIf *expression

	limits   []ratelimit.Limit // as declared
	computed []computedLimit   // parallel to limits, or nil if all are constant
	reads    inputs            // what any of its expressions mentions
}

// computedLimit holds the expressions that replace a limit's numbers, if any do.
type computedLimit struct{ calls, window *expression }

// Compile checks a rule, fills its defaults in, and compiles its expressions.
// An error is an invalid-input fault that names the JSON field.
func Compile(name string, rule *Rule) (*Guard, error) {
	rule.setDefaults()
	if err := rule.validate(); err != nil {
		return nil, err
	}
	var c compiler
	g := &Guard{
		name:    name,
		label:   quote(name),
		rule:    *rule,
		enabled: *rule.Enabled,
		match:   c.compile("match", rule.Match, asCondition),
		key:     c.compile("key", rule.Key, asKey),
		cost:    c.compile("cost", rule.Cost, asCost),
		countIf: c.compile("count_if", rule.CountIf, asCountIf),
	}
	if rule.Breaker != nil {
		g.rule.Breaker = new(*rule.Breaker)
	}
	for i, limit := range rule.Limits {
		g.limits = append(g.limits, ratelimit.Limit{
			Max:    limit.Calls,
			Window: time.Duration(limit.WindowSeconds) * time.Second,
			Fixed:  limit.Fixed,
		})
		g.computed = append(g.computed, computedLimit{
			calls:  c.compile(fmt.Sprintf("limits[%d].calls_expression", i), limit.CallsExpression, asNumber),
			window: c.compile(fmt.Sprintf("limits[%d].window_expression", i), limit.WindowExpression, asNumber),
		})
	}
	if c.err != nil {
		return nil, c.err
	}
	if !slices.ContainsFunc(g.computed, func(l computedLimit) bool { return l != computedLimit{} }) {
		g.computed = nil
	}
	g.reads, g.rule.ExceptClients = c.reads, slices.Clone(rule.ExceptClients)
	return g, nil
}

// passesOver reports whether a call is none of the guard's business, whatever its match says.
func (g *Guard) passesOver(r *Request) bool {
	if g.rule.Counts != "" && r.Operation != "Execute" && r.Operation != "Resolve" {
		return true
	}
	return r.Client != "" && r.Subject == r.Client && !r.ForEndUser && slices.Contains(g.rule.ExceptClients, r.Client)
}

func (g *Guard) distinct() bool { return g.rule.Counts == DistinctRecords }

// countsRecords reports whether what a call costs depends on the records that it reaches.
func (g *Guard) countsRecords() bool { return g.rule.Counts != "" || g.reads&readsRecords != 0 }
