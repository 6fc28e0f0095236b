package catalog

import (
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// systemColumns have two ids: UserClouds' well-known one, and that of format 1.
// A store shows the one that it began with, and takes either.
var systemColumns = []struct {
	slot                        record.Slot
	wellKnownID, firstID        string
	name, dataType, description string
}{
	{record.SlotID, "b1d12a3e-dbf7-4405-b5fc-7e3919d8e089", "150d7fb3-6366-45c5-a8b5-8ea9ce81bc16", "id", "uuid", "The user's id"},
	{record.SlotCreated, "23843bce-b9f1-4d32-9dad-a8c15bc9a17e", "1f6b2c86-a001-43ba-8329-cd29e58e3737", "created", "timestamp", "When the user was created"},
	{record.SlotUpdated, "58616e49-ab3f-48ad-9209-d4b232a35a6d", "c512d2fb-12f6-432d-b681-138981223f5a", "updated", "timestamp", "When the user was last changed"},
	{record.SlotOrganization, "15772f46-12c1-49af-9e01-4d38545a70bd", "ffd0e000-c193-4601-8038-24b13d2b7b71", "organization_id", "uuid", "The user's organization"},
	{record.SlotVersion, "f94923b4-e403-4c95-bcbe-481aaba5fa63", "37f3ea4d-a7ea-4030-9225-b33dbc0024c2", "version", "integer", "How often the user was changed"},
}

func builtinColumns(wellKnownIDs bool) (columns []Definition) {
	for _, c := range systemColumns {
		column := &Column{Meta: system(c.slot, c.firstID, c.name, c.description), DataType: nativeType(c.dataType)}
		if wellKnownIDs {
			column.ID = ident.Must(c.wellKnownID)
		}
		if c.slot == record.SlotID {
			column.IndexType = IndexUnique
		}
		columns = append(columns, column)
	}
	return columns
}

// aliasSystemColumns shelves each under its other id too, unless a stored column has that.
func (s *Snapshot) aliasSystemColumns() {
	byID := s.kinds[KindColumn].byID
	for _, c := range systemColumns {
		for _, id := range []ident.ID{ident.Must(c.wellKnownID), ident.Must(c.firstID)} {
			if byID[id] == nil {
				byID[id] = s.bySlot[c.slot]
			}
		}
	}
}
