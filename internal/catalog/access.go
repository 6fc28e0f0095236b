package catalog

import (
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// AccessBy says, for the audit log, which columns a reader shows as they are and which it transforms.
func AccessBy(reader Reader) audit.Access {
	shown, masked := make([]string, 0, 16), make([]string, 0, 16)
	for _, treatment := range reader.Treatments() {
		if treatment.Applies.Program == nil {
			shown = append(shown, treatment.Name)
		} else {
			masked = append(masked, treatment.Name)
		}
	}
	return audit.Access{Target: audit.User, Shown: audit.ColumnsNamed(shown...), Masked: audit.ColumnsNamed(masked...)}
}

// ColumnsWhere names, for the audit log, the columns that pass a test. It leaves out the system's.
func (s *Snapshot) ColumnsWhere(test func(*Column) bool) audit.Columns {
	var names []string
	for _, def := range s.kinds[KindColumn].all {
		if column := def.(*Column); !column.IsSystem && test(column) {
			names = append(names, column.Name)
		}
	}
	return audit.ColumnsNamed(names...)
}

// EveryColumn names all the columns but the system's.
func (s *Snapshot) EveryColumn() audit.Columns {
	return s.ColumnsWhere(func(*Column) bool { return true })
}

// ColumnsHeld names the columns that a direct read of a user shows.
func (s *Snapshot) ColumnsHeld(user *record.Record) audit.Columns {
	view := record.View{Record: user, Exists: s.Exists, Now: record.Now()}
	return s.ColumnsWhere(func(column *Column) bool { return view.Has(column.Slot) })
}
