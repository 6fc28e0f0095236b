package guardfile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/text/tree"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// azureAttributes are settings that can be expressions.
type azureAttributes struct {
	*settings
	translator *azureTranslator
}

// sampleValues stand for the attributes' values in Azure's reference, and in the snippets that its portal inserts.
var sampleValues = []string{
	"number", "seconds", "kilobytes", "condition", "date-time", "key value",
	"header name", "policy expression variable name", "api name", "api id",
}

func (t *azureTranslator) attributes(of *tree.Node, known ...string) azureAttributes {
	s := azureAttributes{readSettings(of, known...), t}
	for _, name := range known {
		if !s.has(name) || of.Is("set-variable") {
			continue
		}
		value := strings.TrimSpace(s.byName[name].Text)
		isOwnWord := (name == "counter-key" || strings.HasSuffix(name, "name")) && !strings.Contains(value, " ")
		if slices.Contains(sampleValues, strings.ToLower(value)) && !isOwnWord {
			s.reject(name, "%s", unfilled(value))
		}
	}
	return s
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
	if key == `""` || key == "upstream" && s.translator.out.upstream == "" {
		s.reject(name, "is empty for every call")
	}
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

// strayExpression finds an expression that has lost its @ or its brackets. Taken for plain text, it would give everyone the same key.
var strayExpression = regexp.MustCompile(`(?i)(?:^|[@({\s+])context\.`)

func (s azureAttributes) plain(name string) string {
	value := s.text(name, "")
	if strings.Contains(value, "@(") || strings.Contains(value, "@{") || strayExpression.MatchString(value) {
		s.reject(name, "an expression must be the whole value, as @(…), and cannot give the name of a header or variable")
	}
	return value
}

func (s azureAttributes) isExpression(name string) bool { return startsExpression(s.text(name, "")) }

func (s azureAttributes) expression(name string, want termKind) term {
	translated, err := translateCSharp(s.text(name, ""), want, surroundings{
		state:         s.translator.state,
		variablesRead: s.translator.variablesRead,
		note:          func(text string) { s.translator.out.note(s.byName[name].Line, name+": "+text) },
		hasResponse:   strings.HasPrefix(name, "increment-"),
	})
	if err != nil {
		s.reject(name, "%v", err)
	}
	// These two have other values here than in Azure. In a key that does no harm, but a condition on one may never hold.
	if source, out := strings.ToLower(s.text(name, "")), s.translator.out; want == boolean && strings.Contains(source, "originalurl.path") {
		out.note(s.byName[name].Line, name+": the path starts after /proxy/ and the upstream's name, so it lacks the API's suffix that OriginalUrl has")
	} else if want == boolean && strings.Contains(source, "context.api.id") {
		out.note(s.byName[name].Line, name+": context.Api.Id is the upstream's name here, "+strconv.Quote(out.upstream))
	}
	return translated
}
