package guardfile

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

// termKind is the type of a term, in the words of a message.
type termKind string

const (
	text    termKind = "text"
	integer termKind = "a whole number"
	boolean termKind = "true or false"
	// A variable's type shows only in how it is used.
	untyped termKind = "a variable"
	// An object, such as context.Request, is a step on the way to a value.
	object termKind = "an object"
	list   termKind = "a list"
	// anyKind is what set-variable asks of its value.
	anyKind termKind = "any value"
)

// term is a piece of C# in CEL, in two readings. As a value, a missing header
// is "" and an address is exact. As part of a key, a missing header fails, so
// that its callers share no count, and an IPv6 address is its network.
type term struct {
	kind       termKind
	value, key cel
	// origin is the C# name of an object, or of the map that gave a value.
	origin string
	// standsFor is the C# name of a value that Sluice lacks, such as a subscription's
	// key. The term tells the same callers apart with a different text, so it can
	// be part of a key, but cannot be tested or cut.
	standsFor string
	// sole is the only item of a list such as a header's values. Such a list has no CEL of its own.
	sole *term
}

func standIn(t term, name string) term {
	t.standsFor = name
	return t
}

// cel is source text that knows whether it needs brackets.
type cel struct {
	source     string
	precedence precedence
}

type precedence int

const (
	conditional precedence = iota
	disjunction
	conjunction
	relation
	sum
	product
	prefixed
	atomic
)

func precedenceOf(operator string) precedence {
	switch operator {
	case "||":
		return disjunction
	case "&&":
		return conjunction
	case "+", "-":
		return sum
	case "*", "/", "%":
		return product
	default:
		return relation
	}
}

func (c cel) within(outer precedence) string {
	if c.precedence < outer {
		return "(" + c.source + ")"
	}
	return c.source
}

func atom(kind termKind, source string) term { return twofold(kind, source, source) }

func twofold(kind termKind, value, key string) term {
	return term{kind: kind, value: cel{value, atomic}, key: cel{key, atomic}}
}

func truth(holds bool) term { return atom(boolean, strconv.FormatBool(holds)) }

// literal is the only way for a file's text into CEL. Go's escapes are CEL's.
func literal(content string) term { return atom(text, strconv.Quote(content)) }

// content returns the text of a literal.
func (t term) content() (_ string, isLiteral bool) {
	content, err := strconv.Unquote(t.value.source)
	return content, err == nil
}

func (t term) size() int { return max(len(t.value.source), len(t.key.source)) }

// compose calls build once for the value and once for the key. A boolean has
// only the first reading, so that a key can test for a missing header.
func compose(kind termKind, build func(read func(term) cel) cel) term {
	made := term{kind: kind}
	made.value = build(func(t term) cel {
		made.standsFor = cmp.Or(made.standsFor, t.standsFor)
		return t.value
	})
	if made.key = made.value; kind != boolean {
		made.key = build(func(t term) cel { return t.key })
	}
	return made
}

func infix(kind termKind, left term, operator string, right term) term {
	own := precedenceOf(operator)
	return compose(kind, func(read func(term) cel) cel {
		return cel{read(left).within(own) + " " + operator + " " + read(right).within(own+1), own}
	})
}

func prefix(operator string, operand term) term {
	return compose(operand.kind, func(read func(term) cel) cel {
		return cel{operator + read(operand).within(atomic), prefixed}
	})
}

func not(condition term) term {
	if condition == truth(true) || condition == truth(false) {
		return truth(condition == truth(false))
	}
	return prefix("!", condition)
}

func both(first, second term) term {
	switch truth(true) {
	case first:
		return second
	case second:
		return first
	default:
		return infix(boolean, first, "&&", second)
	}
}

// either is `condition ? then : otherwise`. It drops a condition that decides nothing,
// so that a key that is always the address can become the scope ip.
func either(condition, then, otherwise term) term {
	switch {
	case condition == truth(true), then == otherwise:
		return then
	case condition == truth(false):
		return otherwise
	case then == truth(true) && otherwise == truth(false):
		return condition
	}
	return compose(then.kind, func(read func(term) cel) cel {
		return cel{fmt.Sprintf("%s ? %s : %s",
			condition.value.within(disjunction), read(then).within(disjunction), read(otherwise).source), conditional}
	})
}

func function(kind termKind, name string, argument term) term {
	return compose(kind, func(read func(term) cel) cel { return cel{name + "(" + read(argument).source + ")", atomic} })
}

func method(kind termKind, receiver term, name string, arguments ...term) term {
	return compose(kind, func(read func(term) cel) cel {
		return cel{read(receiver).within(atomic) + "." + name + "(" + commaSeparated(arguments, read) + ")", atomic}
	})
}

func commaSeparated(terms []term, read func(term) cel) string {
	sources := make([]string, len(terms))
	for i, t := range terms {
		sources[i] = read(t).source
	}
	return strings.Join(sources, ", ")
}
