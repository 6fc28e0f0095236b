package guardfile

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/text/tree"
)

// exit is a return statement, with the condition for reaching it if no earlier one is.
type exit struct{ when, value term }

// block reads the rest of @{…} into one expression. Each use of a local variable is replaced by its value.
func (p *csharp) block() term {
	if !p.statements(truth(true)) || p.err != nil {
		return p.fail("every way through a block must end in return")
	}
	result := p.exits[len(p.exits)-1].value
	for _, e := range slices.Backward(p.exits[:len(p.exits)-1]) {
		result = p.choice(e.when, e.value, result)
	}
	return result
}

// statements reads up to a closing brace, and reports whether every way through them returns.
func (p *csharp) statements(when term) (returns bool) {
	for p.err == nil && !p.take("}") {
		returns = p.statement(when) || returns
	}
	return returns
}

func (p *csharp) statement(when term) (returns bool) {
	p.depth++
	defer func() { p.depth-- }()
	switch {
	case p.depth > tree.MaxDepth:
		p.fail("nested past the limit on depth of %d", tree.MaxDepth)
	case p.take("{"):
		return p.statements(when)
	case p.keyword("return"):
		p.exits = append(p.exits, exit{when, p.expression()})
		p.expect(";")
		return true
	case p.keyword("if"):
		p.expect("(")
		condition := p.as(p.expression(), boolean)
		p.expect(")")
		returns = p.statement(p.bounded(both(when, condition)))
		return p.keyword("else") && p.statement(p.bounded(both(when, not(condition)))) && returns
	default:
		p.assignment(when)
	}
	return false
}

// assignment reads `name = value;`, or the declaration `type name = value;`.
func (p *csharp) assignment(when term) {
	first := p.identifier()
	if earlier, isLocal := p.locals[first]; isLocal && p.take("=") {
		p.locals[first] = p.choice(when, p.expression(), earlier)
		p.expect(";")
		return
	}
	p.take("[]")
	name, value := p.optionalIdentifier(), literal("")
	if name != "" && p.take("=") {
		value = p.expression()
	}
	if name == "" || !p.take(";") {
		p.fail("%.40q cannot be translated: a block can hold only local variables, if and return", first)
	}
	p.locals[name] = value
}

// outMark starts the origin of an argument that names a local variable to fill.
const outMark = "out "

// outParameter reads the rest of `out name` or `out type name`.
func (p *csharp) outParameter() term {
	first := p.identifier()
	p.take("[]")
	return term{kind: object, origin: outMark + cmp.Or(p.optionalIdentifier(), first)}
}
