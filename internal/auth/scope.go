package auth

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
)

// Scope names a group of routes that a caller may use.
type Scope string

// The scopes.
const (
	Data   Scope = "data"   // execute accessors and mutators, and resolve tokens
	Tokens Scope = "tokens" // create, look up, inspect and delete tokens
	Guards Scope = "guards" // ask a guard for a decision
	Audit  Scope = "audit"  // read the audit log, usage and metrics
	Admin  Scope = "admin"  // all of those, and change definitions
)

// Scopes is what a caller may do. With none, a token only names a subject.
type Scopes []Scope

var knownScopes = Scopes{Data, Tokens, Guards, Audit, Admin}

// scopesIn returns Sluice's scopes among those that a text lists. OAuth libraries send others too, such as openid.
func scopesIn(text string) Scopes {
	listed := strings.Fields(strings.ReplaceAll(strings.ToLower(text), ",", " "))
	return slices.DeleteFunc(slices.Clone(knownScopes), func(scope Scope) bool { return !slices.Contains(listed, string(scope)) })
}

// narrowTo returns those of the wanted scopes that these grant.
func (s Scopes) narrowTo(wanted Scopes) Scopes {
	return slices.DeleteFunc(wanted, func(scope Scope) bool { return !s.Has(scope) })
}

// Has reports whether the scopes grant the wanted one. Admin grants them all.
func (s Scopes) Has(wanted Scope) bool {
	return slices.Contains(s, wanted) || slices.Contains(s, Admin)
}

// Validate refuses a scope that does not exist.
func (s Scopes) Validate() error {
	for _, scope := range s {
		if !slices.Contains(knownScopes, scope) {
			return fault.Invalid.New("scopes: %.40q is not one of %s", scope, knownScopes.join(", "))
		}
	}
	return nil
}

func (s Scopes) join(separator string) string {
	names := make([]string, len(s))
	for i, scope := range s {
		names[i] = string(scope)
	}
	return strings.Join(names, separator)
}
