// Package users is an admin's direct access to users. It passes no policy, so
// every access has an audit entry that is on disk before the reply.
package users

import (
	"context"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/mutator"
)

// Directory reads and writes the users of one store.
type Directory struct {
	Accessors *accessor.Service
	Mutators  *mutator.Service
}

// Audit opens the entry of an access.
func Audit(ctx context.Context, action audit.Action, ids ...ident.ID) {
	entry := audit.From(ctx).Open(action, audit.Resource{Kind: "user", Name: "users"})
	entry.Records, entry.Results, entry.Durable = ids, len(ids), true
}

// Create makes a user, with a new id unless one is given.
func (d Directory) Create(ctx context.Context, snapshot *catalog.Snapshot, who mutator.NewUser, profile mutator.Profile) (User, error) {
	if who.ID.IsNil() {
		who.ID = ident.New()
	}
	Audit(ctx, audit.Create, who.ID)
	user, err := d.Mutators.CreateUser(ctx, snapshot, who, profile)
	if err != nil {
		return User{}, err
	}
	return showUser(snapshot, user), nil
}

// Read returns a user.
func (d Directory) Read(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID) (User, error) {
	Audit(ctx, audit.Read, id)
	user, err := d.Accessors.User(ctx, id)
	if err != nil {
		return User{}, err
	}
	return showUser(snapshot, user), nil
}

// Update sets the columns that the profile holds.
func (d Directory) Update(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID, profile mutator.Profile) (User, error) {
	Audit(ctx, audit.Update, id)
	user, err := d.Mutators.UpdateUser(ctx, snapshot, id, profile)
	if err != nil {
		return User{}, err
	}
	return showUser(snapshot, user), nil
}

// Delete deletes a user, and keeps what retention asks for.
func (d Directory) Delete(ctx context.Context, snapshot *catalog.Snapshot, id ident.ID) error {
	Audit(ctx, audit.Delete, id)
	return d.Mutators.DeleteUser(ctx, snapshot, id)
}

// Erase removes all that is the user's alone.
func (d Directory) Erase(ctx context.Context, id ident.ID) error {
	Audit(ctx, audit.Erase, id)
	return d.Mutators.EraseUser(ctx, id)
}

// Consents tells what a user has consented to.
func (d Directory) Consents(ctx context.Context, snapshot *catalog.Snapshot, request accessor.ConsentRequest) ([]accessor.ColumnConsents, error) {
	Audit(ctx, audit.Read, request.User)
	return d.Accessors.Consents(ctx, snapshot, request)
}

// List returns a page of users.
func (d Directory) List(ctx context.Context, snapshot *catalog.Snapshot, only accessor.Listing, params paging.Params) (paging.Page[User], error) {
	return list(ctx, d, snapshot, only, params, showUser)
}

// BaseProfiles returns a page of base profiles.
func (d Directory) BaseProfiles(ctx context.Context, snapshot *catalog.Snapshot, only accessor.Listing, params paging.Params) (paging.Page[BaseProfile], error) {
	return list(ctx, d, snapshot, only, params, showBaseProfile)
}

func list[T any](
	ctx context.Context, d Directory, snapshot *catalog.Snapshot, only accessor.Listing, params paging.Params, show func(*catalog.Snapshot, *record.Record) T,
) (paging.Page[T], error) {
	users, err := d.Accessors.Users(ctx, snapshot, only, params)
	page := paging.Page[T]{Data: make([]T, len(users.Data)), HasNext: users.HasNext, Next: users.Next, HasPrev: users.HasPrev, Prev: users.Prev}
	ids := make([]ident.ID, len(users.Data))
	for i, user := range users.Data {
		page.Data[i], ids[i] = show(snapshot, user), user.ID
	}
	Audit(ctx, audit.Read, ids...)
	return page, err
}
