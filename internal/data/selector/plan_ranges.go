package selector

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/data/record"
)

// ranges returns the ranks of the values for which a comparison holds.
func (t *term) ranges(kind record.IndexKind, values []string) record.Ranges {
	if len(values) == 0 {
		return nil
	}
	switch t.operator {
	case less, lessOrEqual:
		high, exact := kind.Rank(values[len(values)-1])
		if t.operator == less && exact {
			if high == 0 {
				return nil
			}
			high--
		}
		return record.Ranges{{High: high}}
	case greater, greaterOrEqual:
		low, exact := kind.Rank(values[0])
		if t.operator == greater || !exact {
			if low == record.MaxRank {
				return nil
			}
			low++
		}
		return record.Ranges{{Low: low, High: record.MaxRank}}
	default:
		var points []record.Range
		for _, value := range values {
			if rank, exact := kind.Rank(value); exact {
				points = append(points, record.Range{Low: rank, High: rank})
			}
		}
		return record.UnionOf(points)
	}
}

// isOpen reports whether a probe has a range with only one bound, which is likely to find many records.
func isOpen(probe record.Probe) bool {
	return slices.ContainsFunc(probe.Ranges, func(r record.Range) bool { return r.Low == 0 || r.High == record.MaxRank })
}

// uniteRanges leaves the probes of an OR with one range probe for each column.
func uniteRanges(probes []record.Probe) (united []record.Probe) {
	rangeOf := map[record.Slot]int{}
	for _, probe := range probes {
		if probe.Kind.OfRanges() {
			if at, found := rangeOf[probe.Column]; found {
				united[at].Ranges = append(united[at].Ranges, probe.Ranges...)
				continue
			}
			rangeOf[probe.Column] = len(united)
		}
		united = append(united, probe)
	}
	for _, at := range rangeOf {
		united[at].Ranges = record.UnionOf(united[at].Ranges)
	}
	return united
}

// intersectRanges narrows one of an AND's plans by another, if both are a range of
// one column. It leaves an array alone, since a different value may meet each bound.
func (s *Selector) intersectRanges(plans [][]record.Probe, other []record.Probe) (done bool) {
	if len(other) != 1 || !other[0].Kind.OfRanges() || s.isArray(other[0].Column) {
		return false
	}
	for _, plan := range plans {
		if len(plan) == 1 && plan[0].Column == other[0].Column && plan[0].Kind == other[0].Kind {
			plan[0].Ranges = plan[0].Ranges.Intersect(other[0].Ranges)
			return true
		}
	}
	return false
}

func (s *Selector) isArray(column record.Slot) bool {
	return slices.ContainsFunc(s.terms, func(t *term) bool { return t.operand.slot == column && t.operand.array })
}

// Requires reports whether every match has a value in a column.
func (s *Selector) Requires(column record.Slot) bool { return s.root.requires(column) }

func (n *node) requires(column record.Slot) bool {
	if n.term != nil {
		return n.term.operand.slot == column && n.term.operator != isNull
	}
	for i := range n.arms {
		if n.arms[i].requires(column) != n.or {
			return !n.or
		}
	}
	return n.or
}
