package web

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/mutator"
)

type newProfile struct {
	mutator.NewUser
	profileUpdate
	// These ask for a login, which Sluice does not keep.
	Username    string `json:"username"`
	Password    string `json:"password"`
	OIDCSubject string `json:"oidc_subject"`
}

type profileUpdate struct {
	Profile mutator.Profile `json:"profile"`
}

type userInfo struct {
	ID           ident.ID `json:"id"`
	Organization ident.ID `json:"organization_id"`
	UpdatedAt    int64    `json:"updated_at"`
}

type shownUser struct {
	userInfo
	Profile json.RawMessage `json:"profile"`
}

type baseProfile struct {
	userInfo
	Name          string `json:"name"`
	Nickname      string `json:"nickname"`
	Email         string `json:"email"`
	EmailVerified bool   `json:"email_verified"`
	Picture       string `json:"picture"`
}

type consentList struct {
	Data []accessor.ColumnConsents `json:"data"`
}

func (s *server) userRoutes() []route {
	return []route{
		on("POST /authn/users", auth.Admin, "Create a user directly", s.createProfile).created(),
		on("GET /authn/users", auth.Admin, "List users directly", listUsers(s, showUser)).withQuery(listParameters("organization_id")...),
		on("GET /authn/baseprofiles", auth.Admin, "List users' names and addresses directly", listUsers(s, showBaseProfile)).
			withQuery(listParameters("organization_id", "user_ids")...),
		on("GET /authn/users/:id", auth.Admin, "Read a user directly", s.readProfile),
		on("PUT /authn/users/:id", auth.Admin, "Update a user directly", s.updateProfile),
		on("DELETE /authn/users/:id", auth.Admin, "Delete or erase a user", s.deleteUser).withQuery("erase"),
		on("DELETE /userstore/api/users/:id", auth.Admin, "Delete or erase a user", s.deleteUser).withQuery("erase"),
		on("POST /userstore/api/consentedpurposes", auth.Admin, "Tell what a user has consented to", s.readConsents),
		on("GET /userstore/config/regions", auth.Admin, "List the regions that a user can be placed in: none", listRegions),
	}
}

func listRegions(*request, none) ([]string, error) { return []string{}, nil }

func viewOf(snapshot *catalog.Snapshot, user *record.Record) (userInfo, *record.View) {
	return userInfo{user.ID, user.Organization, user.Updated.Time().Unix()}, &record.View{Record: user, Exists: snapshot.Exists, Now: record.Now()}
}

func showUser(snapshot *catalog.Snapshot, user *record.Record) shownUser {
	info, view := viewOf(snapshot, user)
	return shownUser{info, snapshot.Profile(view, false)}
}

func showBaseProfile(snapshot *catalog.Snapshot, user *record.Record) baseProfile {
	info, view := viewOf(snapshot, user)
	text := func(name string) string {
		if column, found := catalog.Named[*catalog.Column](snapshot, name); found {
			return cmp.Or(view.Values(column.Slot)...)
		}
		return ""
	}
	return baseProfile{info, text("name"), text("nickname"), text("email"), text("email_verified") == "true", text("picture")}
}

func (s *server) createProfile(r *request, in newProfile) (shownUser, error) {
	if in.Username != "" || in.Password != "" || in.OIDCSubject != "" {
		return shownUser{}, notImplemented(logins)
	}
	if in.ID.IsNil() {
		in.ID = ident.New()
	}
	auditUsers(r, audit.Create, in.ID)
	user, err := s.mutators.CreateUser(r.ctx, r.catalog, in.NewUser, in.Profile)
	if err != nil {
		return shownUser{}, err
	}
	return showUser(r.catalog, user), nil
}

// auditUsers opens the entry of an admin's direct access, which is on disk before the reply.
func auditUsers(r *request, action audit.Action, ids ...ident.ID) *audit.Entry {
	entry := r.trail.Open(action, audit.Resource{Kind: "user", Name: "users"})
	entry.Records, entry.Results, entry.Durable = ids, len(ids), true
	return entry
}

// withUser shows the user that an action on the path's id gives.
func withUser(r *request, audited audit.Action, action func(ident.ID) (*record.Record, error)) (shownUser, error) {
	id, err := r.pathID("id")
	if err != nil {
		return shownUser{}, err
	}
	auditUsers(r, audited, id)
	user, err := action(id)
	if err != nil {
		return shownUser{}, err
	}
	return showUser(r.catalog, user), nil
}

func (s *server) readProfile(r *request, _ none) (shownUser, error) {
	return withUser(r, audit.Read, func(id ident.ID) (*record.Record, error) { return s.accessors.User(r.ctx, id) })
}

func (s *server) updateProfile(r *request, in profileUpdate) (shownUser, error) {
	return withUser(r, audit.Update, func(id ident.ID) (*record.Record, error) {
		return s.mutators.UpdateUser(r.ctx, r.catalog, id, in.Profile)
	})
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
	entry := auditUsers(r, audit.Delete, id)
	switch erase, err := flag(query, "erase"); {
	case err != nil:
		return none{}, err
	case erase:
		entry.Action = audit.Erase
		return none{}, s.mutators.EraseUser(r.ctx, id)
	default:
		return none{}, s.mutators.DeleteUser(r.ctx, r.catalog, id)
	}
}

func listUsers[T any](s *server, show func(*catalog.Snapshot, *record.Record) T) func(*request, none) (paging.Page[T], error) {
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
		users, err := s.accessors.Users(r.ctx, r.catalog, only, params)
		page = paging.Page[T]{Data: make([]T, len(users.Data)), HasNext: users.HasNext, Next: users.Next, HasPrev: users.HasPrev, Prev: users.Prev}
		ids := make([]ident.ID, len(users.Data))
		for i, user := range users.Data {
			page.Data[i], ids[i] = show(r.catalog, user), user.ID
		}
		auditUsers(r, audit.Read, ids...)
		return page, err
	}
}

func (s *server) readConsents(r *request, in accessor.ConsentRequest) (list consentList, err error) {
	auditUsers(r, audit.Read, in.User)
	list.Data, err = s.accessors.Consents(r.ctx, r.catalog, in)
	return list, err
}
