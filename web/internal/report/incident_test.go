package report_test

import (
	"encoding/csv"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

type incident struct {
	Subject, Warning, Next, Prev string
	ClientName                   string `json:"client_name"`
	Total                        int    `json:"total_records"`
	HasNext                      bool   `json:"has_next"`
	Complete                     bool
	Data                         []struct {
		Record, Note string
		Columns      []string
		Masked       []string `json:"masked_columns"`
		Changed      []string `json:"changed_columns"`
		First, Last  time.Time
	}
}

func incidentOf(s *st.Server, query string) (i incident) {
	s.Admin.Get("/admin/incident?subject=" + query).Want(http.StatusOK).Decode(&i)
	return i
}

// byRecord gives "shown|masked|changed" for each record.
func (i incident) byRecord() map[string]string {
	rows := map[string]string{}
	for _, row := range i.Data {
		rows[row.Record] = strings.Join(row.Columns, " ") + "|" + strings.Join(row.Masked, " ") + "|" + strings.Join(row.Changed, " ")
	}
	return rows
}

func addPeople(s *st.Server, names ...string) []string {
	people := make([]st.J, len(names))
	for i, name := range names {
		people[i] = st.J{"name": name, "email": name + "@example.com"}
	}
	return s.AddUsers(people...)
}

func TestAnIncidentNamesColumnsAsTheyWereAtTheTime(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		mask := s.Transformer("transform", `return "***"`)
		card, pin := s.Column("card", "string", st.J{"default_transformer": st.ID(mask)}), s.Column("pin", "string")
		ids := s.AddUsers(st.J{"name": "Ann", "card": "4111", "pin": "1"}, st.J{"name": "Bo", "card": "4222", "pin": "2"}, st.J{"name": "Cy", "card": "4333", "pin": "3"})
		thief, reader := s.NewClient(st.J{"name": "Thief"}), s.Accessor("{id} = ?", []string{"pin", "card"})
		writer, began := s.Mutator("{id} = ?", []string{"name", "nickname", "email"}), time.Now()
		thief.Read(reader, ids[0]).Want(http.StatusOK)
		s.Admin.Read(reader, ids[2]).Want(http.StatusOK)
		time.Sleep(time.Second)
		s.Edit(st.Columns, card, st.J{"name": "pan", "default_transformer": nil}).Want(http.StatusOK)
		thief.Read(reader, ids[1]).Want(http.StatusOK)
		thief.Write(writer, st.J{"nickname": st.Row(st.J{"n": "x"})["n"], "name": st.J{"value": "UCCUR-7f55f479-3822-4976-a8a9-b789d5c6f152"}}, ids[0]).Want(http.StatusOK)
		s.Admin.Delete(st.Accessors + "/" + reader).Want(http.StatusNoContent)
		s.Admin.Delete(st.Columns + "/" + pin).Want(http.StatusNoContent)
		s.Restart(0)

		got := incidentOf(s, "thief")
		st.ExpectEqual(t, "records", got.byRecord(), map[string]string{ids[0]: "pin|card|nickname", ids[1]: "pan pin||"})
		st.ExpectEqual(t, "heading", []any{got.Subject, got.ClientName, got.Total, got.Complete, got.Warning}, []any{thief.ID, "Thief", 2, true, ""})
		for _, row := range got.Data {
			if row.Record == ids[0] && (!row.First.Equal(began) || !row.Last.Equal(began.Add(time.Second))) {
				t.Errorf("first and last: %v, %v", row.First, row.Last)
			}
		}
		until := url.QueryEscape(began.Add(time.Second).Format(time.RFC3339Nano))
		st.ExpectEqual(t, "until", incidentOf(s, "Thief&until="+until).byRecord(), map[string]string{ids[0]: "pin|card|"})
		st.ExpectEqual(t, "since", incidentOf(s, "Thief&since="+until).byRecord(), map[string]string{ids[0]: "||nickname", ids[1]: "pan pin||"})
		s.Admin.Get("/admin/audit?subject=Thief").Want(http.StatusOK, `"client_name":"Thief","subject_name":"Thief"`)
		s.Admin.Get("/admin/audit/export?subject=Thief").Want(http.StatusOK, `"client_name":"Thief","subject_name":"Thief"`)
	})
}

