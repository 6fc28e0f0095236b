package selector

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/record"
)

// maxTrigrams bounds the work of one probe. Leaving some of a long pattern's
// trigrams out only lets a few more candidates through.
const maxTrigrams = 16

// maxTrigramProbes bounds a whole plan, since each such probe is several queries.
const maxTrigramProbes = MaxAnyValues

// Probes returns index look-ups whose union holds every match; two of them can
// find the same record. If narrowed is false, only a scan will do. If it is true
// and there are no probes, nothing can match.
func (b *Bound) Probes(indexed func(record.Slot, record.IndexKind) bool) (probes []record.Probe, narrowed bool) {
	searches := 0
	return b.selector.plan(&b.selector.root, func(t *term) ([]record.Probe, bool) {
		binding := &b.bindings[t.index]
		if len(binding.values) == 0 && !t.operator.checksNull() {
			return nil, true
		}
		kind, ok := t.usableIndex(indexed)
		if !ok {
			return nil, false
		}
		if kind.OfTrigrams() {
			if searches += len(binding.values); searches > maxTrigramProbes {
				return nil, false
			}
		}
		return t.probes(kind, binding)
	})
}

// Probes returns the look-ups that a call will make, without their terms, or
// nil for a scan. A call still scans if it binds a pattern with no trigram.
func (s *Selector) Probes(indexed func(record.Slot, record.IndexKind) bool) []record.Probe {
	probes, _ := s.plan(&s.root, func(t *term) ([]record.Probe, bool) {
		kind, ok := t.usableIndex(indexed)
		if !ok {
			return nil, false
		}
		if _, narrowed := t.probes(kind, &t.literals); !narrowed {
			return nil, false
		}
		return []record.Probe{{Column: t.operand.slot, Kind: kind}}, true
	})
	return probes
}

// termPlanner gives the probes of one term, or false if it needs a scan.
type termPlanner func(*term) (probes []record.Probe, narrowed bool)

// plan combines the probes of terms: an OR needs those of every arm, and an AND
// those of any one.
func (s *Selector) plan(n *node, ofTerm termPlanner) (probes []record.Probe, narrowed bool) {
	switch {
	case n.term != nil:
		return ofTerm(n.term)
	case n.or:
		for i := range n.arms {
			arm, ok := s.plan(&n.arms[i], ofTerm)
			if !ok {
				return nil, false
			}
			probes = append(probes, arm...)
		}
		return uniteRanges(probes), true
	}
	plans := s.addPlans(nil, n, ofTerm)
	if len(plans) == 0 {
		return nil, false
	}
	return slices.MinFunc(plans, func(a, b []record.Probe) int { return cost(a) - cost(b) }), true
}

// addPlans adds the plans of an AND's arms, and of the ANDs within it. Each finds every match.
func (s *Selector) addPlans(plans [][]record.Probe, and *node, ofTerm termPlanner) [][]record.Probe {
	for i := range and.arms {
		if arm := &and.arms[i]; arm.term == nil && !arm.or {
			plans = s.addPlans(plans, arm, ofTerm)
		} else if plan, ok := s.plan(arm, ofTerm); ok && !s.intersectRanges(plans, plan) {
			plans = append(plans, plan)
		}
	}
	return plans
}

// cost ranks a plan by its least selective probe.
func cost(probes []record.Probe) int {
	const free, byID, byValue, byTrigrams, byRange, byOpenRange = 0, 1, 2, 3, 4, 5
	worst := free
	for _, probe := range probes {
		switch {
		case isOpen(probe):
			return byOpenRange
		case probe.Kind.OfRanges():
			worst = max(worst, byRange)
		case probe.Kind.OfTrigrams():
			worst = max(worst, byTrigrams)
		case probe.Column == record.SlotID:
			worst = max(worst, byID)
		default:
			worst = max(worst, byValue)
		}
	}
	return worst
}

// usableIndex picks the best index that can serve the term.
func (t *term) usableIndex(indexed func(record.Slot, record.IndexKind) bool) (record.IndexKind, bool) {
	slot := t.operand.slot
	byValue, byTrigrams := record.IndexKinds(t.caseless)
	if t.isLookup() && (slot == record.SlotID || indexed(slot, byValue)) {
		return byValue, true
	}
	if byRange, ranked := record.RangeKind(t.operand.stored); ranked && t.operand.isColumn() {
		return byRange, (t.operator == equal || t.operator.orders()) && indexed(slot, byRange)
	}
	searches := t.operator == equal || t.operator.takesPattern()
	return byTrigrams, searches && t.operand.keepsTrigrams() && indexed(slot, byTrigrams)
}

// isLookup reports whether the term asks for records that hold a given value.
func (t *term) isLookup() bool { return t.operator == equal && t.operand.isColumn() }

func (o *operand) keepsTrigrams() bool {
	return o.field == nil && o.isText() && !slices.ContainsFunc(o.calls, func(c call) bool { return !c.keepsTrigrams })
}

func (t *term) probes(kind record.IndexKind, b *binding) (probes []record.Probe, narrowed bool) {
	if kind.OfRanges() {
		return []record.Probe{{Column: t.operand.slot, Kind: kind, Ranges: t.ranges(kind, b.values)}}, true
	}
	if !kind.OfTrigrams() {
		return []record.Probe{{Column: t.operand.slot, Kind: kind, Terms: slices.Clone(b.compared())}}, true
	}
	for _, value := range b.compared() {
		var trigrams []string
		if t.operator.takesPattern() {
			for literal := range literalsOf(strings.ToLower(value)) {
				trigrams = addTrigrams(trigrams, literal)
			}
		} else {
			trigrams = addTrigrams(nil, strings.ToLower(value))
		}
		if len(trigrams) == 0 {
			return nil, false
		}
		probes = append(probes, record.Probe{Column: t.operand.slot, Kind: kind, Terms: trigrams})
	}
	return probes, true
}

// addTrigrams adds those of a folded text to a sorted set, and keeps the first
// maxTrigrams. Listing them all would take many times the size of the text.
func addTrigrams(set []string, folded string) []string {
	for rest := dropFirst(dropFirst(folded)); rest != ""; folded = dropFirst(folded) {
		rest = dropFirst(rest)
		trigram := folded[:len(folded)-len(rest)]
		if at, found := slices.BinarySearch(set, trigram); !found && at < maxTrigrams {
			set = slices.Insert(set[:min(len(set), maxTrigrams-1)], at, trigram)
		}
	}
	return set
}

// MaxRecords returns the most records that one call can match, if the clause
// alone sets a limit. unique says whether no two records share a value of a
// column; the id always is.
func (s *Selector) MaxRecords(unique func(record.Slot) bool) (n int, bounded bool) {
	return s.root.maxRecords(unique)
}

func (n *node) maxRecords(unique func(record.Slot) bool) (most int, bounded bool) {
	if n.term != nil {
		return n.term.maxRecords(unique)
	}
	for i := range n.arms {
		switch arm, ok := n.arms[i].maxRecords(unique); {
		case n.or && !ok:
			return 0, false
		case n.or:
			most, bounded = most+arm, true
		case ok && (!bounded || arm < most):
			most, bounded = arm, true
		}
	}
	return most, bounded
}

func (t *term) maxRecords(unique func(record.Slot) bool) (most int, bounded bool) {
	switch {
	case !t.isLookup() || t.operand.slot != record.SlotID && !unique(t.operand.slot):
		return 0, false
	case t.list:
		return MaxAnyValues, true
	default:
		return len(t.arguments), true
	}
}
