package report_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/audit"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func runWithSources(t *testing.T, test func(t *testing.T, s *st.Server)) {
	t.Parallel()
	source, _ := st.SQLiteSource(t, `CREATE TABLE customers (id TEXT, name TEXT, phone TEXT);
INSERT INTO customers VALUES ('10', 'A', '2025550101'), ('9', 'B', '2025550102'), ('=a,b:c', 'C', NULL), ('9', 'D', NULL), ('', 'E', NULL)`)
	st.Run(t, test, st.WithSource("shop", source), st.WithSource("crm", source))
}

func TestAnIncidentNamesEachRecordOfASourceOnceAndInOrder(t *testing.T) {
	runWithSources(t, func(t *testing.T, s *st.Server) {
		user, thief := addPeople(s, "ann")[0], s.NewClient()
		masked := st.J{"columns": []st.J{{"column": "phone", "transformer": "LastFourDigits"}}}
		for _, reader := range []string{
			s.Query("SELECT * FROM customers", []string{"name"}),
			s.Query("SELECT * FROM customers WHERE id = '9'", nil, masked),
			s.Query("SELECT * FROM customers WHERE id = '9'", []string{"phone"}, st.J{"source": "crm"}),
			s.Accessor("ALL", []string{"email"}),
		} {
			thief.Read(reader).Want(http.StatusOK)
		}
		st.ExpectEqual(t, "records", incidentOf(s, thief.ID).byRecord(), map[string]string{
			user: "email||", "crm:9": "phone||", "shop:": "name||", "shop:9": "name|phone|", "shop:10": "name||", "shop:=a,b:c": "name||",
		})

		want := []string{user, "crm:9", "shop:", "shop:9", "shop:10", "shop:=a,b:c"}
		for _, order := range []string{"ascending", "descending"} {
			var got []string
			for page := (incident{HasNext: true}); page.HasNext && len(got) <= len(want); {
				page = incidentOf(s, thief.ID+"&limit=1&sort_order="+order+"&starting_after="+url.QueryEscape(page.Next))
				got = append(got, page.Data[0].Record)
				st.ExpectEqual(t, "total", page.Total, len(want))
			}
			st.ExpectEqual(t, order, got, want)
			slices.Reverse(want)
		}
		s.Admin.Get("/admin/incident?starting_after=id:9&subject="+thief.ID).Want(http.StatusBadRequest, "cursor")
		s.Admin.Get("/admin/incident?format=csv&subject="+thief.ID).Want(http.StatusOK, "\nshop:9,name,phone,,", "\n\"shop:=a,b:c\",name,,,")
	})
}

func TestAUserIsNotTakenForTheSourcesRecordThatHasItsID(t *testing.T) {
	runWithSources(t, func(t *testing.T, s *st.Server) {
		id, _ := audit.SourceRecord("shop", "10")
		s.Admin.Post(st.DirectUsers, st.J{"id": id, "profile": st.J{"name": "Ann"}}).Want(http.StatusCreated)
		thief := s.NewClient()
		thief.Read(s.Accessor("ALL", []string{"id"})).Want(http.StatusOK)
		thief.Read(s.Query("SELECT * FROM customers WHERE id = '10'", []string{"name"}, st.Name("InShop"))).Want(http.StatusOK)

		st.ExpectEqual(t, "records", incidentOf(s, thief.ID).byRecord(), map[string]string{id.String(): "id||", "shop:10": "name||"})
		if export := s.Admin.Get("/admin/users/" + id.String() + "/export").Want(http.StatusOK).Body; strings.Contains(export, "InShop") {
			t.Error(export)
		}
	})
}

func TestATokenFromAQueryStandsForItself(t *testing.T) {
	runWithSources(t, func(t *testing.T, s *st.Server) {
		column := st.J{"column": "phone", "transformer": st.ID(s.RandomTokenizer("tokenizebyvalue")), "token_access_policy": "AllowAll"}
		reader, resolver := s.NewClient(), s.NewClient()
		token := reader.Read(s.Query("SELECT * FROM customers WHERE id = '10'", nil, st.J{"columns": []st.J{column}})).Want(http.StatusOK).Rows()[0]["phone"]
		st.ExpectEqual(t, "value", resolver.Resolve([]string{token}), []string{"2025550101"})

		st.ExpectEqual(t, "the reader's", incidentOf(s, reader.ID).byRecord(), map[string]string{"shop:10": "|phone|"})
		st.ExpectEqual(t, "the resolver's", incidentOf(s, resolver.ID).Data[0].Note, "a token that belongs to no user")
	})
}
