package console

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

// usersOf returns the accessors, queries, mutators and columns that name a policy or a transformer, in any role.
func usersOf(v *visit, used catalog.Definition) ([]catalog.Definition, error) {
	var (
		allAccessors []*catalog.Accessor
		allQueries   []*catalog.Query
		allMutators  []*catalog.Mutator
		allColumns   []*catalog.Column
	)
	err := cmp.Or(accessors.list(v, &allAccessors), queries.list(v, &allQueries), mutators.list(v, &allMutators), columns.list(v, &allColumns))
	names := func(transformer ident.ID, policies ...ident.ID) bool {
		if used.Kind() == catalog.KindTransformer {
			return transformer == used.Info().ID
		}
		return slices.Contains(policies, used.Info().ID)
	}
	return slices.Concat(
		those(allAccessors, func(a *catalog.Accessor) bool {
			return names(ident.Nil, a.Policy.ID, a.TokenPolicy.ID) ||
				slices.ContainsFunc(a.Columns, func(o catalog.Output) bool { return names(o.Transformer.ID, o.TokenPolicy.ID) })
		}),
		those(allQueries, func(q *catalog.Query) bool {
			return names(ident.Nil, q.Policy.ID, q.TokenPolicy.ID) ||
				slices.ContainsFunc(q.Columns, func(o catalog.QueryOutput) bool { return names(o.Transformer.ID, o.TokenPolicy.ID) })
		}),
		those(allMutators, func(m *catalog.Mutator) bool {
			return names(ident.Nil, m.Policy.ID) || slices.ContainsFunc(m.Columns, func(in catalog.Input) bool { return names(in.Normalizer.ID) })
		}),
		those(allColumns, func(c *catalog.Column) bool { return names(c.Transformer.ID, c.Policy.ID, c.TokenPolicy.ID) }),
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
