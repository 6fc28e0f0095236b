package selector

import (
	"github.com/sluice-vault/sluice/internal/data/datatype"
)

var operators = map[string]operator{
	"=": equal, "!=": notEqual, "<>": notEqual,
	"<": less, "<=": lessOrEqual, ">": greater, ">=": greaterOrEqual,
	"like": like, "ilike": ilike,
	"is_null": isNull, "is_not_null": isNotNull,
}

// term = operand ( IS [NOT] NULL | operator right )
func (p *parser) term() (*term, error) {
	placeholdersBefore := p.placeholders
	left, err := p.operand()
	if err != nil {
		return nil, err
	}
	t := &term{index: len(p.terms), operand: left, domain: left.result}
	at := p.peek()
	if t.operator, err = p.operator(); err != nil {
		return nil, err
	}
	switch {
	case t.operator.orders() && left.result.Kind == datatype.Composite:
		return nil, at.invalid("a composite has no order: compare one of its fields with ->>")
	case t.operator.takesPattern() && !left.isText():
		return nil, at.invalid("LIKE and ILIKE need text, not %s", left.result.name())
	case t.operator.takesPattern():
		t.domain = patternDomain
	}
	if t.caseless = left.ignoresCase && !t.operator.orders(); t.caseless {
		t.operand.calls = nil // They change nothing that counts, and without them an index can serve.
	}
	if !t.operator.checksNull() {
		if t.arguments, err = p.right(t); err != nil {
			return nil, err
		}
	}
	t.constant = p.placeholders == placeholdersBefore
	p.terms = append(p.terms, t)
	t.literals, err = t.bind(nil)
	return t, err
}

func (p *parser) operator() (operator, error) {
	if op, ok := takeFrom(p, operators); ok {
		return op, nil
	}
	if !p.accept("is") {
		return 0, p.expected("=, !=, <, <=, >, >=, LIKE, ILIKE, IS NULL or IS NOT NULL")
	}
	op := isNull
	if p.accept("not") {
		op = isNotNull
	}
	if !p.accept("null") {
		return 0, p.expected("NULL")
	}
	return op, nil
}

// operand = column | function "(" call ")"
func (p *parser) operand() (operand, error) {
	if p.peek().kind == columnToken {
		return p.column()
	}
	name := p.peek()
	f, ok := takeFrom(p, functions)
	if !ok {
		return operand{}, p.expected("a {column}, or a function of one such as lower({column})")
	}
	return parenthesized(p, func() (operand, error) { return p.call(name, f) })
}

// column = "{" name "}" [ "->>" quoted ]
func (p *parser) column() (operand, error) {
	name := p.take()
	column, ok := p.lookup(name.text)
	if !ok {
		return operand{}, name.invalid("there is no column %q", name.text)
	}
	arrow := p.peek()
	if !p.accept("->>") {
		return operand{slot: column.Slot, array: column.Array, result: domainOf(column.Type), stored: column.Type, ignoresCase: column.IgnoreCase}, nil
	}
	if column.Type.Kind != datatype.Composite {
		return operand{}, arrow.invalid("->> needs a composite, not %s", column.Type.Name)
	}
	if p.peek().kind != quotedToken {
		return operand{}, p.expected("a field's name in single quotes")
	}
	key := p.take()
	field, ok := column.Type.Field(key.text)
	if !ok {
		return operand{}, key.invalid("%s has no field %q", column.Type.Name, key.text)
	}
	result := domainOf(field.Type)
	result.castsFromText = true
	return operand{slot: column.Slot, array: column.Array, field: &field, result: result, stored: field.Type}, nil
}

// call = [ value "," ] operand [ "," value ]
func (p *parser) call(name token, f *function) (inner operand, err error) {
	c := call{function: f}
	if f.unit != nil {
		if c.parameter, err = p.value(*f.unit); err != nil {
			return operand{}, err
		}
		if err = p.require(","); err != nil {
			return operand{}, err
		}
	}
	if inner, err = p.operand(); err != nil {
		return operand{}, err
	}
	if !f.input.fits(&inner) {
		return operand{}, name.invalid("%s needs %s, not %s", name.text, f.input.name, inner.result.name())
	}
	if f.divisor != nil {
		if err = p.require(","); err != nil {
			return operand{}, err
		}
		if c.parameter, err = p.value(*f.divisor); err != nil {
			return operand{}, err
		}
	}
	inner.calls = append(inner.calls, c)
	inner.result, inner.ignoresCase = f.result(inner.result, c.parameter), inner.ignoresCase && f.onlyRecases
	return inner, nil
}
