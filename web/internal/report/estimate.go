package report

import (
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/record"
)

const estimatedWarning = "some entries do not tell their columns, which are then estimated from today's definitions: " +
	"more may be listed than were reached, under their present names, and a column that has since been deleted may be missing"

// reach is what calls did with a record, as far as is known.
type reach struct {
	audit.Access
	estimated bool
}

func (r reach) with(other reach) reach {
	return reach{r.With(other.Access), r.estimated || other.estimated}
}

// estimator fills in what entries leave out, above all those of the first release. In doubt it reports more.
type estimator struct {
	snapshot *catalog.Snapshot
	every    audit.Columns
	// versions holds the definitions that entries name, and nil for one that is gone.
	versions map[audit.Resource]catalog.Definition
}

func newEstimator(snapshot *catalog.Snapshot) *estimator {
	return &estimator{snapshot, snapshot.EveryColumn(), map[audit.Resource]catalog.Definition{}}
}

// of completes what an entry says of one of its records.
func (e *estimator) of(entry *audit.Entry, access audit.Access) reach {
	switch access.Target {
	case audit.Unrecorded:
		return e.ofOldEntry(entry)
	case audit.UserByToken:
		return e.ofToken(0)
	default:
		return reach{Access: access}
	}
}

// ofToken is what resolving a token showed of its user.
func (e *estimator) ofToken(slot record.Slot) reach {
	if column, known := catalog.InSlot[*catalog.Column](e.snapshot, slot); known {
		return reach{Access: audit.Access{Target: audit.User, Shown: audit.ColumnsNamed(column.Name)}}
	}
	return reach{audit.Access{Target: audit.User, Shown: e.every}, true}
}

// throughToken is what an entry that names a token by its id showed of the token's users.
func (e *estimator) throughToken(named reach, slot record.Slot) reach {
	if named.Target != audit.SharedToken || named.Shown == "" {
		return e.ofToken(slot)
	}
	named.Target = audit.User
	return named
}

func (e *estimator) ofOldEntry(entry *audit.Entry) reach {
	widest := reach{audit.Access{Target: audit.User}, true}
	switch {
	case entry.Action == audit.Resolve:
		widest.Target, widest.Shown = audit.Unrecorded, e.every // The record is a user or a token.
	case entry.Kind == string(catalog.KindAccessor):
		if accessor, known := versionIn[*catalog.Accessor](e, entry); known {
			return ofOldRead(entry, accessor)
		}
		widest.Shown = e.every
	case entry.Kind == string(catalog.KindMutator):
		widest.Changed = e.every
		if mutator, known := versionIn[*catalog.Mutator](e, entry); known {
			names := make([]string, len(mutator.Columns))
			for i, input := range mutator.Columns {
				names[i] = input.Column.Name
			}
			widest.Changed = audit.ColumnsNamed(names...)
		}
	case entry.Action == audit.Read:
		widest.Shown = e.every
	case entry.Action == audit.Update:
		widest.Shown, widest.Changed = e.every, e.every
	default:
		widest.Changed = e.every
	}
	return widest
}

// ofOldRead is exact unless a column or a transformer has been edited since.
func ofOldRead(entry *audit.Entry, accessor *catalog.Accessor) (r reach) {
	var shown, masked []string
	for _, output := range accessor.Columns {
		applies := output.Treatment.Applies
		linked := applies != nil && output.Column.To != nil
		sameColumn := linked && !editedSince(entry, output.Column.To)
		sameTransformer := linked && !editedSince(entry, applies) && (sameColumn || output.Transformer.To != nil)
		if r.estimated = r.estimated || !sameColumn || !sameTransformer; sameTransformer && applies.Program != nil {
			masked = append(masked, output.Column.Name)
		} else {
			shown = append(shown, output.Column.Name)
		}
	}
	r.Access = audit.Access{Target: audit.User, Shown: audit.ColumnsNamed(shown...), Masked: audit.ColumnsNamed(masked...)}
	return r
}

func editedSince(entry *audit.Entry, def catalog.Definition) bool {
	return !def.Info().IsSystem && def.Info().Updated.After(entry.Time)
}

// versionIn finds the version that an entry names, unless that was deleted, or its number was given again.
func versionIn[T catalog.Definition](e *estimator, entry *audit.Entry) (version T, known bool) {
	def, asked := e.versions[entry.Resource]
	if !asked {
		if newest, found := catalog.Get[T](e.snapshot, entry.ResourceID); found {
			if old, err := catalog.Version(e.snapshot, newest, entry.Version); err == nil {
				def = old
			}
		}
		e.versions[entry.Resource] = def
	}
	version, known = def.(T)
	return version, known && !editedSince(entry, version)
}
