package users_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func directUserID(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", n) }

// consentsOfUser returns the purposes of each column, with commas between them.
func consentsOfUser(s *st.Server, id string, columns ...string) map[string]string {
	var reply struct {
		Data []struct {
			Column   struct{ Name string }
			Purposes []struct{ Name string } `json:"consented_purposes"`
		}
	}
	s.Admin.Post("/userstore/api/consentedpurposes", st.J{"user_id": id, "columns": st.Names(columns...)}).Want(http.StatusOK).Decode(&reply)
	consents := map[string]string{}
	for _, entry := range reply.Data {
		var names []string
		for _, purpose := range entry.Purposes {
			names = append(names, purpose.Name)
		}
		slices.Sort(names)
		consents[entry.Column.Name] = strings.Join(names, ",")
	}
	return consents
}

func TestAProfileIsWrittenColumnByColumn(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	id, _ := s.RetainedUser(st.Row(st.J{"name": "Customer 1", "nickname": "One", "email": "customer1@example.com"}, "support"))

	updated := s.Admin.Put(st.DirectUsers+"/"+id, st.J{"profile": st.J{"Name": "Customer 2", "nickname": nil, "email_verified": true}}).Want(http.StatusOK)
	want := st.J{"name": "Customer 2", "email": "customer1@example.com", "email_verified": true}
	st.WantDeepEqual(t, "the reply", updated.Object()["profile"].(st.J), want)
	st.WantDeepEqual(t, "the profile", s.ProfileOfUser(id), want)
	st.WantDeepEqual(t, "consents", consentsOfUser(s, id), map[string]string{
		"name": "operational,support", "email": "support", "email_verified": "operational", "nickname": "", "picture": "", "external_alias": "",
	})
}

func TestAProfileOfEveryTypeCanBeWrittenBack(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("points", "integer", st.J{"constraints": st.J{"immutable_required": true}})
	s.Column("born", "birthdate")
	s.Column("seen", "timestamp")
	s.Column("tags", "string", st.J{"is_array": true, "constraints": st.J{"partial_updates": true, "unique_required": true}})
	s.Column("homes", "canonical_address", st.J{"is_array": true, "constraints": st.J{"unique_id_required": true, "immutable_required": true}})
	profile := st.J{
		"points": json.Number("9223372036854775807"), "born": "1990-04-05", "seen": "2020-01-02T03:04:05.678Z", "email_verified": false,
		"tags": []any{"a", "b"}, "homes": []any{st.J{"id": "home-1", "locality": "Sampleville"}},
	}
	id := s.Admin.Post(st.DirectUsers, st.J{"profile": profile}).Want(http.StatusCreated).Text("id")
	s.Admin.Write(s.Mutator("ALL", []string{"tags"}), st.J{"tags": st.J{"value_additions": []string{"b"}, "purpose_additions": st.Names("marketing")}}).Want(http.StatusOK, id)

	s.Admin.Put(st.DirectUsers+"/"+id, s.Admin.Get(st.DirectUsers+"/"+id).Body).Want(http.StatusOK)
	st.WantDeepEqual(t, "the profile", s.ProfileOfUser(id), profile)
	st.WantDeepEqual(t, "what marketing sees", s.RetainedValues("live", "tags", "marketing"), []string{`["b"]`})
}

func TestBadDirectCallsChangeNothing(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	users := s.AddUsers(st.J{"external_alias": "alias-1"}, st.J{"external_alias": "alias-2"})
	user, nobody := st.DirectUsers+"/"+users[0], st.DirectUsers+"/"+directUserID(9)
	const consents = "POST /userstore/api/consentedpurposes"
	for _, test := range []struct {
		route   string
		body    any
		status  int
		message string
	}{
		{"PUT " + user, st.J{"profile": st.J{"name": "Changed", "shoe": 1}}, http.StatusBadRequest, "no column named"},
		{"PUT " + user, st.J{"profile": st.J{"name": "Changed", "email_verified": "maybe"}}, http.StatusBadRequest, "profile.email_verified"},
		{"PUT " + user, st.J{"profile": st.J{"name": "Changed", "NAME": "Twice"}}, http.StatusBadRequest, "twice"},
		{"PUT " + user, st.J{"profile": st.J{"name": "Changed", "external_alias": "alias-2"}}, http.StatusConflict, "external_alias"},
		{"PUT " + nobody, st.J{"profile": st.J{}}, http.StatusNotFound, "no user"},
		{"POST " + st.DirectUsers, st.J{"id": users[0]}, http.StatusConflict, users[0]},
		{"DELETE " + user + "?erase=maybe", nil, http.StatusBadRequest, "erase"},
		{"DELETE " + nobody, nil, http.StatusNotFound, "no user"},
		{"DELETE " + nobody + "?erase=true", nil, http.StatusNotFound, "no user"},
		{"GET " + st.DirectUsers + "/1", nil, http.StatusBadRequest, "UUID"},
		{"GET " + st.DirectUsers + "?organization_id=1", nil, http.StatusBadRequest, "organization_id"},
		{"GET /authn/baseprofiles?user_ids=1", nil, http.StatusBadRequest, "user_ids"},
		{consents, st.J{}, http.StatusBadRequest, "user_id"},
		{consents, st.J{"user_id": directUserID(9)}, http.StatusNotFound, "no user"},
		{consents, st.J{"user_id": users[0], "columns": st.Names("shoe")}, http.StatusBadRequest, "columns[0]"},
	} {
		method, path, _ := strings.Cut(test.route, " ")
		s.Admin.Do(method, path, test.body).Want(test.status, test.message)
	}
	st.WantDeepEqual(t, "the profile", s.ProfileOfUser(users[0]), st.J{"external_alias": "alias-1"})
}

func TestUsersAreListedInPages(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.SetRetention(st.RetentionOfStore, "softdeleted", 1, "day")
		for n := 5; n > 0; n-- {
			s.Admin.Post(st.DirectUsers, st.J{"id": directUserID(n), "organization_id": directUserID(100 + n%2), "profile": st.J{"name": "Customer"}}).Want(http.StatusCreated)
			time.Sleep(time.Second)
		}
		s.Admin.Delete(st.DirectUsers + "/" + directUserID(3)).Want(http.StatusNoContent)

		for list, want := range map[string]string{
			st.DirectUsers + "?version=3":                                                                     "1245",
			st.DirectUsers + "?sort_order=descending":                                                         "5421",
			st.DirectUsers + "?sort_key=created,id":                                                           "5421",
			st.DirectUsers + "?organization_id=" + directUserID(101):                                          "15",
			st.DirectUsers + "?filter=('id',GT,'" + directUserID(2) + "')":                                    "45",
			"/authn/baseprofiles?user_ids=" + directUserID(4) + "," + directUserID(3) + "," + directUserID(4): "4",
			"/authn/baseprofiles?user_ids=" + directUserID(5) + "&user_ids=" + directUserID(1) + "&version=3": "15",
		} {
			var got string
			for cursor := ""; cursor != "end"; {
				var page struct {
					Data []struct{ ID string }
					Next string
				}
				s.Admin.Get(list + "&limit=1&starting_after=" + url.QueryEscape(cursor)).Want(http.StatusOK).Decode(&page)
				for _, user := range page.Data {
					got += user.ID[len(user.ID)-1:]
				}
				cursor = page.Next
			}
			st.WantDeepEqual(t, list, got, want)
		}
	})
}

