package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/watch/insight"
)

// A component's select holds both kinds, told apart by a prefix.
const (
	templatePrefix = "template:"
	policyPrefix   = "policy:"
)

func policySection() section[*catalog.Policy, *policyPage] {
	return section[*catalog.Policy, *policyPage]{
		collection: policies, name: "policies", apply: applyPolicy, furnish: furnishPolicy,
		labels: labels{
			{"thresholds.max_executions", "calls", "Most calls"},
			{"thresholds.max_execution_duration_seconds", "window", "In seconds"},
			{"thresholds.max_results_per_execution", "records", "Records a call"},
			{"shadow_thresholds.max_executions", "shadow_calls", "Most calls, in shadow"},
			{"shadow_thresholds.max_execution_duration_seconds", "shadow_window", "In seconds, in shadow"},
			{"shadow_thresholds.max_results_per_execution", "shadow_records", "Records a call, in shadow"},
			{"lockout.after_refusals", "after_refusals", "After refusals"},
			{"lockout.within_seconds", "within_seconds", "Within seconds"},
			{"lockout.suspend_seconds", "suspend_seconds", "Suspend for seconds"},
			{"policy_type", "policy_type", "Allow a record when"},
			{"components", "", "Composition"},
			{"components.template", "component", "Template or policy"},
			{"components.policy", "component", "Template or policy"},
			{"components.template_parameters", "parameters", "Parameters, as JSON"},
		},
		blank: func() *catalog.Policy {
			return &catalog.Policy{Type: catalog.And, Components: make([]catalog.Component, 1)}
		},
	}
}

func applyPolicy(f *form, p *catalog.Policy) {
	p.Type = catalog.PolicyType(f.text("policy_type"))
	p.Components = rows(f, "component", readComponent)
	p.Thresholds, p.ShadowThresholds.Thresholds = readThresholds(f, ""), readThresholds(f, "shadow_")
	lockout := catalog.LockoutRule{
		AfterRefusals: f.number("after_refusals"), WithinSeconds: f.number("within_seconds"), SuspendSeconds: f.number("suspend_seconds"),
	}
	// To empty the count turns a saved lockout off. If none is saved, times without a count are a mistake.
	if lockout.AfterRefusals == 0 && p.Lockout == (catalog.LockoutRule{}) && lockout != p.Lockout {
		f.reject("after_refusals", "is required for a lockout")
	}
	p.Lockout = lockout
}

// wholePolicy spells out an empty lockout, since an update that leaves it out keeps the old one.
type wholePolicy struct {
	*catalog.Policy
	Lockout catalog.LockoutRule `json:"lockout"`
}

func readComponent(row *form) (c catalog.Component) {
	if id, found := strings.CutPrefix(row.text("component"), templatePrefix); found {
		c.Template.ID, _ = ident.Parse(id)
	} else {
		c.Policy.ID, _ = ident.Parse(strings.TrimPrefix(id, policyPrefix))
	}
	c.Parameters = row.text("parameters")
	return c
}

func readThresholds(f *form, prefix string) catalog.Thresholds {
	return catalog.Thresholds{
		MaxExecutions: f.number(prefix + "calls"), WindowSeconds: f.number(prefix + "window"), AnnounceExecutions: f.checked(prefix + "announce_calls"),
		MaxResults: f.number(prefix + "records"), AnnounceResults: f.checked(prefix + "announce_records"),
	}
}

type policyPage struct {
	editor[*catalog.Policy]
	Templates []*catalog.Template
	Policies  []*catalog.Policy
	Tree      branch
	UsedBy    []catalog.Definition
	Observed  []insight.Observed
	// Unobserved is why real use could not be read.
	Unobserved error
}

