package accessor

import (
	"context"
	"iter"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

// These reads pass no policy. They are for admins alone.

// User reads one user directly.
func (s *Service) User(ctx context.Context, id ident.ID) (*record.Record, error) {
	user, err := s.store.User(ctx, id)
	if err == nil && (user == nil || user.Gone) {
		return nil, fault.NotFound.New("there is no user with id %s", id)
	}
	return user, err
}

// Listing narrows a list of users to an organization, to some ids, and to the holders of a value, if those are given.
type Listing struct {
	Organization ident.ID
	IDs          []ident.ID
	Holding      *Holding
}

// Users lists users directly. They can be sorted and filtered by their system columns.
func (s *Service) Users(ctx context.Context, snapshot *catalog.Snapshot, only Listing, params paging.Params) (paging.Page[*record.Record], error) {
	lister := paging.Lister[*record.Record]{
		Fields: map[string]paging.Field[*record.Record]{}, Unique: []string{"id"},
		ItemsByID: func(after string, descending bool) iter.Seq2[*record.Record, error] {
			past, _ := ident.Parse(after)
			return s.listed(ctx, snapshot, only, storage.Search{After: past, Descending: descending, Expect: params.Limit + 1})
		},
	}
	for _, column := range catalog.All[*catalog.Column](snapshot) {
		if column.IsSystem {
			lister.Fields[column.Name] = systemField(column.Slot, column.Type)
		}
	}
	return lister.List(ctx, params)
}

func systemField(slot record.Slot, valueType *datatype.Type) paging.Field[*record.Record] {
	return paging.Field[*record.Record]{Type: valueType, Value: func(user *record.Record) string {
		return (&record.View{Record: user}).Values(slot)[0]
	}}
}

func (s *Service) listed(ctx context.Context, snapshot *catalog.Snapshot, only Listing, search storage.Search) iter.Seq2[*record.Record, error] {
	if only.IDs != nil {
		probe := record.Probe{Column: record.SlotID, Kind: record.IndexEqual}
		for _, id := range only.IDs {
			probe.Terms = append(probe.Terms, id.String())
		}
		search.Plan = func(func(record.Slot, record.IndexKind) bool) ([]record.Probe, bool) {
			return []record.Probe{probe}, true
		}
	}
	users := s.store.Users(ctx, search)
	if only.Holding != nil {
		users = s.holders(ctx, snapshot, only.Holding, search)
	}
	return func(yield func(*record.Record, error) bool) {
		for user, err := range users {
			if err == nil && (user.Gone || !only.Organization.IsNil() && user.Organization != only.Organization) {
				continue
			}
			if !yield(user, err) {
				return
			}
		}
	}
}

// ConsentRequest asks what a user has consented to, in some columns or else in all.
type ConsentRequest struct {
	User    ident.ID                       `json:"user_id"`
	Columns []catalog.Ref[*catalog.Column] `json:"columns"`
}

// ColumnConsents is the purposes that some value of a column is consented for.
type ColumnConsents struct {
	Column   catalog.Ref[*catalog.Column]    `json:"column"`
	Purposes []catalog.Ref[*catalog.Purpose] `json:"consented_purposes"`
}

// Consents tells what a user has consented to.
func (s *Service) Consents(ctx context.Context, snapshot *catalog.Snapshot, request ConsentRequest) ([]ColumnConsents, error) {
	if request.User.IsNil() {
		return nil, fault.Invalid.New("user_id: is required")
	}
	columns, err := catalog.FindAll(snapshot, "columns", request.Columns)
	if err != nil {
		return nil, err
	}
	if len(columns) == 0 {
		columns = slices.DeleteFunc(catalog.All[*catalog.Column](snapshot), func(column *catalog.Column) bool { return column.IsSystem })
	}
	user, err := s.User(ctx, request.User)
	if err != nil {
		return nil, err
	}
	purposes, view := catalog.All[*catalog.Purpose](snapshot), record.View{Record: user, Now: record.Now()}
	consents := make([]ColumnConsents, len(columns))
	for i, column := range columns {
		consents[i] = ColumnConsents{Column: catalog.RefTo(column), Purposes: []catalog.Ref[*catalog.Purpose]{}}
		for _, purpose := range purposes {
			if view.Purposes = []record.Slot{purpose.Slot}; len(view.Values(column.Slot)) > 0 {
				consents[i].Purposes = append(consents[i].Purposes, catalog.RefTo(purpose))
			}
		}
	}
	return consents, nil
}
