package policy

import (
	"context"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/ratelimit"
)

// Governed returns the resource of a pass's audit entry, and its rules as they
// are now. The resource is nil for any other entry, or if it has been deleted.
func Governed(snapshot *catalog.Snapshot, entry *audit.Entry) (catalog.Definition, *catalog.Rules) {
	if entry.Action != audit.Execute && entry.Action != audit.Page && entry.Action != audit.Resolve {
		return nil, nil
	}
	if path, found := snapshot.PathOf(catalog.Kind(entry.Kind), entry.ResourceID); found {
		return path, path.Governance()
	}
	if policy, found := catalog.Get[*catalog.Policy](snapshot, entry.ResourceID); found && entry.Kind == string(catalog.KindPolicy) {
		return policy, &catalog.Rules{Own: policy}
	}
	return nil, nil
}

// Usage returns where a subject stands under a resource's execution limit, and
// counts nothing. Without such a limit it is zero.
func (g *Gate) Usage(ctx context.Context, resource catalog.Definition, rules *catalog.Rules, subjectKey string) (ratelimit.Usage, error) {
	thresholds, usage := ThresholdSource(rules).Thresholds, make([]ratelimit.Usage, 1)
	if thresholds.MaxExecutions == 0 {
		return ratelimit.Usage{}, nil
	}
	_, err := g.counters.Take(ctx, executions(counterKey(resource, subjectKey), thresholds, 0), usage)
	return usage[0], countersUnavailable(err)
}

// Reset forgets a subject's calls to every resource.
func (g *Gate) Reset(ctx context.Context, snapshot *catalog.Snapshot, subjectKey string) error {
	keys := []ratelimit.Key{roomKey(true, subjectKey), roomKey(false, subjectKey)}
	for _, kind := range append(catalog.PathKinds(), catalog.KindPolicy) {
		for _, resource := range snapshot.OfKind(kind) {
			keys = append(keys, counterKey(resource, subjectKey), shadowKey(resource, subjectKey))
		}
	}
	for _, policy := range snapshot.OfKind(catalog.KindPolicy) {
		keys = append(keys, refusalsKey(policy, subjectKey))
	}
	return countersUnavailable(g.counters.Reset(ctx, keys))
}
