package mutator

import (
	"context"
	"encoding/json"
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

// These writes pass no policy. They are for admins alone.

// Profile is values by column name. Each is written with the consent operational,
// and null deletes.
type Profile map[string]json.RawMessage

func (p Profile) edits(snapshot *catalog.Snapshot) (edits []edit, err error) {
	operational, _ := catalog.InSlot[*catalog.Purpose](snapshot, catalog.SlotOperational)
	for _, name := range slices.Sorted(maps.Keys(p)) {
		column, found := catalog.Named[*catalog.Column](snapshot, name)
		if !found {
			return nil, fault.Invalid.New("profile: there is no column named %.128q", name)
		}
		if column.IsSystem { // A row that was read with them can be written back.
			continue
		}
		values, err := readValues(column, p[name], nil)
		if err == nil {
			edits, err = appendEdit(edits, edit{column: column, set: operand{values: values}, grant: []*catalog.Purpose{operational}})
		}
		if err == nil {
			err = column.CheckDistinct(values)
		}
		if err != nil {
			return nil, fault.In(err, "profile.%s", column.Name)
		}
	}
	return edits, nil
}

// CreateUser makes a user directly.
func (s *Service) CreateUser(ctx context.Context, snapshot *catalog.Snapshot, who NewUser, profile Profile) (*record.Record, error) {
	edits, err := profile.edits(snapshot)
	if err != nil {
		return nil, err
	}
	describe(ctx, edits) // The reply shows only what the caller has sent.
	return s.insert(ctx, snapshot, who.blank(), edits, !who.ID.IsNil())
}

// UpdateUser writes some of a user's columns directly.
func (s *Service) UpdateUser(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID, profile Profile) (after *record.Record, err error) {
	edits, err := profile.edits(snapshot)
	if err != nil {
		return nil, err
	}
	err = s.replace(ctx, snapshot, id, func(before *record.Record) (*record.Record, error) {
		if after, err = apply(ctx, snapshot, before, edits); err == nil {
			describeDirect(ctx, snapshot, after, edits)
			_, err = s.entriesOf(storage.Change{Before: before, After: after})
		}
		return after, err
	})
	return after, err
}

// DeleteUser deletes a user. Values with a soft-deleted retention are kept for that long.
func (s *Service) DeleteUser(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID) error {
	var emptyAll []edit
	for _, column := range catalog.All[*catalog.Column](snapshot) {
		emptyAll = append(emptyAll, edit{column: column})
	}
	return s.replace(ctx, snapshot, id, func(before *record.Record) (*record.Record, error) {
		after, err := apply(ctx, snapshot, before, emptyAll)
		if err != nil || len(after.SoftDeleted) == 0 {
			return nil, err
		}
		after.Gone, after.Live, after.Withdrawals = true, nil, record.Withdrawals{}
		return after, nil
	})
}

// EraseUser deletes a user, who may be deleted already, with its soft-deleted
// values and the tokens that accessors minted from it alone.
func (s *Service) EraseUser(ctx context.Context, id ident.ID) error {
	found, err := s.store.Erase(ctx, id)
	if err == nil && !found {
		return noSuchUser(id)
	}
	return err
}

func (s *Service) replace(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID, next func(*record.Record) (*record.Record, error)) error {
	return s.commit(ctx, snapshot, func() ([]storage.Change, error) {
		before, err := s.store.User(ctx, id)
		if err != nil {
			return nil, err
		}
		if before == nil || before.Gone {
			return nil, noSuchUser(id)
		}
		after, err := next(before)
		return []storage.Change{{Before: before, After: after}}, err
	})
}

func noSuchUser(id ident.ID) error { return fault.NotFound.New("there is no user with id %s", id) }