func TestAMaskThatHidesNothingCountsAsShown(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids, thief := addPeople(s, "al", "barbara"), s.NewClient()
		ending := s.Transformer("transform", `return data.slice(-4)`)
		thief.Read(s.Accessor("ALL", nil, st.J{"columns": []st.J{{"column": st.Name("name"), "transformer": st.ID(ending)}}})).Want(http.StatusOK)
		st.ExpectEqual(t, "records", incidentOf(s, thief.ID).byRecord(), map[string]string{ids[0]: "name|name|", ids[1]: "|name|"})
	})
}

func TestResolvedTokensCountForTheirUsers(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		ids, thief := addPeople(s, "ann", "bo", "twin", "twin", "long"), s.NewClient()
		s.Admin.Put(st.DirectUsers+"/"+ids[4], st.J{"profile": st.J{"name": strings.Repeat("long", 1000)}}).Want(http.StatusOK)
		byValue := s.RandomTokenizer("tokenizebyvalue", st.J{"reuse_existing_token": true})
		name, email := s.TokenReader("name", byValue), s.TokenReader("email", byValue)
		tokens := []string{
			name(ids[0]), email(ids[0]), s.TokenReader("email", s.RandomTokenizer("tokenizebyreference"))(ids[1]),
			name(ids[2]), name(ids[3]), name(ids[4]), s.Admin.Tokenize("4111", s.Policy()),
		}
		if slices.Contains(thief.Resolve(tokens), "") {
			t.Fatal("a token was not resolved")
		}
		own := s.Admin.Post(st.Tokens+"/actions/inspect", st.J{"token": tokens[6]}).Want(http.StatusOK).Text("id")
		st.ExpectEqual(t, "records", incidentOf(s, thief.ID).byRecord(), map[string]string{
			ids[0]: "email name||", ids[1]: "email||", ids[2]: "name||", ids[3]: "name||", ids[4]: "name||", own: "||",
		})
		st.ExpectEqual(t, "entries of a token's one user", len(s.AuditEntries("subject="+thief.ID+"&record="+ids[4])), 1)
		history := personOf(s, ids[3]).History
		st.ExpectEqual(t, "a shared token's event", history[len(history)-1].what(), "resolve AllowAll name")
	})
}

func TestAnAdminsDirectAccessAndImportsCount(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids := addPeople(s, "ann", "bo", "cy", "di", "ed")
		thief := s.NewClient(st.J{"scopes": []string{"admin"}})
		thief.Get(st.DirectUsers + "/" + ids[0]).Want(http.StatusOK)
		thief.Put(st.DirectUsers+"/"+ids[1], st.J{"profile": st.J{"nickname": "b"}}).Want(http.StatusOK)
		thief.Post("/admin/import", st.J{
			"mutator": s.Mutator("{id} = ?", []string{"name", "nickname", "email"}), "key": "id", "purposes": []string{"operational"},
			"columns": []string{"id", "name", "nickname"}, "rows": [][]string{{ids[2], "cy", "c"}, {ids[3], "dee", ""}, {ids[4], "ed", ""}},
		}).Want(http.StatusOK, `"updated":2`)
		thief.Get("/admin/backup").Want(http.StatusOK)
		got := incidentOf(s, thief.ID)
		st.ExpectEqual(t, "records", got.byRecord(), map[string]string{
			ids[0]: "email name||", ids[1]: "email name nickname||nickname", ids[2]: "||nickname", ids[3]: "||name",
		})
		wantWarning(t, got.Warning, "took a backup")
	})
}