func furnishPolicy(v *visit, e editor[*catalog.Policy]) (page *policyPage, err error) {
	page = &policyPage{editor: e}
	if err := cmp.Or(templates.list(v, &page.Templates), policies.list(v, &page.Policies)); err != nil || e.New() {
		return page, err
	}
	page.Tree = page.grow(e.Saved)
	if page.UsedBy, err = usersOf(v, e.Saved); err != nil {
		return page, err
	}
	page.UsedBy = append(page.UsedBy, composedOf(page.Policies, func(c catalog.Component) bool { return c.Policy.ID == e.Saved.ID })...)
	if !e.Saved.IsSystem {
		page.Unobserved = page.observe(v)
	}
	return page, nil
}

// observe keeps the resources that the policy's thresholds bind, or would once it had some.
func (p *policyPage) observe(v *visit) error {
	var report insight.Report
	err := v.get("/admin/observed", &report)
	p.Observed = slices.DeleteFunc(report.Data, func(o insight.Observed) bool {
		return o.Policy.ID != p.Saved.ID && !slices.ContainsFunc(p.UsedBy, func(user catalog.Definition) bool {
			return user.Info().ID == o.ID && ownPolicy(user) == p.Saved.ID
		})
	})
	return err
}

// suggestion is one set of thresholds for all the resources that were observed.
type suggestion struct {
	catalog.Thresholds
	// Warning is set if it is looser than a limit in force.
	Warning string
}

// Suggested leaves room for every resource, since one set of thresholds binds them
// all. It is nil if every subject was left out.
func (p *policyPage) Suggested() *suggestion {
	var s suggestion
	for _, o := range p.Observed {
		if o.Subjects > o.LeftOut {
			s.MaxExecutions, s.MaxResults = max(s.MaxExecutions, o.Suggested.MaxExecutions), max(s.MaxResults, o.Suggested.MaxResults)
			s.WindowSeconds = min(cmp.Or(s.WindowSeconds, o.WindowSeconds), o.WindowSeconds)
		}
	}
	if !s.Limits() {
		return nil
	}
	for _, o := range p.Observed {
		s.Warning = cmp.Or(s.Warning, insight.Loosening(s.Thresholds, o.InForce))
	}
	return &s
}

// Baseline reports whether the policy is part of every accessor's, or every mutator's.
func (p *policyPage) Baseline() bool {
	return p.Saved.ID == catalog.AccessorBaselineID || p.Saved.ID == catalog.MutatorBaselineID
}

// thresholdFields is one of a policy's two sets of thresholds, and the prefix of its fields' names.
type thresholdFields struct {
	catalog.Thresholds
	Prefix string
}

func (p *policyPage) Real() thresholdFields { return thresholdFields{p.Def.Thresholds, ""} }

func (p *policyPage) Shadow() thresholdFields {
	return thresholdFields{p.Def.ShadowThresholds.Thresholds, "shadow_"}
}

// Rows returns the components for the form.
func (p *policyPage) Rows() rowSet[catalog.Component, *policyPage] {
	return newRowSet(p.Def.Components, p)
}

// branch is a policy with all that it is made of, or a template at the end of one.
type branch struct {
	catalog.Component
	Type     catalog.PolicyType
	Branches []branch
}

// grow expands a policy. The API refuses cycles, but the policy and the list were
// read a moment apart, so a policy that is already on the way down ends the branch.
func (p *policyPage) grow(policy *catalog.Policy, above ...ident.ID) branch {
	tree := branch{Component: catalog.Component{Policy: catalog.RefTo(policy)}, Type: policy.Type}
	above = append(slices.Clip(above), policy.ID)
	for _, component := range policy.Components {
		at := slices.IndexFunc(p.Policies, func(inner *catalog.Policy) bool { return inner.ID == component.Policy.ID })
		if at < 0 || slices.Contains(above, component.Policy.ID) {
			tree.Branches = append(tree.Branches, branch{Component: component})
		} else {
			tree.Branches = append(tree.Branches, p.grow(p.Policies[at], above...))
		}
	}
	return tree
}
