// Package explain tells how an accessor, a query or a mutator will run, without running it:
// by which indexes or on which source, under which policies, and within which thresholds.
package explain

import (
	"encoding/json"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/watch/exposure"
	"github.com/sluice-vault/sluice/policy"
)

// Request names an accessor or a mutator. A query is named as an accessor is.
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
	// Plan is id, index or scan, or for a query source.
	Plan           string             `json:"plan"`
	Source         string             `json:"source,omitempty"`
	Indexes        []indexUse         `json:"indexes"`
	Policies       []policyUse        `json:"policies"`
	Thresholds     catalog.Thresholds `json:"thresholds"`
	ThresholdsFrom policyUse          `json:"thresholds_from"`
	// Budgets names the guards that surely bound its records. Others may match a call too.
	Budgets []string `json:"budgets"`
	// Columns are those that an accessor or query gives.
	Columns []columnUse `json:"columns,omitempty"`
}

type columnUse struct {
	Name        string `json:"name"`
	Transformer string `json:"transformer"`
	TokenPolicy string `json:"token_access_policy,omitempty"`
}

// Setting is what an explanation depends on, beside the definitions.
type Setting struct {
	// Built reports whether an index is complete.
	Built func(record.Slot, record.IndexKind) bool
	// IgnoreGuards is set if budgets are not enforced.
	IgnoreGuards bool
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

// Of explains a request. It touches no source.
func Of(snapshot *catalog.Snapshot, in Request, setting Setting) (Explanation, error) {
	path, err := in.find(snapshot)
	if err != nil {
		return Explanation{}, err
	}
	e := ofRules(path, path.Governance())
	if !setting.IgnoreGuards {
		for _, budget := range exposure.Budgets(snapshot, path) {
			e.Budgets = slices.Compact(append(e.Budgets, budget.Guard))
		}
	}
	if reader, reads := path.(catalog.Reader); reads {
		e.Columns = columnsOf(reader)
	}
	switch path := path.(type) {
	case *catalog.Mutator:
		return e.withPlan(snapshot, path.Selection, in.SelectorValues, setting.Built)
	case *catalog.Accessor:
		indexed := func(column record.Slot, kind record.IndexKind) bool {
			return path.State == catalog.Live && setting.Built(column, kind)
		}
		return e.withPlan(snapshot, path.Selection, in.SelectorValues, indexed)
	case *catalog.Query:
		e.Plan, e.Source = "source", path.Source
	}
	return e, nil
}

func (in Request) find(snapshot *catalog.Snapshot) (catalog.Path, error) {
	mutator := catalog.Ref[*catalog.Mutator]{ID: in.MutatorID, Name: in.MutatorName}
	switch namesNoReader := in.AccessorID.IsNil() && in.AccessorName == ""; {
	case namesNoReader == mutator.IsZero():
		return nil, fault.Invalid.New("give one of accessor_id, accessor_name, mutator_id and mutator_name")
	case namesNoReader:
		return mutator.Find(snapshot)
	}
	return catalog.FindReader(snapshot, in.AccessorID, in.AccessorName)
}

func columnsOf(reader catalog.Reader) (columns []columnUse) {
	for _, treatment := range reader.Treatments() {
		column := columnUse{Name: treatment.Name, Transformer: treatment.Applies.Name}
		if treatment.Protects != nil {
			column.TokenPolicy = treatment.Protects.Name
		}
		columns = append(columns, column)
	}
	return columns
}

func ofRules(def catalog.Definition, rules *catalog.Rules) Explanation {
	use := func(p *catalog.Policy, role string) policyUse { return policyUse{p.ID, p.Name, p.Version, role} }
	baseline, own, source := use(rules.Baseline, "baseline"), use(rules.Own, "own"), policy.ThresholdSource(rules)
	e := Explanation{
		ID: def.Info().ID, Name: def.Info().Name, Kind: def.Kind(), Version: def.Info().Version,
		Policies: []policyUse{baseline}, Thresholds: source.Thresholds, ThresholdsFrom: baseline,
		Indexes: []indexUse{}, Budgets: []string{},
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
	for _, probe := range probes {
		column, _ := catalog.InSlot[*catalog.Column](snapshot, probe.Column)
		use := indexUse{column.Name, probe.Kind}
		if probe.Kind.OfRanges() {
			use.Kind = "range" // The column's type tells which.
		}
		if probe.Column != record.SlotID && !slices.Contains(e.Indexes, use) {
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
