package guardfile

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

const (
	// azureCounter is shared because Azure has one count for each key value.
	azureCounter          = "azure"
	azureMaxWindowSeconds = 300
)

func (t *azureTranslator) limiter(policy *tree.Node, way *branch) error {
	if len(policy.Children) > 0 {
		return tree.Invalid(policy.Children[0].Line, "%s takes attributes, not elements", azurePolicy)
	}
	s := t.attributes(policy, "calls", "renewal-period", "counter-key", "increment-condition", "increment-count",
		"retry-after-header-name", "retry-after-variable-name",
		"remaining-calls-header-name", "remaining-calls-variable-name", "total-calls-header-name")
	rule := guard.Rule{
		Order:   t.out.position(),
		Counter: azureCounter,
		Limits:  []guard.Limit{s.limit()},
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
	rule.Scope, rule.Key = s.key()
	if s.err != nil {
		return s.err
	}
	var err error
	if rule.Match, err = t.match(way); err != nil {
		return err
	}
	return t.out.add(policy.Line, strconv.Itoa(rule.Order), "Imported from Azure "+azurePolicy, rule)
}

// azureAttributes are settings that can be expressions.
type azureAttributes struct {
	*settings
	lostVariables map[string]int
}

var namedValue = regexp.MustCompile(`\{\{[\w.-]+\}\}`)

func (t *azureTranslator) attributes(of *tree.Node, known ...string) azureAttributes {
	s := azureAttributes{readSettings(of, known...), t.lostVariables}
	for _, name := range known {
		if s.has(name) && namedValue.MatchString(s.byName[name].Text) {
			s.reject(name, "holds a {{named value}}, which only Azure knows; write its value in its place")
		}
	}
	return s
}

func (s azureAttributes) limit() (limit guard.Limit) {
	s.require("calls")
	s.require("renewal-period")
	limit.Calls, limit.CallsExpression = s.amount("calls", 1, maxCount)
	limit.WindowSeconds, limit.WindowExpression = s.amount("renewal-period", 1, azureMaxWindowSeconds)
	if limit.WindowExpression != "" {
		limit.WindowSeconds = azureMaxWindowSeconds
	}
	return limit
}

func (s azureAttributes) cost() string {
	count, expression := s.amount("increment-count", 0, maxCount)
	if expression != "" || count == 1 {
		return expression
	}
	return strconv.FormatInt(count, 10)
}

func (s azureAttributes) key() (guard.Scope, string) {
	const name = "counter-key"
	s.require(name)
	if !s.isExpression(name) {
		return "", strconv.Quote(s.plain(name))
	}
	key := s.expression(name, text).key.source
	if key == "network" {
		return guard.IP, ""
	}
	return "", key
}

// amount gives a number or, if it depends on the request, an expression.
func (s azureAttributes) amount(name string, least, most int64) (int64, string) {
	if !s.isExpression(name) {
		return s.numberOr(1, name, least, most), ""
	}
	source := s.expression(name, integer).value.source
	if wholeNumber.MatchString(source) {
		return s.parseNumber(name, source, least, most), ""
	}
	return 0, source
}

// condition gives the zero term if there is none.
func (s azureAttributes) condition(name string) term {
	switch {
	case s.isExpression(name):
		return s.expression(name, boolean)
	case s.has(name):
		return atom(boolean, strconv.FormatBool(s.flag(name, true)))
	default:
		return term{}
	}
}

func (s azureAttributes) plain(name string) string {
	value := s.text(name, "")
	if strings.Contains(value, "@(") || strings.Contains(value, "@{") || hasPrefixFold(value, "context.") {
		s.reject(name, "an expression must be the whole value, as @(…), and cannot give the name of a header or variable")
	}
	return value
}

func (s azureAttributes) isExpression(name string) bool { return startsExpression(s.text(name, "")) }

func (s azureAttributes) expression(name string, want termKind) term {
	translated, err := translateCSharp(s.text(name, ""), want, surroundings{
		lostVariables: s.lostVariables,
		hasResponse:   strings.HasPrefix(name, "increment-"),
	})
	if err != nil {
		s.reject(name, "%v", err)
	}
	return translated
}
