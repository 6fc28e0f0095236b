package guardfile

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

func (t *azureTranslator) limiter(policy *tree.Node, kind azureKind, way *branch) error {
	s := t.attributes(policy, kind.attributes()...)
	rule := guard.Rule{
		Order:   t.out.position(),
		Key:     "client",
		Counter: kind.counter,
		Limits:  []guard.Limit{s.limit(kind, nil)},
		Cost:    s.cost(),
		CountIf: s.condition("increment-condition").value.source,
		Headers: guard.Names{
			RetryAfter: s.plain("retry-after-header-name"),
			Remaining:  s.plain("remaining-calls-header-name"),
			Total:      s.plain("total-calls-header-name"),
		},
		Variables: guard.Names{
			RetryAfter: s.plain("retry-after-variable-name"),
			Remaining:  s.plain("remaining-calls-variable-name"),
		},
	}
	if kind.hasKey() {
		rule.Scope, rule.Key = s.key()
	}
	if s.notePeriodStart(); s.err != nil {
		return s.err
	}
	var err error
	if rule.Match, err = way.match(); err != nil {
		return err
	}
	if err := t.out.add(policy.Line, t.label(kind), "Imported from Azure "+kind.name, rule); err != nil {
		return err
	}
	t.state.noteFigures(policy.Line, rule.Variables)
	for _, child := range policy.Children {
		if err := t.apiLimiter(child, kind, rule); err != nil {
			return err
		}
	}
	return nil
}

// label numbers only the rate-limit-by-key policies, so that adding a limit of another kind renames none of their guards.
func (t *azureTranslator) label(kind azureKind) string {
	if kind.isQuota || !kind.hasKey() {
		return kind.name
	}
	t.keyedRates++
	return strconv.Itoa(t.keyedRates)
}

// apiLimiter imports an <api> inside a limit by subscription. It counts apart from the outer rule.
func (t *azureTranslator) apiLimiter(api *tree.Node, kind azureKind, outer guard.Rule) error {
	isOperation := func(n *tree.Node) bool { return n.Is("operation") }
	switch operation := api.Find(isOperation); {
	case kind.hasKey():
		return tree.Invalid(api.Line, "%s takes attributes, not elements", kind.name)
	case operation != nil || isOperation(api):
		return tree.Invalid(cmp.Or(operation, api).Line,
			"the limit of an <operation> cannot be imported, since the file does not give its method and path; put a limit in a <when> that tests them")
	case !api.Is("api") || len(api.Children) > 0:
		return tree.Invalid(api.Line, "%s can hold only <api>, with attributes", kind.name)
	}
	s := t.attributes(api, "name", "id", "calls", renewalPeriod, "bandwidth")
	naming := "name"
	if s.has("id") {
		naming = "id"
	}
	s.require(naming)
	if name := s.plain(naming); !strings.EqualFold(name, t.out.upstream) && s.err == nil {
		s.reject(naming, "this limit is for the API %.80q, which is not the upstream of this import; "+
			"move it to a file for that upstream, or write the upstream's name here", name)
	}
	rule := guard.Rule{Order: t.out.position(), Match: outer.Match, Key: outer.Key, Limits: []guard.Limit{s.limit(kind, &outer.Limits[0])}}
	rule.Headers.RetryAfter = outer.Headers.RetryAfter
	if s.err != nil {
		return s.err
	}
	return t.out.add(api.Line, kind.name+"-api", "Imported from Azure "+kind.name+", for one API", rule)
}

// limit takes the period of the outer limit, if there is one, where it has none of its own.
func (s azureAttributes) limit(kind azureKind, outer *guard.Limit) (limit guard.Limit) {
	if s.has("bandwidth") {
		s.reject("bandwidth", "cannot be imported, since guards count calls and not kilobytes; remove it to import a quota of calls alone")
	}
	s.require("calls")
	limit.Calls, limit.CallsExpression = s.amount("calls", 1, maxCount)
	limit.Fixed = kind.isQuota
	if outer != nil && !s.has(renewalPeriod) {
		limit.WindowSeconds, limit.WindowExpression = outer.WindowSeconds, outer.WindowExpression
	} else {
		limit.WindowSeconds, limit.WindowExpression = s.period(kind)
	}
	return limit
}