func TestABaseProfileOutlivesItsColumns(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.AddUsers(st.J{"name": "Customer 1", "nickname": "One", "email": "customer1@example.com", "email_verified": true})
	s.Admin.Get("/authn/baseprofiles").Want(http.StatusOK, `"name":"Customer 1","nickname":"One","email":"customer1@example.com","email_verified":true,"picture":""`)

	var found struct{ Data []struct{ ID string } }
	s.Admin.Get(st.Columns + "?column_name=nickname").Decode(&found)
	s.Admin.Delete(st.Columns + "/" + found.Data[0].ID).Want(http.StatusNoContent)
	s.Admin.Get("/authn/baseprofiles").Want(http.StatusOK, `"name":"Customer 1","nickname":""`)
}

func TestAnExpiredConsentIsNotListed(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.SetRetention(st.RetentionOfSupport, "live", 1, "hour")
		id, _ := s.RetainedUser(st.Row(st.J{"name": "Customer 1"}, "support", "marketing"))
		st.WantDeepEqual(t, "at first", consentsOfUser(s, id, "name"), map[string]string{"name": "marketing,support"})
		s.Restart(time.Hour)
		st.WantDeepEqual(t, "an hour later", consentsOfUser(s, id, "name"), map[string]string{"name": "marketing"})
	})
}

