package web

import (
	"context"
	"strings"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/mutator"
	"github.com/sluice-vault/sluice/web/internal/userclouds"
	"github.com/sluice-vault/sluice/web/internal/users"
)

type newProfile struct {
	mutator.NewUser
	profileUpdate
	userclouds.Login
}

type profileUpdate struct {
	Profile mutator.Profile `json:"profile"`
}

type consentList struct {
	Data []accessor.ColumnConsents `json:"data"`
}

func (s *server) userRoutes() []route {
	return []route{
		on("POST /authn/users", auth.Admin, "Create a user directly", s.createProfile).created(),
		on("GET /authn/users", auth.Admin, "List users directly", listUsers(s.users.List)).withQuery(listParameters("organization_id", "email")...),
		on("GET /authn/baseprofiles", auth.Admin, "List users' names and addresses directly", listUsers(s.users.BaseProfiles)).
			withQuery(listParameters("organization_id", "user_ids", "email")...),
		on("GET /authn/users/:id", auth.Admin, "Read a user directly", s.readProfile),
		on("PUT /authn/users/:id", auth.Admin, "Update a user directly", s.updateProfile),
		on("DELETE /authn/users/:id", auth.Admin, "Delete or erase a user", s.deleteUser).withQuery("erase"),
		on("DELETE /userstore/api/users/:id", auth.Admin, "Delete or erase a user", s.deleteUser).withQuery("erase"),
		on("POST /userstore/api/consentedpurposes", auth.Admin, "Tell what a user has consented to", s.readConsents).reading(),
		on("POST /admin/users/actions/find", auth.Admin, "Find the users who have a value", s.findUsers).reading(),
		on("GET /userstore/config/regions", auth.Admin, "List the regions that a user can be placed in: none", listRegions),
	}
}

func listRegions(*request, none) ([]string, error) { return []string{}, nil }

func (s *server) createProfile(r *request, in newProfile) (users.User, error) {
	if err := in.Unsupported(); err != nil {
		return users.User{}, err
	}
	return s.users.Create(r.ctx, r.catalog, in.NewUser, in.Profile)
}

func (s *server) readProfile(r *request, _ none) (users.User, error) {
	id, err := r.pathID("id")
	if err != nil {
		return users.User{}, err
	}
	return s.users.Read(r.ctx, r.catalog, id)
}

func (s *server) updateProfile(r *request, in profileUpdate) (users.User, error) {
	id, err := r.pathID("id")
	if err != nil {
		return users.User{}, err
	}
	return s.users.Update(r.ctx, r.catalog, id, in.Profile)
}

func (s *server) deleteUser(r *request, _ none) (none, error) {
	id, err := r.pathID("id")
	if err != nil {
		return none{}, err
	}
	query, err := r.query()
	if err != nil {
		return none{}, err
	}
	switch erase, err := flag(query, "erase"); {
	case err != nil:
		users.Audit(r.ctx, audit.Delete, audit.Access{}, id) // The attempt is on record all the same.
		return none{}, err
	case erase:
		return none{}, s.users.Erase(r.ctx, r.catalog, id)
	default:
		return none{}, s.users.Delete(r.ctx, r.catalog, id)
	}
}

func listUsers[T any](list func(context.Context, *catalog.Snapshot, accessor.Listing, paging.Params) (paging.Page[T], error)) func(*request, none) (paging.Page[T], error) {
	return func(r *request, _ none) (page paging.Page[T], err error) {
		query, params, err := r.paging()
		if err != nil {
			return page, err
		}
		var only accessor.Listing
		if only.Organization.UnmarshalText([]byte(query.Get("organization_id"))) != nil {
			return page, fault.Invalid.New("organization_id: must be a UUID")
		}
		for text := range strings.FieldsFuncSeq(strings.Join(query["user_ids"], ","), func(c rune) bool { return c == ',' }) {
			id, ok := ident.Parse(strings.TrimSpace(text))
			if !ok {
				return page, fault.Invalid.New("user_ids: must be UUIDs, with commas between them")
			}
			only.IDs = append(only.IDs, id)
		}
		if query.Has("email") {
			if only.Holding, err = holdingEmail(r.catalog, query["email"]); err != nil {
				return page, fault.In(err, "email")
			}
		}
		return list(r.ctx, r.catalog, only, params)
	}
}

func holdingEmail(snapshot *catalog.Snapshot, given []string) (*accessor.Holding, error) {
	column, err := catalog.Ref[*catalog.Column]{Name: "email"}.Find(snapshot)
	if err != nil {
		return nil, err
	} else if len(given) > 1 {
		return nil, fault.Invalid.New("is given twice")
	}
	// A + that was not escaped in the URL arrives as a space, which no address has within it.
	return accessor.HoldingOf(column, datatype.AppendQuoted(nil, strings.ReplaceAll(strings.TrimSpace(given[0]), " ", "+")))
}

type foundUsers struct {
	UserIDs []ident.ID `json:"user_ids"`
}

func (s *server) findUsers(r *request, in users.Search) (found foundUsers, err error) {
	found.UserIDs, err = s.users.Find(r.ctx, r.catalog, in)
	return found, err
}

func (s *server) readConsents(r *request, in accessor.ConsentRequest) (list consentList, err error) {
	list.Data, err = s.users.Consents(r.ctx, r.catalog, in)
	return list, err
}
