package selector

import (
	"context"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// Row is one record, as much of it as the caller may see.
type Row interface {
	// Values returns a column's canonical values, and none if it is absent. The
	// slice need only be valid until the next call.
	Values(column record.Slot) []string
}

// Match reports whether the selector holds for a row. If the context ends, even
// within one value, it stops and returns the context's error.
func (b *Bound) Match(ctx context.Context, row Row) (bool, error) {
	matched := b.match(&meter{ctx: ctx}, &b.selector.root, row)
	if err := ctx.Err(); err != nil {
		return false, err
	}
	return matched, nil
}

func (b *Bound) match(m *meter, n *node, row Row) bool {
	if n.term != nil {
		return m.spend(workOfTerm) && n.term.match(m, &b.bindings[n.term.index], row)
	}
	// One true arm settles an OR, and one false arm an AND.
	for i := range n.arms {
		if b.match(m, &n.arms[i], row) == n.or {
			return n.or
		}
	}
	return !n.or
}

func (t *term) match(m *meter, b *binding, row Row) bool {
	stored := row.Values(t.operand.slot)
	if len(stored) == 0 || b.nullParameter {
		return t.operator == isNull
	}
	for _, value := range stored {
		if !m.spend(workOfStep + len(value)) {
			return false
		}
		left, present := t.operand.evaluate(m, value, b.parameters)
		if present && t.holds(m, left, b) || !present && t.operator == isNull {
			return true
		}
	}
	return false
}

func (o *operand) evaluate(m *meter, value string, parameters []string) (result string, present bool) {
	if o.field != nil {
		if value, present = o.field.ValueIn(value); !present {
			return "", false
		}
	}
	for i, c := range o.calls {
		if !m.spend(workOfStep + len(value)) {
			return "", false
		}
		value = c.apply(value, parameters[i])
	}
	return value, true
}

// holds tests a left side that is not null against all of the right side at
// once: the values are sorted, so only the extremes matter to an inequality.
func (t *term) holds(m *meter, left string, b *binding) bool {
	if len(b.values) == 0 {
		return t.operator == isNotNull
	}
	left, values := t.fold(left), b.compared()
	least, greatest := values[0], values[len(values)-1]
	switch t.operator {
	case equal:
		_, found := slices.BinarySearchFunc(values, left, t.domain.compare)
		return found
	case notEqual:
		return left != least || left != greatest
	case less:
		return t.domain.compare(left, greatest) < 0
	case lessOrEqual:
		return t.domain.compare(left, greatest) <= 0
	case greater:
		return t.domain.compare(left, least) > 0
	case greaterOrEqual:
		return t.domain.compare(left, least) >= 0
	default:
		for _, pattern := range values {
			if !m.spend(workOfStep) {
				break
			}
			if matchesPattern(m, pattern, left) {
				return true
			}
		}
		return false
	}
}

// fold removes letter case if the term ignores it.
func (t *term) fold(text string) string {
	switch {
	case t.caseless && t.operator.takesPattern():
		return datatype.Caseless(text)
	case t.caseless:
		return datatype.CaselessValue(text)
	case t.operator == ilike:
		return strings.ToLower(text) // As record.Fold does, and quicker for ASCII.
	}
	return text
}

// Sifter returns a function that drops the records which do not match, as a view
// shows them. It is safe for concurrent use, and keeps those that it cannot judge.
func (b *Bound) Sifter(ctx context.Context, view record.View) func([]*record.Record) []*record.Record {
	return func(users []*record.Record) []*record.Record {
		own := view.Unshared()
		return slices.DeleteFunc(users, func(user *record.Record) bool {
			own.Record = user
			matched, err := b.Match(ctx, own)
			return !matched && err == nil
		})
	}
}
