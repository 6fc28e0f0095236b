package report_test

import (
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestTheFirstReleasesStoreIsReportedOn(t *testing.T) {
	t.Parallel()
	const user = "11111111-1111-4111-8111-111111111111"
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS("../../../internal/node/testdata/stores/1")); err != nil {
		t.Fatal(err)
	}
	s := st.Start(t, func(config *node.Config) { config.Folder, config.MasterKey = folder, keyring.MasterKey{1} })
	got := incidentOf(s, "admin")
	st.ExpectEqual(t, "records", got.Total, 1)
	wantWarning(t, got.byRecord()[user], "external_alias name")
	wantWarning(t, got.Warning, "estimated")
	last := personOf(s, user).History[2]
	st.ExpectEqual(t, "the last event", []any{last.Action, last.Columns, last.Masked, last.Changed}, []any{"read", []string{}, []string{"name"}, []string{}})
}

func TestEntriesWithoutColumnsErrTowardMore(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		card := s.Column("card", "string", st.J{"default_transformer": st.ID(s.Transformer("transform", `return "***"`))})
		ids := addPeople(s, "ann", "bo")
		reader, token := s.Accessor("ALL", []string{"card", "name"}), s.TokenReader("email", s.RandomTokenizer("tokenizebyvalue"))(ids[1])
		tokenID := s.Admin.Post(st.Tokens+"/actions/inspect", st.J{"token": token}).Want(http.StatusOK).Text("id")
		old := func(action audit.Action, resource audit.Resource, record string) *audit.Entry {
			return &audit.Entry{
				Time: time.Now(), Actor: audit.Actor{Subject: "thief"}, Action: action, Resource: resource, Outcome: audit.Allowed, Records: []ident.ID{ident.Must(record)},
			}
		}
		if err := s.Node().Store.AppendAudit(t.Context(), []*audit.Entry{
			old(audit.Execute, audit.Resource{Kind: "accessor", ResourceID: ident.Must(reader)}, ids[0]), old(audit.Resolve, audit.Resource{Kind: "policy"}, tokenID),
		}); err != nil {
			t.Fatal(err)
		}
		want := func(when, columns string, estimated bool) {
			t.Helper()
			got := incidentOf(s, "thief")
			st.ExpectEqual(t, when, got.byRecord(), map[string]string{ids[0]: columns, ids[1]: "email||"})
			st.ExpectEqual(t, when+", estimated", strings.Contains(got.Warning, "estimated"), estimated)
			time.Sleep(time.Second)
		}
		want("as it was", "name|card|", false)
		s.Edit(st.Accessors, reader, st.J{"columns": []st.J{{"column": st.Name("nickname")}}}).Want(http.StatusOK)
		want("once the accessor is edited", "name|card|", false)
		s.Edit(st.Columns, card, st.J{"description": "edited"}).Want(http.StatusOK)
		want("once the column is edited", "card name||", true)
		s.Admin.Delete(st.Accessors + "/" + reader).Want(http.StatusNoContent)
		want("once the accessor is gone", "card email email_verified external_alias name nickname picture||", true)
	})
}
