package console

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/auth"
)

// scopeChoice is one box of a form's scopes.
type scopeChoice struct {
	Scope  auth.Scope
	Grants string
	Ticked bool
}

func scopeChoices(held auth.Scopes) []scopeChoice {
	choices := []scopeChoice{
		{Scope: auth.Data, Grants: "Run accessors, queries and mutators, and resolve tokens."},
		{Scope: auth.Tokens, Grants: "Create, look up, inspect and delete tokens."},
		{Scope: auth.Guards, Grants: "Ask a guard for a decision."},
		{Scope: auth.Audit, Grants: "Read the audit log, usage and metrics."},
		{Scope: auth.Admin, Grants: "All of those, change definitions, and read any user directly."},
	}
	for i := range choices {
		choices[i].Ticked = slices.Contains(held, choices[i].Scope)
	}
	return choices
}

// readScopes returns the ticked scopes, with those already held in their old order.
// It never returns nil, for which the API would use a default.
func readScopes(f *form, held auth.Scopes) auth.Scopes {
	ticked := f.values["scope"]
	scopes := slices.DeleteFunc(append(auth.Scopes{}, held...), func(s auth.Scope) bool { return !slices.Contains(ticked, string(s)) })
	for _, name := range ticked {
		if !slices.Contains(scopes, auth.Scope(name)) {
			scopes = append(scopes, auth.Scope(name))
		}
	}
	return scopes
}
