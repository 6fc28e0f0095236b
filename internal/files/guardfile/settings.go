package guardfile

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/tree"
)

// The ranges of numbers. A count times a window fits in 64 bits.
const (
	maxCount         = math.MaxInt32
	maxWindowSeconds = 24 * 60 * 60
)

// settings are the attributes of one rule. They keep their first fault, so a
// translator reads them all and then checks err once.
type settings struct {
	line   int
	known  []string
	byName map[string]*tree.Node
	err    error
}

// readSettings accepts the known names in any letter case, and a dotted name
// as nested mappings too.
func readSettings(rule *tree.Node, known ...string) *settings {
	s := &settings{line: rule.Line, known: known, byName: map[string]*tree.Node{}}
	switch rule.Kind {
	case tree.Element:
		s.collect("", rule.Attributes)
	case tree.Mapping:
		s.collect("", rule.Children)
	default:
		s.fail(tree.Invalid(rule.Line, "expected settings, indented or in braces: %s", strings.Join(known, ", ")))
	}
	return s
}

func (s *settings) collect(prefix string, members []*tree.Node) {
	for _, member := range members {
		if s.err != nil {
			return
		}
		name := prefix + strings.TrimSpace(member.Name)
		at := slices.IndexFunc(s.known, func(known string) bool { return strings.EqualFold(known, name) })
		isGroup := slices.ContainsFunc(s.known, func(known string) bool { return hasPrefixFold(known, name+".") })
		switch placeholder := placeholderIn(strings.TrimSpace(member.Text)); {
		case isGroup && member.Kind == tree.Null && !mayBeNull(name):
			s.fail(tree.Invalid(member.Line, "%s: is empty", name))
		case isGroup && (member.Kind == tree.Mapping || member.Kind == tree.Null):
			s.collect(name+".", member.Children)
		case at < 0:
			s.fail(tree.Invalid(member.Line, "unknown attribute %.80q; there are %s", name, strings.Join(s.known, ", ")))
		case s.byName[s.known[at]] != nil:
			s.fail(tree.Repeated(member, s.byName[s.known[at]]))
		case member.Kind == tree.Null && !mayBeNull(name):
			s.fail(tree.Invalid(member.Line, "%s: is empty", s.known[at]))
		case placeholder != "":
			s.fail(tree.Invalid(member.Line, "%s: %s", s.known[at], unfilled(placeholder)))
		case member.Kind == tree.List || member.Kind == tree.Mapping:
			s.fail(tree.Invalid(member.Line, "%s: must be a single value", s.known[at]))
		default:
			s.byName[s.known[at]] = member
		}
	}
}

// mayBeNull reports whether null stands for a setting's default. For a part of
// a limit it does not: someone left it blank, and no default is what they meant.
func mayBeNull(name string) bool {
	group, _, _ := strings.Cut(strings.ToLower(name), ".")
	return slices.Contains([]string{"cache", "enabled", "order", "failmode", "enabledelayedenforcement"}, group)
}

func (s *settings) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// reject records what is wrong with a setting that is there.
func (s *settings) reject(name, format string, args ...any) {
	s.fail(fault.In(fault.Invalid.New(format, args...), "line %d: %s", s.byName[name].Line, name))
}

func (s *settings) has(name string) bool {
	return s.byName[name] != nil && s.byName[name].Kind != tree.Null
}

func (s *settings) require(name string) {
	if !s.has(name) {
		s.fail(tree.Invalid(s.line, "%s: is required", name))
	}
}

func (s *settings) text(name, fallback string) string {
	if !s.has(name) {
		return fallback
	}
	text := strings.TrimSpace(s.byName[name].Text)
	if text == "" {
		s.reject(name, "is empty")
	}
	return text
}

// choice returns the option that the setting names. The first is the default.
func (s *settings) choice(name string, options ...string) string {
	text := s.text(name, options[0])
	for _, option := range options {
		if strings.EqualFold(text, option) {
			return option
		}
	}
	s.reject(name, "must be %s, not %.40q", strings.Join(options, " or "), text)
	return options[0]
}

func (s *settings) flag(name string, fallback bool) bool {
	text := s.text(name, strconv.FormatBool(fallback))
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
		return false
	}
	s.reject(name, "must be true or false, not %.40q", text)
	return fallback
}

// positive reads a required number.
func (s *settings) positive(name string, most int64) int64 {
	s.require(name)
	return s.numberOr(1, name, 1, most)
}

func (s *settings) numberOr(fallback int64, name string, least, most int64) int64 {
	if !s.has(name) {
		return fallback
	}
	return s.parseNumber(name, s.text(name, ""), least, most)
}

// wholeNumber allows 60.0 and 1e3, but not 1.000, which is a thousand in much
// of Europe.
var wholeNumber = regexp.MustCompile(`^[+-]?\d+(?:\.00?|(?:\.\d+)?[eE]\+?\d+)?$`)

func (s *settings) parseNumber(name, text string, least, most int64) int64 {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || !wholeNumber.MatchString(text) || number != math.Trunc(number) || number < float64(least) || number > float64(most) {
		s.reject(name, "must be a whole number from %d to %d, not %.40q", least, most, text)
		return least
	}
	return int64(number)
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}
