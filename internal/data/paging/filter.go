package paging

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/data/selector"
	"github.com/sluice-vault/sluice/internal/fault"
)

// A filter is ('key',EQ,'value'), or filters joined as (filter,AND,filter).
// In a value, a quote is doubled or follows a backslash.
var (
	filterTerm = regexp.MustCompile(`^\(\s*'([^']*)'\s*,\s*(\w+)\s*,\s*'((?s:[^'\\]|\\.|'')*)'\s*\)`)
	filterJoin = regexp.MustCompile(`^\s*,\s*((?i)AND|OR)\s*,\s*`)
)

// comparisons gives each operator as a selector's. NL is LK, negated.
var comparisons = map[string]string{
	"EQ": "=", "NE": "!=", "LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "LK": "LIKE", "NL": "LIKE", "IL": "ILIKE",
}

// predicate tells whether an item passes a filter. It fails once its context has ended.
type predicate[T any] func(context.Context, T) (bool, error)

// joined is the OR of some predicates, or else their AND.
func joined[T any](or bool, arms []predicate[T]) predicate[T] {
	return func(ctx context.Context, item T) (bool, error) {
		for _, arm := range arms {
			if matched, err := arm(ctx, item); err != nil || matched == or {
				return matched, err
			}
		}
		return !or, nil
	}
}

type filterParser[T any] struct {
	lister Lister[T]
	length int
	rest   string
}

func (l Lister[T]) parseFilter(filter string) (predicate[T], error) {
	if filter == "" {
		return joined[T](false, nil), nil
	}
	if len(filter) > selector.MaxBytes {
		return nil, fault.Invalid.New("is longer than %d KiB", selector.MaxBytes>>10)
	}
	p := &filterParser[T]{lister: l, length: len(filter), rest: skipSpace(filter)}
	matches, err := p.filter(1)
	if err == nil && strings.TrimSpace(p.rest) != "" {
		err = p.expected("the end")
	}
	return matches, err
}

func skipSpace(text string) string { return strings.TrimLeftFunc(text, unicode.IsSpace) }

func (p *filterParser[T]) expected(what string) error {
	return fault.Invalid.New("position %d: expected %s", p.length-len(p.rest)+1, what)
}

func (p *filterParser[T]) take(pattern *regexp.Regexp) []string {
	groups := pattern.FindStringSubmatch(p.rest)
	if groups != nil {
		p.rest = p.rest[len(groups[0]):]
	}
	return groups
}

func (p *filterParser[T]) filter(depth int) (predicate[T], error) {
	if depth > selector.MaxDepth {
		return nil, fault.Invalid.New("is nested past the limit on depth of %d", selector.MaxDepth)
	}
	if term := p.take(filterTerm); term != nil {
		return p.lister.term(term[1], strings.ToUpper(term[2]), strings.NewReplacer(`\\`, `\\`, `\'`, `'`, `''`, `'`).Replace(term[3]))
	}
	inner, opened := strings.CutPrefix(p.rest, "(")
	if inner = skipSpace(inner); !opened || !strings.HasPrefix(inner, "(") {
		return nil, p.expected("a term such as ('name',EQ,'x')")
	}
	p.rest = inner
	// Alternatives of conjunctions, so that AND binds tighter in a longer chain.
	var alternatives, all []predicate[T]
	for {
		operand, err := p.filter(depth + 1)
		if err != nil {
			return nil, err
		}
		all = append(all, operand)
		join := p.take(filterJoin)
		if join == nil {
			break
		} else if strings.EqualFold(join[1], "OR") {
			alternatives, all = append(alternatives, joined(false, all)), nil
		}
	}
	var closed bool
	if p.rest, closed = strings.CutPrefix(skipSpace(p.rest), ")"); !closed {
		return nil, p.expected("AND, OR or )")
	}
	return joined(true, append(alternatives, joined(false, all))), nil
}

// oneValue is the selector.Row of a filter's term.
type oneValue []string

func (v oneValue) Values(record.Slot) []string { return v }

func (l Lister[T]) term(key, operator, value string) (predicate[T], error) {
	if operator == "HAS" {
		return l.has(key, value)
	}
	if l.Sets[strings.ToLower(key)] != nil {
		return nil, fault.Invalid.New("%s is a list, and takes only HAS", key)
	}
	field, err := l.field(key)
	if err != nil {
		return nil, err
	}
	comparison, known := comparisons[operator]
	if !known {
		return nil, fault.Invalid.New("unknown operator %.16q; the operators are EQ, NE, LT, LE, GT, GE, LK, NL, IL and HAS", operator)
	}
	if !strings.HasSuffix(comparison, "LIKE") {
		value = strings.ReplaceAll(value, `\\`, `\`)
	}
	if micros, err := strconv.ParseInt(value, 10, 64); err == nil && field.Type.Kind == datatype.Timestamp {
		value = datatype.FormatTimestamp(time.UnixMicro(micros))
	}
	parsed, err := selector.Parse("{key} "+comparison+" ?", func(string) (selector.Column, bool) {
		return selector.Column{Slot: record.FirstStoredSlot, Type: field.Type}, true
	})
	if err != nil {
		return nil, fault.Invalid.New("%s does not apply to %s, whose type is %s", operator, key, field.Type.Name)
	}
	bound, err := parsed.Bind([]json.RawMessage{datatype.AppendQuoted(nil, value)})
	if err != nil {
		return nil, fault.In(err, "%s", key)
	}
	return func(ctx context.Context, item T) (bool, error) {
		matched, err := bound.Match(ctx, oneValue{field.Value(item)})
		return matched != (operator == "NL"), err
	}, nil
}

func (l Lister[T]) has(key, value string) (predicate[T], error) {
	set := l.Sets[strings.ToLower(key)]
	if set == nil {
		keys := strings.Join(slices.Sorted(maps.Keys(l.Sets)), ", ")
		return nil, fault.Invalid.New("HAS does not apply to %.64q; the keys that take it are: %s", key, cmp.Or(keys, "none"))
	}
	id, valid := ident.Parse(value)
	if !valid {
		return nil, fault.Invalid.New("%s: HAS takes a UUID", key)
	}
	return func(ctx context.Context, item T) (bool, error) { return slices.Contains(set(item), id), ctx.Err() }, nil
}