func TestADeletedUserIsSeenOnlyAmongTheSoftDeleted(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.SetRetention(st.RetentionOfStore, "softdeleted", 1, "year")
	id := s.AddUsers(st.J{"external_alias": "alias-1"})[0]
	user := st.DirectUsers + "/" + id
	s.Admin.Delete(user + "?erase=false").Want(http.StatusNoContent)

	s.Admin.Get(user).Want(http.StatusNotFound)
	s.Admin.Put(user, st.J{"profile": st.J{"name": "Back"}}).Want(http.StatusNotFound)
	s.Admin.Delete(user).Want(http.StatusNotFound)
	s.Admin.Write(s.Mutator("ALL", []string{"name"}), st.Row(st.J{"name": "Back"})).Want(http.StatusOK, `"user_ids":[]`)
	st.WantDeepEqual(t, "live ids", s.RetainedValues("live", "id", "operational"), nil)
	st.WantDeepEqual(t, "soft-deleted", s.RetainedValues("softdeleted", "external_alias", "operational"), []string{`["alias-1"]`})

	s.Admin.Post(st.DirectUsers, st.J{"profile": st.J{"external_alias": "alias-1"}}).Want(http.StatusCreated)
	st.WantDeepEqual(t, "once the alias is used again", s.RetainedValues("softdeleted", "external_alias", "operational"), []string{`["alias-1"]`})
}

func TestErasureRemovesWhatWasTheUsersAlone(t *testing.T) {
	t.Parallel()
	for name, deletedFirst := range map[string]bool{"a live user": false, "a deleted user": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := st.Start(t)
			s.SetRetention(st.RetentionOfStore, "softdeleted", 0, "indefinite")
			users := s.AddUsers(st.J{"name": "Own 1", "nickname": "Shared"}, st.J{"name": "Own 2", "nickname": "Shared"})
			s.Admin.Put(st.DirectUsers+"/"+users[0], st.J{"profile": st.J{"name": "Own 1, changed"}}).Want(http.StatusOK)
			reused := s.RandomTokenizer("tokenizebyvalue", st.J{"reuse_existing_token": true})
			names, nicknames := s.TokenReader("name", reused), s.TokenReader("nickname", reused)
			tokens := []string{names(users[0]), names(users[1]), nicknames(users[0]), nicknames(users[1]), s.Admin.Tokenize("Own 1", s.Policy())}

			if deletedFirst {
				s.Admin.Delete(st.DirectUsers + "/" + users[0]).Want(http.StatusNoContent)
				st.WantDeepEqual(t, "after deletion", s.Admin.Resolve(tokens[:1]), []string{"Own 1, changed"})
			}
			s.Admin.Delete(st.DirectUsers + "/" + users[0] + "?erase=true").Want(http.StatusNoContent)
			s.Admin.Get(st.DirectUsers + "/" + users[0]).Want(http.StatusNotFound)
			st.WantDeepEqual(t, "soft-deleted", s.RetainedValues("softdeleted", "name", "operational"), nil)
			st.WantDeepEqual(t, "after one erasure", s.Admin.Resolve(tokens), []string{"", "Own 2", "Shared", "Shared", "Own 1"})

			s.Admin.Delete("/userstore/api/users/" + users[1] + "?erase=true").Want(http.StatusNoContent)
			st.WantDeepEqual(t, "after both", s.Admin.Resolve(tokens), []string{"", "", "", "", "Own 1"})
		})
	}
}
