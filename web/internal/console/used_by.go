package console

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

// usersOfPolicy returns the definitions that name a policy, in any role.
func usersOfPolicy(v *visit, id ident.ID, allPolicies []*catalog.Policy) ([]catalog.Definition, error) {
	var (
		allAccessors []*catalog.Accessor
		allQueries   []*catalog.Query
		allMutators  []*catalog.Mutator
		allColumns   []*catalog.Column
	)
	err := cmp.Or(accessors.list(v, &allAccessors), queries.list(v, &allQueries), mutators.list(v, &allMutators), columns.list(v, &allColumns))
	return slices.Concat(
		those(allAccessors, func(a *catalog.Accessor) bool {
			return a.Policy.ID == id || a.TokenPolicy.ID == id ||
				slices.ContainsFunc(a.Columns, func(o catalog.Output) bool { return o.TokenPolicy.ID == id })
		}),
		those(allQueries, func(q *catalog.Query) bool {
			return q.Policy.ID == id || q.TokenPolicy.ID == id ||
				slices.ContainsFunc(q.Columns, func(o catalog.QueryOutput) bool { return o.TokenPolicy.ID == id })
		}),
		those(allMutators, func(m *catalog.Mutator) bool { return m.Policy.ID == id }),
		those(allColumns, func(c *catalog.Column) bool { return c.Policy.ID == id || c.TokenPolicy.ID == id }),
		composedOf(allPolicies, func(c catalog.Component) bool { return c.Policy.ID == id }),
	), err
}

// usersOfTransformer returns the definitions that name a transformer.
func usersOfTransformer(v *visit, id ident.ID) ([]catalog.Definition, error) {
	var (
		allAccessors []*catalog.Accessor
		allQueries   []*catalog.Query
		allMutators  []*catalog.Mutator
		allColumns   []*catalog.Column
	)
	err := cmp.Or(accessors.list(v, &allAccessors), queries.list(v, &allQueries), mutators.list(v, &allMutators), columns.list(v, &allColumns))
	return slices.Concat(
		those(allAccessors, func(a *catalog.Accessor) bool {
			return slices.ContainsFunc(a.Columns, func(o catalog.Output) bool { return o.Transformer.ID == id })
		}),
		those(allQueries, func(q *catalog.Query) bool {
			return slices.ContainsFunc(q.Columns, func(o catalog.QueryOutput) bool { return o.Transformer.ID == id })
		}),
		those(allMutators, func(m *catalog.Mutator) bool {
			return slices.ContainsFunc(m.Columns, func(in catalog.Input) bool { return in.Normalizer.ID == id })
		}),
		those(allColumns, func(c *catalog.Column) bool { return c.Transformer.ID == id }),
	), err
}

// composedOf returns the policies that have such a component.
func composedOf(all []*catalog.Policy, matches func(catalog.Component) bool) []catalog.Definition {
	return those(all, func(p *catalog.Policy) bool { return slices.ContainsFunc(p.Components, matches) })
}

func those[T catalog.Definition](all []T, matches func(T) bool) (found []catalog.Definition) {
	for _, def := range all {
		if matches(def) {
			found = append(found, def)
		}
	}
	return found
}

// ownPolicy returns the top-level policy of an accessor, query or mutator.
func ownPolicy(def catalog.Definition) ident.ID {
	switch def := def.(type) {
	case *catalog.Accessor:
		return def.Policy.ID
	case *catalog.Query:
		return def.Policy.ID
	case *catalog.Mutator:
		return def.Policy.ID
	default:
		return ident.Nil
	}
}
