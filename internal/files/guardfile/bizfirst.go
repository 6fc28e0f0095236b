package guardfile

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

func translateBizFirst(root *tree.Node, out *output) error {
	rails, err := root.Member("guardRails")
	if err != nil {
		return err
	}
	if rails.Kind != tree.Mapping {
		return tree.Invalid(rails.Line, `guardRails: must be an object with "individual"`)
	}
	for _, other := range root.Children { // the rest of a workflow node's settings
		if other != rails {
			out.skip(other.Line, other.Name)
		}
	}
	for _, member := range rails.Children {
		switch {
		case member.Is("groups", "mandatoryGroups"): // defined outside the file
			for _, group := range member.Children {
				out.skip(group.Line, "group "+group.Text)
			}
		case !member.Is("individual"):
			return tree.Invalid(member.Line, "unknown attribute %.80q; there are individual, groups, mandatoryGroups", member.Name)
		case member.Kind != tree.List:
			return tree.Invalid(member.Line, "individual: must be a list")
		}
	}
	entries, err := rails.Member("individual")
	if err != nil {
		return err
	}
	for _, entry := range entries.Children {
		if err := addBizFirstEntry(entry, out); err != nil {
			return err
		}
	}
	return nil
}

func addBizFirstEntry(entry *tree.Node, out *output) error {
	name, err := entry.Member("name")
	if err != nil {
		return err
	}
	config, err := entry.Member("config")
	if err != nil {
		return err
	}
	switch kind := strings.TrimSpace(name.Text); {
	case kind == "":
		return tree.Invalid(entry.Line, "name: is required")
	case strings.EqualFold(kind, "RateLimitingGuard"):
		return addBizFirstLimiter(entry, out)
	case strings.EqualFold(kind, "CircuitBreakerGuard"):
		return addBizFirstBreaker(entry, out)
	case config.Has("rps"):
		return misnamed(name.Line, kind, "RateLimitingGuard")
	case config.Has("threshold") && config.Has("timeout"):
		return misnamed(name.Line, kind, "CircuitBreakerGuard")
	case limitName.MatchString(kind):
		return unimportable(name.Line, kind)
	default:
		out.skip(name.Line, kind)
		return nil
	}
}

func addBizFirstLimiter(entry *tree.Node, out *output) error {
	s, rule := readBizFirstEntry(entry, out, "config.rps", "config.window", "config.scope")
	perSecond := s.positive("config.rps", maxCount)
	window := s.positive("config.window", maxWindowSeconds)
	s.require("config.scope")
	scope := s.choice("config.scope", string(guard.Global), string(guard.Tenant), string(guard.User))
	if s.err != nil {
		return s.err
	}
	rule.Scope = guard.Scope(scope)
	// With a window of one second the two limits are one.
	rule.Limits = slices.Compact([]guard.Limit{
		{Calls: perSecond, WindowSeconds: 1},
		{Calls: perSecond * window, WindowSeconds: window},
	})
	return out.add(entry.Line, scope, "Imported from BizFirst RateLimitingGuard", rule)
}

func addBizFirstBreaker(entry *tree.Node, out *output) error {
	s, rule := readBizFirstEntry(entry, out, "config.threshold", "config.timeout")
	rule.Breaker = &guard.Breaker{
		Threshold:     int(s.positive("config.threshold", maxCount)),
		TimeoutMillis: s.positive("config.timeout", 1000*maxWindowSeconds),
	}
	if s.err != nil {
		return s.err
	}
	return out.add(entry.Line, "breaker", "Imported from BizFirst CircuitBreakerGuard", rule)
}

// readBizFirstEntry starts a rule from what all kinds of entry have.
func readBizFirstEntry(entry *tree.Node, out *output, config ...string) (*settings, guard.Rule) {
	s := readSettings(entry, append([]string{"name", "enabled", "order", "failMode", "enableDelayedEnforcement"}, config...)...)
	rule := guard.Rule{
		Order:  int(s.numberOr(int64(out.position()), "order", -maxCount, maxCount)),
		Shadow: s.choice("failMode", "block", "allow") == "allow",
	}
	if !s.flag("enabled", true) {
		rule.Enabled = new(false)
	}
	if s.flag("enableDelayedEnforcement", false) {
		s.reject("enableDelayedEnforcement", "cannot be true: a guard refuses a call before it runs")
	}
	return s, rule
}
