// Package users is an admin's direct access to users. It passes no policy, so
// every access has an audit entry that is on disk before the reply.
package users

import (
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/mutator"
)

// Directory reads and writes the users of one store.
type Directory struct {
	Accessors *accessor.Service
	Mutators  *mutator.Service
}

// Audit opens the entry of an access. A write fills in its own columns.
func Audit(ctx context.Context, action audit.Action, access audit.Access, ids ...ident.ID) *audit.Entry {
	entry := audit.From(ctx).Open(action, audit.Users)
	access.Target = audit.User
	entry.Records, entry.Results, entry.Durable, entry.Accesses.Usual = ids, len(ids), true, access
	return entry
}

// Create makes a user, with a new id unless one is given.
func (d Directory) Create(ctx context.Context, snapshot *catalog.Snapshot, who mutator.NewUser, profile mutator.Profile) (User, error) {
	if who.ID.IsNil() {
		who.ID = ident.New()
	}
	Audit(ctx, audit.Create, audit.Access{}, who.ID)
	user, err := d.Mutators.CreateUser(ctx, snapshot, who, profile)
	if err != nil {
		return User{}, err
	}
	return showUser(snapshot, user), nil
}

// Read returns a user.
func (d Directory) Read(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID) (User, error) {
	entry := Audit(ctx, audit.Read, audit.Access{}, id)
	user, err := d.Accessors.User(ctx, id)
	if err != nil {
		return User{}, err
	}
	entry.Accesses.Usual.Shown = snapshot.ColumnsHeld(user)
	return showUser(snapshot, user), nil
}

// Update sets the columns that the profile holds.
func (d Directory) Update(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID, profile mutator.Profile) (User, error) {
	Audit(ctx, audit.Update, audit.Access{}, id)
	user, err := d.Mutators.UpdateUser(ctx, snapshot, id, profile)
	if err != nil {
		return User{}, err
	}
	return showUser(snapshot, user), nil
}

// Delete deletes a user, and keeps what retention asks for.
func (d Directory) Delete(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID) error {
	Audit(ctx, audit.Delete, audit.Access{Changed: snapshot.EveryColumn()}, id)
	return d.Mutators.DeleteUser(ctx, snapshot, id)
}

// Erase removes all that is the user's alone.
func (d Directory) Erase(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID) error {
	Audit(ctx, audit.Erase, audit.Access{Changed: snapshot.EveryColumn()}, id)
	return d.Mutators.EraseUser(ctx, id)
}

// Consents tells what a user has consented to.
func (d Directory) Consents(ctx context.Context, snapshot *catalog.Snapshot, request accessor.ConsentRequest) ([]accessor.ColumnConsents, error) {
	Audit(ctx, audit.Read, audit.Access{}, request.User)
	return d.Accessors.Consents(ctx, snapshot, request)
}

// Search asks who has a value in a column.
type Search struct {
	Column catalog.Ref[*catalog.Column] `json:"column"`
	Value  json.RawMessage              `json:"value"`
	// SoftDeleted searches replaced and deleted values, in place of live ones.
	SoftDeleted bool `json:"soft_deleted"`
}

// Find returns the ids of the users who have a value. Its entry names those, and not the users that it passed over.
func (d Directory) Find(ctx context.Context, snapshot *catalog.Snapshot, search Search) ([]ident.ID, error) {
	entry := Audit(ctx, audit.Read, audit.Access{})
	column, err := search.Column.Find(snapshot)
	if err != nil {
		return nil, fault.In(err, "column")
	}
	holding, err := accessor.HoldingOf(column, search.Value)
	if refusal, ok := errors.AsType[*fault.Error](err); ok { // The caller wrote no selector, so a placeholder means nothing to them.
		err = refusal.Kind.New("%s", strings.TrimPrefix(refusal.Message, "placeholder 1: "))
	}
	if err != nil {
		return nil, fault.In(err, "value")
	}
	holding.SoftDeleted = search.SoftDeleted
	ids, err := d.Accessors.Find(ctx, snapshot, holding)
	// The column counts as shown, since the caller now knows that these users have this value.
	entry.Records, entry.Results, entry.Accesses.Usual.Shown = ids, len(ids), audit.ColumnsNamed(column.Name)
	return ids, err
}

// List returns a page of users.
func (d Directory) List(ctx context.Context, snapshot *catalog.Snapshot, only accessor.Listing, params paging.Params) (paging.Page[User], error) {
	return list(ctx, d, snapshot, only, params, showUser, snapshot.ColumnsHeld)
}

// BaseProfiles returns a page of base profiles.
func (d Directory) BaseProfiles(ctx context.Context, snapshot *catalog.Snapshot, only accessor.Listing, params paging.Params) (paging.Page[BaseProfile], error) {
	return list(ctx, d, snapshot, only, params, showBaseProfile, func(user *record.Record) audit.Columns {
		_, view := viewOf(snapshot, user)
		return snapshot.ColumnsWhere(func(column *catalog.Column) bool { return inBaseProfile(column) && view.Has(column.Slot) })
	})
}

func list[T any](
	ctx context.Context, d Directory, snapshot *catalog.Snapshot, only accessor.Listing, params paging.Params,
	show func(*catalog.Snapshot, *record.Record) T, shown func(*record.Record) audit.Columns,
) (paging.Page[T], error) {
	users, err := d.Accessors.Users(ctx, snapshot, only, params)
	page := paging.WithData(users, make([]T, len(users.Data)))
	ids := make([]ident.ID, len(users.Data))
	var accesses audit.Accesses
	for i, user := range users.Data {
		accesses.Set(user.ID, audit.Access{Target: audit.User, Shown: shown(user)})
		page.Data[i], ids[i] = show(snapshot, user), user.ID
	}
	Audit(ctx, audit.Read, audit.Access{}, ids...).Accesses = accesses
	return page, err
}
