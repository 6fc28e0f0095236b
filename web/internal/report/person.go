package report

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/web/internal/users"
)

// Person is all that the store has on one user, to be handed to that user.
type Person struct {
	ID           ident.ID  `json:"id"`
	Organization ident.ID  `json:"organization_id"`
	Created      time.Time `json:"created"`
	Updated      time.Time `json:"updated"`
	// Deleted is set if the user is kept only for soft-deleted values.
	Deleted           bool    `json:"deleted"`
	Values            []Value `json:"values"`
	SoftDeletedValues []Value `json:"soft_deleted_values"`
	// Withdrawals is in the order of the purposes' names.
	Withdrawals []Withdrawal `json:"withdrawals"`
	// History is oldest first.
	History []Event `json:"history"`
	Coverage
}

// Value is one value. An array column has one for each element.
type Value struct {
	Column   string          `json:"column"`
	Value    json.RawMessage `json:"value"`
	Purposes []Consent       `json:"purposes"`
}

// Consent is a purpose that a value is kept for. Expires is nil if that has no end.
type Consent struct {
	Purpose string     `json:"purpose"`
	Expires *time.Time `json:"expires"`
}

// Withdrawal is a consent that the user has taken back, and not given again.
type Withdrawal struct {
	Purpose string `json:"purpose"`
	// Columns are those that it was taken from, without any that have since been deleted.
	Columns []string `json:"columns"`
}

// Person exports a user, who may be deleted.
func (s *Service) Person(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID) (person Person, err error) {
	// An attempt that fails is on record too.
	var shown audit.Columns
	defer func() { users.Audit(ctx, audit.Read, audit.Access{Shown: shown}, id) }()
	stored, err := s.store.User(ctx, id)
	if err != nil {
		return person, err
	} else if stored == nil {
		return person, fault.NotFound.New("there is no user with id %s", id)
	}
	user := stored.Clone()
	user.Prune(snapshot.Exists, record.Now())
	person = Person{
		ID: id, Organization: user.Organization, Created: user.Created.Time(), Updated: user.Updated.Time(), Deleted: user.Gone,
		Values: valuesIn(snapshot, user.Live), SoftDeletedValues: valuesIn(snapshot, user.SoftDeleted),
		Withdrawals: withdrawalsIn(snapshot, user.Withdrawals.List),
	}
	shown = snapshot.ColumnsHeld(user).With(snapshot.ColumnsHeld(&record.Record{Live: user.SoftDeleted}))
	if person.Coverage, err = s.coverage(ctx, person.Created, time.Time{}); err != nil {
		return person, err
	}
	person.History, err = s.history(ctx, snapshot, user, &person.Coverage)
	return person, err
}

// valuesIn takes values that have been pruned, so their columns and purposes exist.
func valuesIn(snapshot *catalog.Snapshot, stored []record.Value) []Value {
	values := make([]Value, len(stored))
	for i, value := range stored {
		column, _ := catalog.InSlot[*catalog.Column](snapshot, value.Column)
		values[i] = Value{Column: column.Name, Value: column.Type.AppendJSON(nil, value.Text), Purposes: make([]Consent, len(value.Consents))}
		for j, consent := range value.Consents {
			purpose, _ := catalog.InSlot[*catalog.Purpose](snapshot, consent.Purpose)
			if values[i].Purposes[j].Purpose = purpose.Name; consent.Expires != record.Never {
				values[i].Purposes[j].Expires = new(consent.Expires.Time())
			}
		}
	}
	return values
}

// withdrawalsIn takes a list that has been pruned, so its purposes exist.
func withdrawalsIn(snapshot *catalog.Snapshot, stored []record.Withdrawal) []Withdrawal {
	columnsOf := map[string][]string{}
	for _, withdrawal := range stored {
		purpose, _ := catalog.InSlot[*catalog.Purpose](snapshot, withdrawal.Purpose)
		if columnsOf[purpose.Name] == nil {
			columnsOf[purpose.Name] = []string{}
		}
		// An entry for the user as a whole names no column.
		if column, found := catalog.InSlot[*catalog.Column](snapshot, withdrawal.Column); found {
			columnsOf[purpose.Name] = append(columnsOf[purpose.Name], column.Name)
		}
	}
	withdrawals := []Withdrawal{}
	for _, purpose := range slices.Sorted(maps.Keys(columnsOf)) {
		slices.Sort(columnsOf[purpose])
		withdrawals = append(withdrawals, Withdrawal{purpose, columnsOf[purpose]})
	}
	return withdrawals
}
