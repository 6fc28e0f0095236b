package selector

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// The limits of a selector.
const (
	// MaxBytes is the size of the longest clause, and of the longest LIKE pattern.
	MaxBytes = 16 << 10
	// MaxDepth is how deep parentheses can nest, counting those of functions.
	MaxDepth = 64
	// MaxAnyValues is how many values one ANY can take.
	MaxAnyValues = 10_000
)

// Column is what a {name} in a clause refers to.
type Column struct {
	Slot  record.Slot
	Type  *datatype.Type
	Array bool
	// IgnoreCase makes equality and patterns compare by datatype.Caseless.
	IgnoreCase bool
}

// Selector is a checked clause. It is immutable, and safe for concurrent use.
type Selector struct {
	root         node
	terms        []*term
	placeholders int
}

// Slots returns the distinct columns that the selector reads, in the order of
// their first use.
func (s *Selector) Slots() []record.Slot {
	var slots []record.Slot
	for _, t := range s.terms {
		if !slices.Contains(slots, t.operand.slot) {
			slots = append(slots, t.operand.slot)
		}
	}
	return slots
}

// node is a term, or else the AND or OR of its arms. The zero node is an AND of
// nothing, which is ALL.
type node struct {
	term *term
	or   bool
	arms []node
}

// term is one comparison or null check.
type term struct {
	// index is the term's place in Selector.terms and Bound.bindings.
	index    int
	operand  operand
	operator operator
	// The right side is what the arguments give, read in the domain; the term
	// holds if it holds for any of those values.
	arguments []argument
	domain    domain
	// list marks ANY(?), whose one argument is an array.
	list bool
	// caseless compares what datatype.Caseless makes of both sides.
	caseless bool
	// literals is the term bound with every placeholder null. For a constant
	// term, which has no placeholder, that serves every call.
	literals binding
	constant bool
}

// operand is a term's left side: a column, perhaps one field of it, passed
// through any number of functions.
type operand struct {
	slot  record.Slot
	array bool
	field *datatype.Field
	// calls run in order, so the innermost is first.
	calls []call
	// result is the type of the whole operand.
	result domain
	// stored is the type of the column or field.
	stored *datatype.Type
	// ignoresCase is set for such a column, until a function does more than change its case.
	ignoresCase bool
}

func (o *operand) isColumn() bool { return o.field == nil && len(o.calls) == 0 }

// isText reports whether text functions and LIKE apply. They do to a field of
// any type, since in PostgreSQL ->> gives text.
func (o *operand) isText() bool {
	return o.result.Kind == datatype.Text || o.field != nil && len(o.calls) == 0
}

// argument is a literal or a placeholder.
type argument struct {
	// placeholder counts from 1, and is 0 for a literal.
	placeholder int
	// literal is canonical text.
	literal string
}

type operator uint8

const (
	equal operator = iota
	notEqual
	less
	lessOrEqual
	greater
	greaterOrEqual
	like
	ilike
	isNull
	isNotNull
)

func (o operator) orders() bool       { return less <= o && o <= greaterOrEqual }
func (o operator) takesPattern() bool { return o == like || o == ilike }
func (o operator) checksNull() bool   { return o == isNull || o == isNotNull }
