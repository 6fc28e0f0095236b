// Package explain tells how an accessor or a mutator will run, without running it:
// by which indexes, under which policies, and within which thresholds.
package explain

import (
	"encoding/json"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
)

// Request names an accessor or a mutator.
type Request struct {
	AccessorID   ident.ID `json:"accessor_id"`
	AccessorName string   `json:"accessor_name"`
	MutatorID    ident.ID `json:"mutator_id"`
	MutatorName  string   `json:"mutator_name"`
	// SelectorValues are optional. They matter to LIKE, where a short pattern cannot use an index.
	SelectorValues []json.RawMessage `json:"selector_values"`
}

// Explanation is how it will run.
type Explanation struct {
	ID      ident.ID     `json:"id"`
	Name    string       `json:"name"`
	Kind    catalog.Kind `json:"kind"`
	Version int          `json:"version"`
	// Plan is id, index or scan.
	Plan           string             `json:"plan"`
	Indexes        []indexUse         `json:"indexes"`
	Policies       []policyUse        `json:"policies"`
	Thresholds     catalog.Thresholds `json:"thresholds"`
	ThresholdsFrom policyUse          `json:"thresholds_from"`
}

type indexUse struct {
	Column string           `json:"column"`
	Kind   record.IndexKind `json:"kind"`
}

type policyUse struct {
	ID      ident.ID `json:"id"`
	Name    string   `json:"name"`
	Version int      `json:"version"`
	// Role is baseline, column or own.
	Role string `json:"role"`
}

// Of explains a request, given which indexes are complete.
func Of(snapshot *catalog.Snapshot, in Request, built func(record.Slot, record.IndexKind) bool) (Explanation, error) {
	accessorRef := catalog.Ref[*catalog.Accessor]{ID: in.AccessorID, Name: in.AccessorName}
	mutatorRef := catalog.Ref[*catalog.Mutator]{ID: in.MutatorID, Name: in.MutatorName}
	if accessorRef.IsZero() == mutatorRef.IsZero() {
		return Explanation{}, fault.Invalid.New("give one of accessor_id, accessor_name, mutator_id and mutator_name")
	}
	if accessorRef.IsZero() {
		mutator, err := mutatorRef.Find(snapshot)
		if err != nil {
			return Explanation{}, err
		}
		return ofRules(mutator, &mutator.Rules).withPlan(snapshot, mutator.Selection, in.SelectorValues, built)
	}
	accessor, err := accessorRef.Find(snapshot)
	if err != nil {
		return Explanation{}, err
	}
	indexed := func(column record.Slot, kind record.IndexKind) bool {
		return accessor.State == catalog.Live && built(column, kind)
	}
	return ofRules(accessor, &accessor.Rules).withPlan(snapshot, accessor.Selection, in.SelectorValues, indexed)
}

func ofRules(def catalog.Definition, rules *catalog.Rules) Explanation {
	use := func(p *catalog.Policy, role string) policyUse { return policyUse{p.ID, p.Name, p.Version, role} }
	baseline, own, source := use(rules.Baseline, "baseline"), use(rules.Own, "own"), policy.ThresholdSource(rules)
	e := Explanation{
		ID: def.Info().ID, Name: def.Info().Name, Kind: def.Kind(), Version: def.Info().Version,
		Policies: []policyUse{baseline}, Thresholds: source.Thresholds, ThresholdsFrom: baseline,
	}
	for _, columnPolicy := range rules.Columns {
		e.Policies = append(e.Policies, use(columnPolicy, "column"))
	}
	if e.Policies = append(e.Policies, own); source == rules.Own {
		e.ThresholdsFrom = own
	}
	return e
}

func (e Explanation) withPlan(
	snapshot *catalog.Snapshot, selection catalog.Selection, values []json.RawMessage, indexed func(record.Slot, record.IndexKind) bool,
) (Explanation, error) {
	probes := selection.Probes(indexed)
	narrowed := probes != nil
	if len(values) > 0 {
		bound, err := selection.Bind(values)
		if err != nil {
			return e, fault.In(err, "selector_values")
		}
		probes, narrowed = bound.Probes(indexed)
	}
	e.Indexes = []indexUse{}
	for _, probe := range probes {
		column, _ := catalog.InSlot[*catalog.Column](snapshot, probe.Column)
		if use := (indexUse{column.Name, probe.Kind}); probe.Column != record.SlotID && !slices.Contains(e.Indexes, use) {
			e.Indexes = append(e.Indexes, use)
		}
	}
	switch {
	case !narrowed:
		e.Plan = "scan"
	case len(e.Indexes) == 0:
		e.Plan = "id"
	default:
		e.Plan = "index"
	}
	return e, nil
}
