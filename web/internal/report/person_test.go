package report_test

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/auth/authtest"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

type person struct {
	Deleted, Complete bool
	Warning           string
	Values            json.RawMessage
	SoftDeleted       json.RawMessage `json:"soft_deleted_values"`
	Withdrawals       json.RawMessage
	History           []event
}

type event struct {
	Action, Who, Resource string
	Columns               []string
	Masked                []string `json:"masked_columns"`
	Changed               []string `json:"changed_columns"`
}

func (e event) what() string {
	return strings.Join(slices.Concat([]string{e.Action, e.Resource}, e.Columns, e.Changed), " ")
}

func exportOf(id string) string { return "/admin/users/" + id + "/export" }

func personOf(s *st.Server, id string) (p person) {
	s.Admin.Get(exportOf(id)).Want(http.StatusOK).Decode(&p)
	return p
}

func (p person) events() (events []string) {
	for _, e := range p.History {
		events = append(events, e.Who+": "+e.what())
	}
	return events
}

func TestAnExportHoldsValuesPurposesAndHistory(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		s.Admin.Post("/userstore/config/softdeletedretentiondurations", st.J{"retention_duration": st.J{"duration": st.J{"unit": "day", "duration": 1}}}).Want(http.StatusCreated)
		s.Column("scores", "integer", st.J{"is_array": true})
		desk, writer := s.NewClient(st.J{"name": "Desk"}), s.Mutator("{id} = ?", []string{"name", "scores"}, st.J{"name": "Edit"})
		var id string
		desk.CreateUser(writer, st.Row(st.J{"name": "Old", "scores": []int{1, 2}})).Want(http.StatusOK).Decode(&id)
		time.Sleep(time.Second)
		desk.Write(writer, st.Row(st.J{"name": "New"}), id).Want(http.StatusOK)
		expires := time.Now().Add(24 * time.Hour).UTC().Format(time.RFC3339)
		time.Sleep(time.Second)
		desk.Read(s.Accessor("ALL", []string{"name"}, st.J{"name": "Everyone"})).Want(http.StatusOK)

		got := personOf(s, id)
		const forGood = `"purposes":[{"purpose":"operational","expires":null}]}`
		for _, value := range []string{`{"column":"name","value":"New",`, `{"column":"scores","value":1,`, `{"column":"scores","value":2,`} {
			wantWarning(t, string(got.Values), value+forGood)
		}
		st.ExpectEqual(t, "soft-deleted", string(got.SoftDeleted), `[{"column":"name","value":"Old","purposes":[{"purpose":"operational","expires":"`+expires+`"}]}]`)
		st.ExpectEqual(t, "history", got.events(), []string{"Desk: write Edit name scores", "Desk: write Edit name", "Desk: read Everyone name"})
		st.ExpectEqual(t, "coverage", []any{got.Complete, got.Warning}, []any{true, ""})

		s.Admin.Delete(st.DirectUsers + "/" + id).Want(http.StatusNoContent)
		got = personOf(s, id)
		st.ExpectEqual(t, "once deleted", []any{got.Deleted, string(got.Values), len(got.History), got.History[3].what()}, []any{true, "[]", 5, "read users name scores"})
		s.NewClient(st.J{"scopes": []string{"audit", "data"}}).Get(exportOf(id)).Want(http.StatusForbidden)
		s.Admin.Delete(st.DirectUsers + "/" + id + "?erase=true").Want(http.StatusNoContent)
		s.Admin.Get(exportOf(id)).Want(http.StatusNotFound)
		s.Admin.Get(exportOf("ann")).Want(http.StatusBadRequest, "UUID")

		s.Admin.Post(st.DirectUsers, st.J{"id": id, "profile": st.J{"nickname": "heir"}}).Want(http.StatusCreated)
		got = personOf(s, id)
		st.ExpectEqual(t, "the next user of the id", []any{len(got.History), got.History[0].what()}, []any{1, "create users nickname"})
	})
}

func TestAnExportListsWithdrawals(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		writer := s.Mutator("{id} = ?", []string{"name", "nickname"})
		var id string
		s.Admin.CreateUser(writer, st.Row(st.J{"name": "Ann", "nickname": "A"}, "support", "marketing")).Want(http.StatusOK).Decode(&id)
		after := func(what string, changes st.J, want string) {
			t.Helper()
			s.Admin.Write(writer, changes, id).Want(http.StatusOK)
			st.ExpectEqual(t, what, string(personOf(s, id).Withdrawals), want)
		}
		without := func(purposes ...string) st.J { return st.J{"purpose_deletions": st.Names(purposes...)} }
		after("a new value", st.Row(st.J{"name": "Anne"}, "support"), `[]`)
		after("withdrawals, of which two delete a value", st.J{"name": without("marketing"), "nickname": without("support", "marketing")},
			`[{"purpose":"marketing","columns":["name","nickname"]},{"purpose":"support","columns":["nickname"]}]`)
		after("a new grant", st.Row(st.J{"nickname": "A"}, "support", "marketing"), `[{"purpose":"marketing","columns":["name"]}]`)
	})
}

func TestAnExportNamesNobodyElse(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		issuer := authtest.NewOfflineIssuer(t, "https://login.example.com")
		s.Admin.Post("/admin/issuers", st.J{"issuer": issuer.URL, "audience": authtest.Audience, "jwks": issuer.JWKS()}).Want(http.StatusCreated)
		ids, backend := addPeople(s, "ann", "bo"), s.NewClient(st.J{"name": "Shop"})
		noisy := s.ScriptPolicy(`auditLog(context.user.email); return true`)
		reader := s.Accessor("ALL", []string{"name"}, st.J{"name": "All", "access_policy": st.ID(noisy)})
		for _, subject := range []string{ids[1], "bo@example.com", ids[1], ids[0]} {
			time.Sleep(time.Second)
			backend.Post("/userstore/api/accessors", st.J{"accessor_id": reader, "context": st.J{"jwt": issuer.Token(subject)}}).Want(http.StatusOK)
		}
		time.Sleep(time.Second)
		s.As(issuer.Token("bo@example.com")).Read(reader).Want(http.StatusOK)

		st.ExpectEqual(t, "history", personOf(s, ids[0]).events()[1:], []string{
			"person 1 of https://login.example.com, through Shop: read All name",
			"person 2 of https://login.example.com, through Shop: read All name",
			"person 1 of https://login.example.com, through Shop: read All name",
			ids[0] + ", through Shop: read All name",
			"person 2 of https://login.example.com: read All name",
		})
		if body := s.Admin.Get(exportOf(ids[0])).Body; strings.Contains(body, ids[1]) || strings.Contains(body, "bo@") {
			t.Errorf("the export names another person: %s", body)
		}
	})
}

func TestAHistoryListsColumnsAsAnIncidentDoes(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		id, desk := addPeople(s, "ann")[0], s.NewClient()
		desk.Read(s.Accessor("ALL", nil, st.J{"columns": []st.J{{"column": "name"}, {"column": "email", "transformer": "Redact"}}})).Want(http.StatusOK)
		time.Sleep(time.Second)
		desk.Write(s.Mutator("{id} = ?", []string{"nickname"}), st.Row(st.J{"nickname": "A"}), id).Want(http.StatusOK)
		var got []string
		for _, e := range personOf(s, id).History[1:] {
			got = append(got, strings.Join(e.Columns, " ")+"|"+strings.Join(e.Masked, " ")+"|"+strings.Join(e.Changed, " "))
		}
		st.ExpectEqual(t, "shown|masked|changed", got, []string{"name|email|", "||nickname"})
	})
}
