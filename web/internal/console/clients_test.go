package console_test

import (
	"net/http"
	"regexp"
	"testing"
)

// shown returns the text of an element of the page that shows a secret.
func (p page) shown(id string) string {
	p.site.t.Helper()
	return regexp.MustCompile(`id="` + id + `">([^<]+)<`).FindStringSubmatch(p.want(http.StatusOK, "Copy the secret now").body)[1]
}

func (s *site) wantSignIn(id, secret string, status int) {
	s.t.Helper()
	s.As("").Post("/oidc/token", J{"grant_type": "client_credentials", "client_id": id, "client_secret": secret}).Want(status)
}

func TestAClientIsCreatedRotatedAndDeleted(t *testing.T) {
	s := signedIn(t)
	s.post("/console/clients/new", "claims", "{role").want(http.StatusBadRequest, "<b>Name</b>", "<b>Claims, as JSON</b>", "{role")
	made := s.post("/console/clients/new", "name", markup, "scope", "audit", "claims", `{"role": "support"}`)
	id, first := made.shown("client-id"), made.shown("secret")
	editor := "/console/clients/" + id
	s.get(editor).want(http.StatusOK, markup, `"role": "support"`).lacks(first)

	s.post(editor, "name", "Billing").follow().want(http.StatusOK, "Saved.")
	s.Admin.Get("/admin/clients/"+id).Want(http.StatusOK, `"name":"Billing","scopes":[],"claims":{}`)

	s.post(editor+"/rotate", "grace", "-1").want(http.StatusBadRequest, "<b>Grace for the old secret</b>")
	second := s.post(editor+"/rotate", "grace", "600").shown("secret")
	s.get(editor).want(http.StatusOK, "An old secret works until")
	s.wantSignIn(id, first, http.StatusOK)
	third := s.post(editor+"/rotate", "grace", "0").shown("secret")
	s.wantSignIn(id, second, http.StatusUnauthorized)
	s.wantSignIn(id, third, http.StatusOK)

	s.post(editor+"/delete").follow().want(http.StatusOK, "Deleted.").lacks("Billing")
	s.wantSignIn(id, third, http.StatusUnauthorized)
}

func TestAnAdminWhoRotatesItsOwnSecretSeesTheNewOne(t *testing.T) {
	s := signedIn(t)
	secret := s.post("/console/clients/"+s.id+"/rotate", "grace", "0").shown("secret")
	s.get("/console").want(http.StatusSeeOther)
	s.signIn(s.id, secret).want(http.StatusSeeOther)
}

func TestClientsAppearByName(t *testing.T) {
	s := signedIn(t)
	billing := s.NewClient(J{"name": "Billing"})
	accessor := s.OneCallAMinute("Slow")
	billing.Read(accessor)
	billing.Read(accessor)
	s.post("/console/subjects/suspend?subject=Billing").want(http.StatusSeeOther)
	for _, path := range []string{"/console", "/console/audit", "/console/subjects"} {
		text := s.get(path).want(http.StatusOK, ">Billing</a>", ">visitor admin</span>")
		text.body = regexp.MustCompile(`<[^>]*>`).ReplaceAllString(text.body, "")
		text.lacks(billing.ID)
		text.lacks(s.id)
	}
}
