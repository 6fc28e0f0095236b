package catalog_test

import (
	"net/http"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestEveryFaultIsToldToACallerWhoAsks(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for _, c := range []struct {
		path   string
		body   st.J
		status int
		fields []string
	}{
		{st.Accessors, st.Wrap(st.Accessors, st.J{"selector_config": st.J{"where_clause": "{"}, "columns": []st.J{{"column": "no"}, {"column": "nor"}}}),
			http.StatusBadRequest, []string{"name", "access_policy", "selector_config.where_clause", "purposes", "columns[0]", "columns[1]"}},
		{st.Columns, st.Wrap(st.Columns, st.J{"name": "email", "data_type": "integer", "ignore_case": true, "default_value": "x"}),
			http.StatusConflict, []string{`column "email" already exists`, "ignore_case", "default_value"}},
		{"/admin/guards", st.J{"name": "g", "scope": "user", "match": "(", "limits": []st.J{{}}},
			http.StatusBadRequest, []string{"limits[0].calls", "limits[0].window_seconds", "match"}},
		{"/admin/issuers", st.J{"issuer": "nowhere", "scopes": []string{"all"}}, http.StatusBadRequest, []string{"audience", "issuer", "scopes"}},
		{"/admin/upstreams", st.J{"name": "a b", "url": "nowhere"}, http.StatusBadRequest, []string{"name", "url"}},
	} {
		var all struct{ Errors []string }
		s.Bearing(s.Admin, "Sluice-Errors", "all").Post(c.path, c.body).Want(c.status).Decode(&all)
		for i, message := range all.Errors {
			all.Errors[i], _, _ = strings.Cut(message, ":")
		}
		st.ExpectEqual(t, c.path, all.Errors, c.fields)
		if plain := s.Admin.Post(c.path, c.body).Want(c.status); len(plain.Object()) != 2 {
			t.Errorf("a caller who did not ask got %s", plain.Body)
		}
	}
}
