package catalog

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// Guard is a gateway limit or a circuit breaker.
type Guard struct {
	Meta
	// Upstream is unset for a guard on Sluice's own API.
	Upstream Ref[*Upstream] `json:"upstream"`
	guard.Rule
	// Source is the format that the guard was imported from, if it was.
	Source string `json:"source"`

	compiled *guard.Guard
}

// Kind implements Definition.
func (*Guard) Kind() Kind { return KindGuard }

func (g *Guard) link(l *linker) (err error) {
	if err := optional(l, "upstream", &g.Upstream); err != nil {
		return err
	}
	g.compiled, err = guard.Compile(g.Name, &g.Rule)
	return err
}

func newGuardSet(s *Snapshot) *guard.Set {
	byUpstream := map[string][]*guard.Guard{}
	for _, g := range All[*Guard](s) {
		byUpstream[g.Upstream.Name] = append(byUpstream[g.Upstream.Name], g.compiled)
	}
	return guard.NewSet(byUpstream)
}

// GuardsMention reports whether any of an upstream's guards may read one of some variables.
func (s *Snapshot) GuardsMention(upstream *Upstream, variables ...string) bool {
	return slices.ContainsFunc(s.usedBy[upstream.Slot], func(user Definition) bool {
		g := user.(*Guard)
		expressions := []string{g.Match, g.Key, g.Cost, g.CountIf}
		for _, limit := range g.Limits {
			expressions = append(expressions, limit.CallsExpression, limit.WindowExpression)
		}
		source := strings.ToLower(strings.Join(expressions, " "))
		return slices.ContainsFunc(variables, func(variable string) bool { return strings.Contains(source, variable) })
	})
}
