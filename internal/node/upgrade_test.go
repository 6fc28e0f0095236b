package node_test

import (
	"net/http"
	"os"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func startOnFormat1(t *testing.T) *st.Server {
	t.Helper()
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS("testdata/stores/1")); err != nil {
		t.Fatal(err)
	}
	return st.Start(t, keptKey(folder))
}

// listed returns the one definition that a list gives.
func listed(s *st.Server, path string) st.J {
	var page struct{ Data []st.J }
	s.Admin.Get(path).Want(http.StatusOK).Decode(&page)
	return page.Data[0]
}

func TestAnUpgradeShowsNobodyMoreUntilAnAuthorSaysSo(t *testing.T) {
	t.Parallel()
	s := startOnFormat1(t)
	s.Admin.Put(st.DirectUsers+"/"+keptUser, st.J{"profile": st.J{"name": nil}}).Want(http.StatusOK)
	wantRows := func(when string, want int) {
		t.Helper()
		s.Restart(0)
		rows := s.Admin.Post("/userstore/api/accessors", st.J{"accessor_name": "ByNote", "selector_values": []string{"%"}}).Rows()
		st.ExpectEqual(t, "rows "+when, len(rows), want)
	}
	apply := func(more string) st.Reply {
		return s.Admin.Post("/admin/apply", st.J{"files": []st.J{{"name": "a.yaml", "text": `accessors: [{name: ByNote, columns: [name, addresses],
  selector_config: "{note} LIKE ? AND {addresses} IS NOT NULL", purposes: [operational], access_policy: Kept` + more + "}]"}}})
	}
	wantRows("after the upgrade", 0)
	apply("").Want(http.StatusOK, `"changes":[]`)
	apply(", description: edited").Want(http.StatusOK, `"applied":true`)
	wantRows("after a file that leaves it out", 0)

	accessor := listed(s, st.Accessors+"?accessor_name=ByNote")
	st.ExpectEqual(t, "require_all_columns", accessor["require_all_columns"], true)
	path := st.Accessors + "/" + accessor["id"].(string)
	s.Admin.Put(path, st.Wrap(st.Accessors, accessor)).Want(http.StatusOK)
	delete(accessor, "require_all_columns")
	s.Admin.Put(path, st.Wrap(st.Accessors, accessor)).Want(http.StatusOK, `"require_all_columns":true`)
	wantRows("after an update that leaves it out", 0)
	s.Admin.Post(st.Accessors, st.Wrap(st.Accessors, accessor)).Want(http.StatusConflict, `"identical":true`)

	apply(", require_all_columns: false").Want(http.StatusOK, "require_all_columns")
	wantRows("once it is off", 1)
	s.Admin.Delete(path + "?accessor_version=4").Want(http.StatusNoContent)
	wantRows("under the earlier version again", 0)
}

func TestAStoredTransformerGetsTextUntilItsFunctionChanges(t *testing.T) {
	t.Parallel()
	s := startOnFormat1(t)
	transformer := listed(s, st.Transformers+"?transformer_name=Fixed")
	st.ExpectEqual(t, "composite_as_text", transformer["composite_as_text"], true)
	delete(transformer, "composite_as_text")
	path := st.Transformers + "/" + transformer["id"].(string)
	s.Admin.Put(path, st.Wrap(st.Transformers, transformer)).Want(http.StatusOK, `"composite_as_text":true`)
	s.Admin.Post(st.Transformers, st.Wrap(st.Transformers, transformer)).Want(http.StatusConflict, `"identical":true`)

	transformer["function"] = "function transform(data) { return data.locality }"
	s.Admin.Put(path, st.Wrap(st.Transformers, transformer)).Want(http.StatusOK, `"composite_as_text":false`)
	st.ExpectEqual(t, "the token", s.TokenReader("addresses", transformer["id"].(string))(keptUser), `["Exampleton"]`)
}

func TestAnUpgradedStoreKeepsItsColumnsIDs(t *testing.T) {
	t.Parallel()
	s := startOnFormat1(t)
	const first, wellKnown = "150d7fb3-6366-45c5-a8b5-8ea9ce81bc16", "b1d12a3e-dbf7-4405-b5fc-7e3919d8e089"
	for _, id := range []string{first, wellKnown} {
		st.WantReplyFields(t, s.Admin.Get(st.Columns+"/"+id).Want(http.StatusOK), st.J{"id": first, "name": "id"})
	}
	s.Admin.Get(st.Columns + "/fe20fd48-a006-4ad8-9208-4aad540d8794").Want(http.StatusNotFound)
}