func wantWarning(t *testing.T, warning, part string) {
	t.Helper()
	if !strings.Contains(warning, part) {
		t.Errorf("the warning lacks %q: %q", part, warning)
	}
}

func csvOf(t *testing.T, reply st.Reply) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(reply.Want(http.StatusOK).Body)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestAnIncidentComesInPagesOrAsCSV(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids, thief := addPeople(s, "a", "b", "c", "d", "e"), s.NewClient()
		slices.Sort(ids)
		reader := s.Accessor("{id} = ?", []string{"name", "email"})
		for _, id := range ids[:4] {
			thief.Read(reader, id).Want(http.StatusOK)
		}
		first := incidentOf(s, thief.ID+"&limit=3")
		thief.Read(reader, ids[4]).Want(http.StatusOK) // The thief goes on between pages.
		second := incidentOf(s, thief.ID+"&limit=3&starting_after="+first.Next)
		var walked []string
		for _, row := range slices.Concat(first.Data, second.Data) {
			walked = append(walked, row.Record)
		}
		st.ExpectEqual(t, "records", walked, ids)
		st.ExpectEqual(t, "totals", []any{first.Total, first.HasNext, second.Total, second.HasNext}, []any{4, true, 5, false})
		st.ExpectEqual(t, "the page before", incidentOf(s, thief.ID+"&limit=3&ending_before="+second.Prev).Data, first.Data)

		rows, now := csvOf(t, s.Admin.Get("/admin/incident?format=csv&subject="+thief.ID)), time.Now().UTC().Format(time.RFC3339Nano)
		st.ExpectEqual(t, "rows", len(rows), 6)
		st.ExpectEqual(t, "the first", rows[:2], [][]string{
			{"record", "columns", "masked_columns", "changed_columns", "first", "last", "note"}, {ids[0], "email name", "", "", now, now, ""},
		})
	})
}

func TestAnIncidentRefusesWhatItCannotAnswer(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		for query, cause := range map[string]string{
			"": "subject: is required", "subject=a&format=xml": "format", "subject=a&since=soon": "since", "subject=a&after=1h": "after",
			"subject=a&since=1h&until=2h": "before until", "subject=a&starting_after=x": "cursor", "subject=a&limit=0": "limit",
		} {
			s.Admin.Get("/admin/incident?"+query).Want(http.StatusBadRequest, cause)
		}
		s.NewClient(st.J{"name": "Billing"}).Get("/admin/incident?subject=a").Want(http.StatusForbidden)
		s.NewClient(st.J{"scopes": []string{"audit"}}).Get("/admin/incident?subject=biling").Want(http.StatusOK, "never been seen", "Billing", `"data":[]`)
		wantWarning(t, s.Admin.Get("/admin/incident?subject=biling&format=csv").Header.Get("Sluice-Warning"), "never been seen")
	})
}

func TestASpanThatHasLeftTheLogIsTold(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		ids, thief, reader := addPeople(s, "ann", "bo"), s.NewClient(), s.Accessor("{id} = ?", []string{"name"})
		thief.Read(reader, ids[0]).Want(http.StatusOK)
		s.Restart(48 * time.Hour)
		thief.Read(reader, ids[1]).Want(http.StatusOK)
		time.Sleep(10 * time.Second)

		got := incidentOf(s, thief.ID)
		st.ExpectEqual(t, "all time", []any{got.Total, got.Complete}, []any{1, false})
		wantWarning(t, got.Warning, "have left the audit log")
		rows := csvOf(t, s.Admin.Get("/admin/incident?format=csv&subject="+thief.ID))
		wantWarning(t, rows[len(rows)-1][6], "have left the audit log")
		st.ExpectEqual(t, "a span that the log holds", incidentOf(s, thief.ID+"&since=47h").Complete, true)
		wantWarning(t, personOf(s, ids[0]).Warning, "have left the audit log")
	}, func(config *node.Config) { config.AuditRetention = 24 * time.Hour })
}
