package manifest

import (
	"context"
	"errors"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/source"
)

// askSources puts each new or changed query to its source. The others are left
// alone, so that a source that is down blocks no other change.
func (p *plan) askSources(ctx context.Context, sources source.Set) (problems Problems, _ error) {
	down := map[string]error{} // Each is waited for only once.
	for _, paired := range p.changed {
		query, isQuery := paired.def.(*catalog.Query)
		if !isQuery {
			continue
		}
		err := down[query.Source]
		if err == nil {
			err = query.CheckAgainst(ctx, sources)
		}
		shown, isFault := errors.AsType[*fault.Error](err)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err == nil:
			continue
		case !isFault:
			return nil, err
		case shown.Kind == fault.Unavailable:
			down[query.Source] = err
		}
		messages := fault.Each(err)
		if len(messages) == 0 {
			messages = []string{shown.Message}
		}
		for _, message := range messages {
			problems = append(problems, paired.problems(errors.New(message))...)
		}
	}
	return problems, nil
}

// seesSourceRows reports whether the subject of a test is a query, or a policy that one runs.
func seesSourceRows(snapshot *catalog.Snapshot, subject catalog.Definition) bool {
	seen := map[*catalog.Policy]bool{nil: true} // A component that is a template has no policy.
	var leadsToSubject func(*catalog.Policy) bool
	leadsToSubject = func(policy *catalog.Policy) bool {
		if seen[policy] {
			return false
		}
		seen[policy] = true
		return policy == subject || slices.ContainsFunc(policy.Components, func(part catalog.Component) bool { return leadsToSubject(part.Policy.To) })
	}
	return slices.ContainsFunc(catalog.All[*catalog.Query](snapshot), func(query *catalog.Query) bool {
		return query == subject || slices.ContainsFunc(slices.Collect(query.Rules.Policies), leadsToSubject)
	})
}
