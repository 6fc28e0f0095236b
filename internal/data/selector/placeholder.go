package selector

import (
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// Role is what a placeholder's value does in its term.
type Role uint8

// The roles. The comparisons say how the column stands to the value, and the last two are parameters of functions.
const (
	Equals Role = iota
	Differs
	Below
	AtMost
	Above
	AtLeast
	Pattern
	CaselessPattern
	Unit
	Divisor
)

var roles = map[operator]Role{
	equal: Equals, notEqual: Differs, less: Below, lessOrEqual: AtMost, greater: Above, greaterOrEqual: AtLeast,
	like: Pattern, ilike: CaselessPattern,
}

// Placeholder describes one ? of a clause.
type Placeholder struct {
	// Slot is the column of its term, and Field the key of a composite's field, or "".
	Slot  record.Slot
	Field string
	// Functions are those that the column passes through before the value is used, innermost first.
	Functions []Function
	Role      Role
	// Type is that of its value. Fractional widens an integer to any number.
	Type       *datatype.Type
	Fractional bool
	// List marks ANY(?), which takes an array of such values.
	List bool
}

// Function is one use of a function. Parameter is its unit or divisor, if the clause spells that out.
type Function struct{ Name, Parameter string }

// Placeholders describes each ?, in the order of the values that Bind takes.
func (s *Selector) Placeholders() []Placeholder {
	all := make([]Placeholder, s.placeholders)
	for _, t := range s.terms {
		shared := Placeholder{Slot: t.operand.slot}
		if t.operand.field != nil {
			shared.Field = t.operand.field.Key
		}
		describe := func(a argument, role Role, d domain, list bool) {
			if a.placeholder != 0 {
				p := shared
				p.Role, p.Type, p.Fractional, p.List = role, d.Type, d.fractional, list
				all[a.placeholder-1] = p
			}
		}
		for _, c := range t.operand.calls {
			if c.unit != nil {
				describe(c.parameter, Unit, *c.unit, false)
			} else if c.divisor != nil {
				describe(c.parameter, Divisor, *c.divisor, false)
			}
			shared.Functions = append(shared.Functions, Function{c.name(), c.parameter.literal})
		}
		for _, a := range t.arguments {
			describe(a, roles[t.operator], t.domain, t.list)
		}
	}
	return all
}

func (f *function) name() string {
	for name, known := range functions {
		if known == f {
			return name
		}
	}
	return ""
}
