package mutator

import (
	"context"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
)

// NewUser says who a new user is. A nil ID asks for a random one.
type NewUser struct {
	ID           ident.ID `json:"id"`
	Organization ident.ID `json:"organization_id"`
}

// CreateRequest is a write to a new user.
type CreateRequest struct {
	Write
	NewUser
}

// Create makes a user, as one execution of a mutator. It returns the nil id if
// the policy denies it or a silent limit stops it.
func (s *Service) Create(ctx context.Context, call *policy.Call, request CreateRequest) (ident.ID, error) {
	m, err := s.begin(call, request.Write)
	if err != nil {
		return ident.Nil, err
	}
	id, err := m.create(ctx, request)
	return id, m.pass.Conclude(err)
}

func (m *mutation) create(ctx context.Context, request CreateRequest) (_ ident.ID, err error) {
	if m.edits, err = m.parseRowData(request.RowData); err != nil {
		return ident.Nil, err
	}
	for _, e := range m.edits {
		if err := e.checkFirst(); err != nil {
			return ident.Nil, err
		}
	}
	if err := m.admit(ctx); err != nil {
		return ident.Nil, err
	}
	view := m.call.View(nil)
	view.Record = request.blank()
	if permitted, err := m.pass.Permits(ctx, view); !permitted {
		return ident.Nil, err
	}
	created := []ident.ID{view.Record.ID}
	if err := m.normalizeLate(ctx, nil, created); err != nil {
		return ident.Nil, err
	}
	if err := m.release(ctx, nil, created); err != nil {
		return ident.Nil, err
	}
	if _, err := m.insert(ctx, m.call.Catalog, view.Record, m.edits, !request.ID.IsNil()); err != nil {
		return ident.Nil, err
	}
	return view.Record.ID, nil
}

func (u NewUser) blank() *record.Record {
	if u.ID.IsNil() {
		u.ID = ident.New()
	}
	now := record.Now()
	return &record.Record{ID: u.ID, Organization: u.Organization, Created: now, Updated: now}
}

func firstVersion(ctx context.Context, snapshot *catalog.Snapshot, blank *record.Record, edits []edit) (*record.Record, error) {
	user, err := apply(ctx, snapshot, blank, edits)
	if err == nil {
		user.Version, user.Updated = 0, user.Created
	}
	return user, err
}

// insert stores a new user. If the caller chose its id, that may be taken.
func (s *Service) insert(ctx context.Context, snapshot *catalog.Snapshot, blank *record.Record, edits []edit, chosenID bool) (user *record.Record, err error) {
	if user, err = firstVersion(ctx, snapshot, blank, edits); err != nil {
		return nil, err
	}
	if _, err := s.entriesOf(storage.Change{After: user}); err != nil {
		return nil, err
	}
	return user, s.commit(ctx, snapshot, func() ([]storage.Change, error) {
		if !chosenID {
			return []storage.Change{{After: user}}, nil
		}
		before, err := s.store.User(ctx, user.ID)
		if err != nil {
			return nil, err
		}
		if before != nil && !before.Gone {
			return nil, &catalog.DuplicateError{What: "user " + user.ID.String(), ID: user.ID}
		}
		owners, err := s.store.TokenOwners(ctx, []ident.ID{user.ID})
		if len(owners) > 0 || retainsValues(snapshot, before) {
			return nil, fault.Conflict.New(idOfDeletedUser)
		}
		return []storage.Change{{Before: before, After: user}}, err
	})
}

// idOfDeletedUser refuses a new user, who would inherit what is left of another.
const idOfDeletedUser = "id: is that of a deleted user, whose retained values or tokens remain; erase that user first, or choose another id"

// retainsValues reports whether a deleted user, if there is one, has values that have not expired.
func retainsValues(snapshot *catalog.Snapshot, deleted *record.Record) bool {
	if deleted == nil {
		return false
	}
	left := deleted.Clone()
	left.Prune(snapshot.MayExist, record.Now())
	return len(left.SoftDeleted) > 0
}
