package web

import (
	"encoding/json"
	"slices"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
)

type explainRequest struct {
	AccessorID   ident.ID `json:"accessor_id"`
	AccessorName string   `json:"accessor_name"`
	MutatorID    ident.ID `json:"mutator_id"`
	MutatorName  string   `json:"mutator_name"`
	// SelectorValues are optional. They matter to LIKE, where a short pattern cannot use an index.
	SelectorValues []json.RawMessage `json:"selector_values"`
}

type explanation struct {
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

func (s *server) explainRoutes() []route {
	return []route{on("POST /admin/explain", auth.Admin, "Tell how an accessor or mutator will run", s.explain)}
}

func (s *server) explain(r *request, in explainRequest) (explanation, error) {
	accessorRef := catalog.Ref[*catalog.Accessor]{ID: in.AccessorID, Name: in.AccessorName}
	mutatorRef := catalog.Ref[*catalog.Mutator]{ID: in.MutatorID, Name: in.MutatorName}
	if accessorRef.IsZero() == mutatorRef.IsZero() {
		return explanation{}, fault.Invalid.New("give one of accessor_id, accessor_name, mutator_id and mutator_name")
	}
	if accessorRef.IsZero() {
		mutator, err := mutatorRef.Find(r.catalog)
		if err != nil {
			return explanation{}, err
		}
		return explainRules(mutator, &mutator.Rules).withPlan(r.catalog, mutator.Selection, in.SelectorValues, s.Store.Indexed)
	}
	accessor, err := accessorRef.Find(r.catalog)
	if err != nil {
		return explanation{}, err
	}
	indexed := func(column record.Slot, kind record.IndexKind) bool {
		return accessor.State == catalog.Live && s.Store.Indexed(column, kind)
	}
	return explainRules(accessor, &accessor.Rules).withPlan(r.catalog, accessor.Selection, in.SelectorValues, indexed)
}

func explainRules(def catalog.Definition, rules *catalog.Rules) explanation {
	use := func(p *catalog.Policy, role string) policyUse { return policyUse{p.ID, p.Name, p.Version, role} }
	baseline, own, source := use(rules.Baseline, "baseline"), use(rules.Own, "own"), policy.ThresholdSource(rules)
	e := explanation{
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

func (e explanation) withPlan(
	snapshot *catalog.Snapshot, selection catalog.Selection, values []json.RawMessage, indexed func(record.Slot, record.IndexKind) bool,
) (explanation, error) {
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
