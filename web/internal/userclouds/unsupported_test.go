package userclouds_test

import (
	"net/http"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestWhatIsLeftOutAnswers501AndSaysWhy(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	const id = "/11111111-1111-4111-8111-111111111111"
	for part, routes := range map[string][]string{
		"logins and passwords": {"POST /authn/addauthntouser", "POST /invite/send", "GET /oidc/authorize", "GET /oidc/userinfo", "GET /login"},
		"the authorization graph": {
			"GET /authz/objects?version=3", "POST /authz/edges", "DELETE /authz/edgetypes" + id, "GET /authz/organizations" + id, "GET /authz/checkattribute",
		},
		"SQL and S3 proxies": {"GET /userstore/config/databases", "POST /userstore/config/databases/test", "PUT /userstore/config/objectstores" + id},
		"search index management": {
			"GET /userstore/config/searchindices", "POST /userstore/config/searchindices", "GET /userstore/config/searchindices" + id,
			"PUT /userstore/config/searchindices" + id, "DELETE /userstore/config/searchindices" + id, "POST /userstore/config/searchindices/accessor/set",
		},
		"data mapping":   {"GET /userstore/datamapping/datasource", "POST /userstore/datamapping/element"},
		"generated SDKs": {"GET /userstore/download/codegensdk.py?include_example=true", "GET /userstore/download/codegensdk.go"},
		"uploads":        {"GET /userstore/upload/dataimport?import_type=executemutator", "GET /userstore/upload/dataimport" + id},
	} {
		for _, route := range routes {
			method, path, _ := strings.Cut(route, " ")
			reply := s.Admin.Do(method, path, nil).Want(http.StatusNotImplemented, "does not support "+part)
			checkWireShape(t, route, "error", reply.Object())
		}
	}
}

func TestAUserWithALoginIsNotCreated(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for _, login := range []st.J{
		{"authn_type": "password", "username": "customer1", "password": "synthetic"},
		{"authn_type": "social", "oidc_provider": "custom", "oidc_subject": "subject-1"},
	} {
		s.Admin.Post("/authn/users", login).Want(http.StatusNotImplemented, "logins and passwords")
	}
	s.Admin.Get("/authn/users").Want(http.StatusOK, `"data":[]`)
}

func TestAPathThatOnlyResemblesAnUnsupportedOneIs404(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for _, path := range []string{"/authzz", "/userstore/config/databases2", "/userstore/config/nothing"} {
		s.Admin.Get(path).Want(http.StatusNotFound, "no such route")
	}
}
