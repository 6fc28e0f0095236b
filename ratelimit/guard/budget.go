package guard

import (
	"slices"
	"strings"

	"cel.dev/cel-go/common/types"
)

// Budget is a limit on the records that one subject can take.
type Budget struct {
	Guard string
	Limit Limit
	// Distinct is set if a record that is reached again is free.
	Distinct bool
}

// Budgets returns the record budgets that hold for every call to a resource of
// Sluice's own API, whoever makes it and however, unless that is an excepted client.
// Of the request, only its method, path, operation and resource are read.
func (s *Set) Budgets(request Request) (budgets []Budget) {
	known := routeOnly{&attributes{Request: &request}}
	for _, m := range s.byUpstream[""] {
		if !m.rule.isRecordBudget() || m.passesOver(&request) {
			continue
		}
		if m.match != nil {
			if matches, _, _ := m.match.program.Eval(known); matches != types.True || m.match.readsClock {
				continue
			}
		}
		for _, limit := range m.rule.Limits {
			if limit.CallsExpression == "" && limit.WindowExpression == "" {
				budgets = append(budgets, Budget{m.name, limit, m.distinct()})
			}
		}
	}
	return budgets
}

// isRecordBudget recognizes the plain spellings of a budget that no caller, and
// no failure, gets around. Missing one only makes an estimate cautious.
func (r *Rule) isRecordBudget() bool {
	is := func(expression string, spellings ...string) bool {
		return slices.Contains(spellings, strings.Join(strings.Fields(expression), ""))
	}
	return !r.Shadow && r.Store == Shared && r.OnFailure == FailClosed &&
		(r.Scope == User || r.Scope == Global || is(r.Key, "user", "subject")) &&
		(r.Counts != "" || is(r.Cost, "response.records") && is(r.CountIf, "", "response.status==200", "response.status<300", "response.status<400"))
}

// routeOnly makes all that a caller can vary an error, so that an expression is
// true only if it is true whatever those are.
type routeOnly struct{ *attributes }

// ResolveName implements [interpreter.Activation].
func (r routeOnly) ResolveName(name string) (any, bool) {
	if slices.Contains([]string{"method", "path", "operation", "resource", "upstream"}, name) {
		return r.attributes.ResolveName(name)
	}
	return types.NewErr("%s is not known", name), true
}
