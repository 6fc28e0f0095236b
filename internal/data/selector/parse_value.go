package selector

import (
	"github.com/sluice-vault/sluice/internal/data/datatype"
)

var casts = map[string]*datatype.Type{
	"bool": booleanType, "boolean": booleanType,
	"int": integerType, "integer": integerType, "bigint": integerType,
	"text": stringType, "varchar": stringType,
	"timestamp": timestampType, "timestamptz": timestampType,
	"date": datatype.Native("date"),
	"uuid": datatype.Native("uuid"),
}

// right = "(" right ")" | ANY array | value
func (p *parser) right(t *term) ([]argument, error) {
	switch {
	case p.sees("("):
		return parenthesized(p, func() ([]argument, error) { return p.right(t) })
	case p.accept("any"):
		return p.array(t)
	}
	only, err := p.value(t.domain)
	return []argument{only}, err
}

// array = "(" array ")" | "?" | ARRAY "[" value { "," value } "]"
func (p *parser) array(t *term) ([]argument, error) {
	switch {
	case p.sees("("):
		return parenthesized(p, func() ([]argument, error) { return p.array(t) })
	case p.accept("?"):
		t.list = true
		return []argument{p.placeholder()}, nil
	case !p.accept("array"):
		return nil, p.expected("? or ARRAY[…] after ANY")
	}
	if err := p.require("["); err != nil {
		return nil, err
	}
	var elements []argument
	for more := true; more; more = p.accept(",") {
		element, err := p.value(t.domain)
		if err != nil {
			return nil, err
		}
		elements = append(elements, element)
	}
	return elements, p.require("]")
}

// value = "(" value ")" | "?" | literal
func (p *parser) value(d domain) (argument, error) {
	switch {
	case p.sees("("):
		return parenthesized(p, func() (argument, error) { return p.value(d) })
	case p.accept("?"):
		return p.placeholder(), nil
	}
	canonical, err := p.literal(d)
	return argument{literal: canonical}, err
}

func (p *parser) placeholder() argument {
	p.placeholders++
	return argument{placeholder: p.placeholders}
}

// literal = ( quoted | number | TRUE | FALSE ) [ "::" type ]
func (p *parser) literal(d domain) (string, error) {
	// As in PostgreSQL, quoted text has no type until it is cast or compared.
	var stated *datatype.Type
	switch {
	case p.peek().kind == numberToken:
		stated = integerType
	case p.sees("true"), p.sees("false"):
		stated = booleanType
	case p.sees("null"):
		return "", p.peek().invalid("nothing equals NULL: use IS NULL or IS NOT NULL")
	case p.peek().kind != quotedToken:
		return "", p.expected("?, a number, TRUE, FALSE or 'text'")
	}
	written := p.take()
	text := written.text
	if p.accept("::") {
		cast, ok := takeFrom(p, casts)
		if !ok {
			return "", p.expected("BOOLEAN, DATE, INTEGER, TIMESTAMP, UUID or VARCHAR")
		}
		converted, err := cast.Parse(text)
		if err != nil {
			return "", written.locate(err)
		}
		stated, text = cast, converted
	}
	if stated != nil && !d.admits(stated.Kind) {
		return "", written.invalid("expected %s, not %s", d.name(), stated.Name)
	}
	canonical, err := d.parse(text)
	return canonical, written.locate(err)
}
