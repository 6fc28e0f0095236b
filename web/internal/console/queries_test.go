package console_test

import (
	"net/http"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest"
)

const byShopAndEmail = "SELECT id, name, phone FROM customers WHERE shop = ? AND email = ?"

func TestSourcesAreListedOrExplained(t *testing.T) {
	t.Run("none", func(t *testing.T) {
		s := signedIn(t)
		s.get("/console/queries").want(http.StatusOK, "Nothing here yet", "SLUICE_SOURCE_SHOP=").link("/new").want(http.StatusOK, "SLUICE_SOURCE_SHOP=")
	})
	t.Run("some", func(t *testing.T) {
		s := signedIn(t, withShop(t), sluicetest.WithSource("gone", "sqlite:"+filepath.Join(t.TempDir(), "no", "such.db")))
		s.get("/console/queries").want(http.StatusOK, "<strong>shop</strong>", "SQLite", "Healthy", "<strong>gone</strong>", "Down").lacks("SLUICE_SOURCE")
	})
}

func TestAQueryIsCreatedCorrectedRestoredAndDeleted(t *testing.T) {
	s := signedIn(t, withShop(t))
	policy, mask := s.Policy(), s.idOf(sluicetest.Transformers, "LastFourDigits")
	form := func(sql, secondColumn string, more ...string) []string {
		return slices.Concat(more, []string{
			"name", "Find", "source", "shop", "sql", sql, "key", "id", "policy", policy,
			"parameter", "shop", "data_type", s.idOf(sluicetest.DataTypes, "integer"), "claim", "tenant_id",
			"parameter", "email", "data_type", s.idOf(sluicetest.DataTypes, "email"), "claim", "",
			"column", "name", "transformer", "", "column", secondColumn, "transformer", mask,
		})
	}
	const create = "/console/queries/new"
	s.post(create, form("SELECT * FROM nowhere WHERE a = ? AND b = ?", "phone")...).want(http.StatusBadRequest, "<b>SQL</b>", "no such table: nowhere", "FROM nowhere")
	s.post(create, form(byShopAndEmail, "fax", "key", "uid")...).
		want(http.StatusBadRequest, "<b>Key</b>", `data-field="column" data-index="1"><b>Column, row 2</b>`, `value="tenant_id"`)
	s.post(create, form(byShopAndEmail, "phone", "source", "lost")...).want(http.StatusBadRequest, "<b>Source</b>", "lost (not set on this server)")
	s.post(create, form(byShopAndEmail, "phone", "tool", "on")...).follow().want(http.StatusOK, "Saved.")

	id := s.idOf(sluicetest.Queries, "Find")
	editor, stored := "/console/queries/"+id, sluicetest.Queries+"/"+id
	s.get("/console/queries").want(http.StatusOK, "name, phone", ">Tool<")
	s.get("/console/policies/"+policy).want(http.StatusOK, editor)
	s.get("/console/transformers/"+mask).want(http.StatusOK, editor)

	s.post(editor, form(byShopAndEmail, "phone")...).follow().want(http.StatusOK, "Restore version 0", "from the claim tenant_id")
	s.Admin.Get(stored).Want(http.StatusOK, `"tool":false`)
	s.post(editor+"/restore", "version", "0").follow().want(http.StatusOK, "Restored")
	s.Admin.Get(stored).Want(http.StatusOK, `"tool":true`, `"version":2`)
	s.post(editor+"/delete").follow().want(http.StatusOK, "Deleted.", "Nothing here yet")
}

func TestAnAccessorStopsBeingATool(t *testing.T) {
	s := signedIn(t)
	id := s.Accessor("ALL", []string{"email"}, J{"name": "Everyone", "tool": true})
	s.get("/console/accessors").want(http.StatusOK, ">Tool<")
	s.post("/console/accessors/"+id, "name", "Everyone", "selector", "ALL", "policy", s.Policy(),
		"column", s.idOf(sluicetest.Columns, "email"), "purpose", s.idOf(sluicetest.Purposes, "support")).want(http.StatusSeeOther)
	s.Admin.Get(sluicetest.Accessors+"/"+id).Want(http.StatusOK, `"tool":false`)
}

func TestARunOfAQueryTellsWhy(t *testing.T) {
	s := signedIn(t, withShop(t))
	run := "/console/queries/" + s.Query(byShopAndEmail, []string{"name"}, J{
		"parameters":    []J{{"name": "shop", "data_type": "integer", "claim": "tenant_id"}, {"name": "email", "description": "Their address"}},
		"access_policy": s.ScriptPolicy("return context.user.id !== '42'", J{"name": "Desk"}),
	}) + "/run"

	s.get(run).want(http.StatusOK, "email (string)", "Their address", `"tenant_id": ""`, "Desk").lacks("Page size")
	s.post(run, "value1", "a@example.com", "claims", `{"tenant_id": 8}`).want(http.StatusOK, "1 row", "<td>"+markup).lacks("consent")
	s.post(run, "value1", "a@example.com", "claims", `{"tenant_id": 7}`).want(http.StatusOK, "<strong>Desk</strong> denied 1 record")
	s.post(run, "value1", "[not JSON", "claims", `{"tenant_id": 7}`).want(http.StatusOK, "The statement gave no rows")
	s.post(run, "value1", "a@example.com", "claims", "").want(http.StatusOK, `claim "tenant_id": is required`)
}

func TestASourcesRowsAreShownAndFilteredButAreNoPeople(t *testing.T) {
	s := signedIn(t, withShop(t))
	query, caller := s.Query("SELECT id, name FROM customers", []string{"name"}), s.NewClient()
	caller.Read(query).Want(http.StatusOK)

	editor := `href="/console/queries/` + query + `"`
	s.get("/console").want(http.StatusOK, editor)
	s.get("/console/subjects?subject="+caller.ID).want(http.StatusOK, editor)
	s.get("/console/audit").want(http.StatusOK, editor, "shop:"+markup).link("record=shop%3A42").want(http.StatusOK, `value="shop:42"`, "2 records")
	s.get("/console/audit?record=shop:43").want(http.StatusOK, "No entries match")

	incident := s.get("/console/incident?subject="+caller.ID).want(http.StatusOK, "reached 2 records", "shop:42", "shop:"+markup)
	incident.lacks("/console/people/")
	incident.link("record=shop%3A42").want(http.StatusOK, "2 records")
}
