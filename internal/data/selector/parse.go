package selector

import (
	"github.com/sluice-vault/sluice/internal/fault"
)

// Parse reads a clause and checks its types. lookup gets each column's name as
// it is written. An error is a [fault.Invalid] that gives the position of the
// cause, in characters from 1.
func Parse(clause string, lookup func(name string) (Column, bool)) (*Selector, error) {
	if len(clause) > MaxBytes {
		return nil, fault.Invalid.New("a selector can be at most %d bytes", MaxBytes)
	}
	tokens, err := lex(clause)
	if err != nil {
		return nil, err
	}
	p := parser{tokens: tokens, lookup: lookup}
	if p.accept("all") {
		return p.finish(node{}, "the end, since ALL stands alone")
	}
	root, err := p.disjunction()
	if err != nil {
		return nil, err
	}
	return p.finish(root, "AND, OR or the end")
}

// parser descends the grammar, with a method for each rule.
type parser struct {
	tokens       []token
	lookup       func(name string) (Column, bool)
	depth        int
	terms        []*term
	placeholders int
}

func (p *parser) finish(root node, expected string) (*Selector, error) {
	if p.peek().kind != endToken {
		return nil, p.expected(expected)
	}
	return &Selector{root: root, terms: p.terms, placeholders: p.placeholders}, nil
}

// disjunction = conjunction { OR conjunction }
func (p *parser) disjunction() (node, error) { return p.joined("or", p.conjunction) }

// conjunction = group { AND group }
func (p *parser) conjunction() (node, error) { return p.joined("and", p.group) }

func (p *parser) joined(keyword string, rule func() (node, error)) (node, error) {
	var arms []node
	for more := true; more; more = p.accept(keyword) {
		arm, err := rule()
		if err != nil {
			return node{}, err
		}
		arms = append(arms, arm)
	}
	if len(arms) == 1 {
		return arms[0], nil
	}
	return node{or: keyword == "or", arms: arms}, nil
}

// group = "(" disjunction ")" | term
func (p *parser) group() (node, error) {
	if p.sees("(") {
		return parenthesized(p, p.disjunction)
	}
	t, err := p.term()
	return node{term: t}, err
}

// parenthesized reads a rule between parentheses. All recursion passes through
// here, so this is where depth is limited.
func parenthesized[T any](p *parser, rule func() (T, error)) (T, error) {
	var none T
	if p.depth == MaxDepth {
		return none, p.peek().invalid("parentheses can nest at most %d deep", MaxDepth)
	}
	if err := p.require("("); err != nil {
		return none, err
	}
	p.depth++
	inner, err := rule()
	p.depth--
	if err != nil {
		return none, err
	}
	return inner, p.require(")")
}

func (p *parser) peek() token { return p.tokens[0] }

// take consumes a token. The end is never consumed.
func (p *parser) take() token {
	next := p.peek()
	if next.kind != endToken {
		p.tokens = p.tokens[1:]
	}
	return next
}

func (p *parser) sees(keyword string) bool {
	return p.peek().kind == keywordToken && p.peek().text == keyword
}

func (p *parser) accept(keyword string) bool {
	seen := p.sees(keyword)
	if seen {
		p.take()
	}
	return seen
}

func (p *parser) require(symbol string) error {
	if !p.accept(symbol) {
		return p.expected(`"` + symbol + `"`)
	}
	return nil
}

// adviceFor is for the words of SQL that selectors lack.
var adviceFor = map[string]string{
	"not":     "selectors have NOT only in IS NOT NULL; to leave values out, join a != for each with AND",
	"in":      "selectors have no IN; write = ANY(?) or = ANY ARRAY['a', 'b']",
	"between": "selectors have no BETWEEN; join >= and <= with AND",
}

func (p *parser) expected(what string) error {
	found := p.peek()
	if advice, lacking := takeFrom(p, adviceFor); lacking {
		return found.invalid("%s", advice)
	}
	return found.invalid("expected %s", what)
}

// takeFrom consumes the next token if it is a keyword in the table.
func takeFrom[T any](p *parser, table map[string]T) (T, bool) {
	entry, found := table[p.peek().text]
	return entry, found && p.accept(p.peek().text)
}
