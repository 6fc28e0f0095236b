package mutator

import (
	"context"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// writes is false of an edit that keeps the values and their consents. Some SDKs send one for every column.
func (e edit) writes() bool {
	if e.partial {
		return e.remove.current || len(e.add.values)+len(e.remove.values) > 0 || e.add.current && len(e.grant) > 0
	}
	return !e.set.current || len(e.grant)+len(e.revoke) > 0
}

// accessBy names, for the audit log, the columns that some edits write.
func accessBy(edits []edit) audit.Access {
	names := make([]string, 0, 16)
	for _, e := range edits {
		if e.writes() {
			names = append(names, e.column.Name)
		}
	}
	return audit.Access{Target: audit.User, Changed: audit.ColumnsNamed(names...)}
}

// describe tells the call's entry that all its records get these edits.
func describe(ctx context.Context, edits []edit) {
	audit.From(ctx).Describe(audit.Accesses{Usual: accessBy(edits)})
}

// describeDirect is for a direct update, whose reply shows the whole user.
func describeDirect(ctx context.Context, snapshot *catalog.Snapshot, after *record.Record, edits []edit) {
	access := accessBy(edits)
	access.Shown = snapshot.ColumnsHeld(after)
	audit.From(ctx).Describe(audit.Accesses{Usual: access})
}

// describeRows is for an import, whose rows each write their own columns.
func describeRows(ctx context.Context, verdicts []verdict) {
	var accesses audit.Accesses
	for _, v := range verdicts {
		if v.change.After != nil {
			accesses.Set(v.change.After.ID, v.access)
		}
	}
	audit.From(ctx).Describe(accesses)
}
