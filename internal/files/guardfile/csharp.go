package guardfile

import (
	"fmt"
	"slices"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

// maxExpressionBytes bounds an expression, in C# and in CEL.
const maxExpressionBytes = 4096

// csharp translates a policy expression as it parses it. Its first fault ends
// the input, which unwinds the descent with no check at each step.
type csharp struct {
	surroundings
	rest  string
	depth int
	err   error

	locals map[string]term
	exits  []exit
	tested map[entry]bool // the variables that ContainsKey has asked for
}

// surroundings decide what an expression can read.
type surroundings struct {
	state         policyState
	variablesRead map[string]bool
	// note tells the reader of a difference that is no fault.
	note        func(string)
	hasResponse bool
}

// translateCSharp takes @(expression) or @{ statements }.
func translateCSharp(source string, want termKind, in surroundings) (term, error) {
	if len(source) > maxExpressionBytes {
		return term{}, fmt.Errorf("the expression is longer than the limit of %d bytes", maxExpressionBytes)
	}
	p := csharp{surroundings: in, rest: source, locals: map[string]term{}, tested: map[entry]bool{}}
	var result term
	if p.take("@(") {
		result = p.expression()
		p.expect(")")
	} else {
		p.expect("@{")
		result = p.block()
	}
	if p.skipSpace(); p.rest != "" {
		p.fail("unexpected %.20q after the expression", p.rest)
	}
	if want != anyKind {
		result = p.bounded(p.convert(result, want))
	}
	if found := numberedPlaceholder.FindString(result.value.source); found != "" {
		p.fail("%s", unfilled(found))
	}
	return result, p.err
}

func (p *csharp) fail(format string, args ...any) term {
	if p.err == nil {
		p.err = fmt.Errorf(format, args...)
	}
	p.rest = ""
	return term{}
}

func (p *csharp) expression() term {
	condition := p.coalescing()
	if !p.take("?") {
		return condition
	}
	then := p.expression()
	p.expect(":")
	return p.choice(p.as(condition, boolean), then, p.expression())
}

// choice gives two terms the same kind, and chooses between them with [either].
func (p *csharp) choice(condition, then, otherwise term) term {
	if condition == truth(true) || then == otherwise {
		return then
	}
	then, otherwise = p.alike(then, otherwise)
	return p.bounded(either(condition, then, otherwise))
}

// coalescing reads a ?? b. Null is the empty text throughout.
func (p *csharp) coalescing() term {
	first := p.binary(0)
	if !p.take("??") {
		return first
	}
	first = p.as(first, text)
	return p.bounded(either(p.comparedToNull(first, "!="), first, p.as(p.coalescing(), text)))
}

// binary reads the operators from one level of precedence up.
func (p *csharp) binary(level int) term {
	levels := [][]string{{"||"}, {"&&"}, {"==", "!="}, {"<=", ">=", "<", ">"}, {"+", "-"}, {"*", "/", "%"}}
	if level == len(levels) {
		return p.unary()
	}
	left := p.binary(level + 1)
	for {
		found := slices.IndexFunc(levels[level], p.take)
		if found < 0 {
			return left
		}
		left = p.bounded(p.apply(left, levels[level][found], p.binary(level+1)))
	}
}

func (p *csharp) apply(left term, operator string, right term) term {
	switch operator {
	case "&&":
		return both(p.as(left, boolean), p.as(right, boolean))
	case "||":
		return infix(boolean, p.as(left, boolean), operator, p.as(right, boolean))
	case "==", "!=":
		if left == literal("") {
			return p.comparedToNull(right, operator)
		}
		if right == literal("") {
			return p.comparedToNull(left, operator)
		}
		left, right = p.alike(left, right)
		return infix(boolean, left, operator, right)
	case "<", "<=", ">", ">=":
		if left == atom(integer, "1") && operator == ">" && right == atom(integer, "0") { // Length > 0, of a header that is always there
			return truth(true)
		}
		return infix(boolean, p.as(left, integer), operator, p.as(right, integer))
	}
	if operator == "+" && (left.kind == text || right.kind == text) {
		return infix(text, p.convert(left, text), operator, p.convert(right, text))
	}
	return infix(integer, p.as(left, integer), operator, p.as(right, integer))
}

func (p *csharp) unary() term {
	p.depth++
	defer func() { p.depth-- }()
	switch {
	case p.depth > tree.MaxDepth:
		return p.fail("nested past the limit on depth of %d", tree.MaxDepth)
	case p.take("!"):
		return not(p.as(p.unary(), boolean))
	case p.take("-"):
		return prefix("-", p.as(p.unary(), integer))
	}
	if kind, isCast := p.typeBetween("(", ")"); isCast {
		return p.as(p.unary(), kind)
	}
	operand := p.members(p.primary())
	if !p.keyword("as") {
		return operand
	}
	name := p.identifier()
	if kind := kindOfType(name); kind != "" {
		return p.as(operand, kind)
	}
	return p.unknown("as " + name)
}

func (p *csharp) primary() term {
	switch {
	case p.take("("):
		inner := p.expression()
		p.expect(")")
		return inner
	case p.take(`"`):
		return literal(p.quotedText(`"`))
	case p.take(`'`):
		return literal(p.quotedText(`'`))
	case p.take(`@"`):
		return literal(p.verbatimText())
	case p.take(`$"`):
		return p.interpolation()
	case p.keyword("out"):
		return p.outParameter()
	case p.keyword("new"):
		return p.array()
	}
	if digits, found := p.number(); found {
		return atom(integer, digits)
	}
	switch name := p.identifier(); name {
	case "true", "false":
		return atom(boolean, name)
	case "null":
		return literal("")
	default:
		if value, isLocal := p.locals[name]; isLocal {
			return value
		}
		return term{kind: object, origin: name}
	}
}

// members reads the chain of .Name, ?.Name, .Name(…) and […] after a term.
func (p *csharp) members(t term) term {
	for {
		switch {
		case p.take("[") || p.take("?["):
			t = p.index(t, p.expression())
			p.expect("]")
		case p.take(".") || p.take("?."):
			name := p.identifier()
			kind, generic := p.typeBetween("<", ">")
			if !p.take("(") {
				t = p.property(t, name)
			} else if t = p.call(t, name, p.arguments(")")); generic {
				t = p.as(t, kind)
			}
		default:
			return t
		}
		t = p.bounded(t)
	}
}

func (p *csharp) arguments(end string) (arguments []term) {
	if p.take(end) {
		return nil
	}
	for more := true; more; more = p.take(",") {
		arguments = append(arguments, p.expression())
	}
	p.expect(end)
	return arguments
}

// bounded checks each step's result. CEL that holds an operand twice, as for ??, could
// double at each step. A stand-in's text is not the real one, so no test or number may use it.
func (p *csharp) bounded(t term) term {
	if t.standsFor != "" && t.kind != text {
		return p.misused(t)
	}
	if t.size() > maxExpressionBytes {
		return p.fail("the expression translates to more than the limit of %d bytes", maxExpressionBytes)
	}
	return t
}
