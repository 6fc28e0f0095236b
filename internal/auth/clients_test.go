package auth_test

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const signInGrant = "grant_type=client_credentials"

func signInWith(s *st.Server, authorization, body string) st.Reply {
	caller := s.As("")
	caller.Header.Set("Authorization", authorization)
	return caller.Post("/oidc/token", body)
}

func signInBasic(id, secret string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(id+":"+secret))
}

func signInClaims(t *testing.T, token string) jwt.MapClaims {
	t.Helper()
	claims := jwt.MapClaims{}
	if _, _, err := jwt.NewParser().ParseUnverified(token, claims); err != nil {
		t.Fatal(err)
	}
	return claims
}

func TestSignInTakesCredentialsInEveryUsualForm(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	const id, secret = "batch job", "a+b/c=d:100%&é"
	if _, err := node.ResetAdmin(t.Context(), s.Node().Catalog, node.Credentials{ID: id, Secret: secret}); err != nil {
		t.Fatal(err)
	}
	form := signInGrant + "&" + url.Values{"client_id": {id}, "client_secret": {secret}}.Encode()
	object := `{"grant_type": "client_credentials", "client_id": "` + id + `", "client_secret": "` + secret + `"}`

	for name, reply := range map[string]st.Reply{
		"Basic, URL-encoded":     signInWith(s, signInBasic(url.QueryEscape(id), url.QueryEscape(secret)), signInGrant),
		"Basic, as from curl -u": signInWith(s, signInBasic(id, secret), signInGrant),
		"a form":                 signInWith(s, "", form),
		"a form with extras":     signInWith(s, "", form+"&audience=any&scope=openid"),
		"a form from a file":     signInWith(s, "", form+"\n"),
		"JSON":                   signInWith(s, "", object),
		"JSON from a file":       signInWith(s, "", "\ufeff\n"+object+"\n"),
	} {
		if reply.Status != http.StatusOK {
			t.Errorf("%s: got %d: %s", name, reply.Status, reply.Body)
			continue
		}
		s.As(reply.Want(http.StatusOK, `"token_type":"Bearer"`).Text("access_token")).Get("/admin/clients").Want(http.StatusOK)
		if got := reply.Header.Get("Cache-Control"); got != "no-store" {
			t.Errorf("%s: Cache-Control is %q", name, got)
		}
	}
}

func TestSignInFailsInTheFormThatOAuthLibrariesRead(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	const refused = "unknown client id or wrong secret"
	for _, test := range []struct {
		authorization, body string
		status              int
		code, description   string
	}{
		{signInBasic("admin", "wrong"), signInGrant, 401, "invalid_client", refused},
		{signInBasic("nobody", "wrong"), signInGrant, 401, "invalid_client", refused},
		{signInBasic("admin", "%zz"), signInGrant, 401, "invalid_client", refused},
		{"Basic !!!", signInGrant, 401, "invalid_client", refused},
		{"", signInGrant + "&client_id=admin", 401, "invalid_client", refused},
		{"", signInGrant + "&client_id=%00%ff&client_secret=%00", 401, "invalid_client", refused},
		{"", "grant_type=password", 400, "unsupported_grant_type", "must be client_credentials"},
		{"", "", 400, "invalid_request", "grant_type is required"},
		{"", "%zz", 400, "invalid_request", "not a URL-encoded form"},
		{"", "{", 400, "invalid_request", "not valid JSON"},
		{"", `{"client_id": 1}`, 400, "invalid_request", "client_id: must be a string"},
	} {
		reply := signInWith(s, test.authorization, test.body).Want(test.status, `"error":"`+test.code+`"`, test.description)
		if got := reply.Header.Get("WWW-Authenticate"); test.status == 401 && got != `Basic realm="sluice"` {
			t.Errorf("%s: WWW-Authenticate is %q", test.body, got)
		}
	}
}

func TestABadBearerIs401WithTheReason(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	parts := strings.Split(s.Admin.Token, ".")
	lesser := strings.Split(s.NewClient().Token, ".")
	unsigned := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + parts[1] + "."

	for authorization, reason := range map[string]string{
		"":                            "needs a bearer token",
		"Bearer":                      "needs a bearer token",
		s.Admin.Token:                 "needs a bearer token",
		signInBasic("admin", "wrong"): "needs a bearer token",
		"Bearer a.b.c":                "not a well-formed JWT",
		"Bearer " + unsigned:          "(alg) is not accepted",
		"Bearer " + parts[0] + "." + parts[1] + "." + lesser[2]: "signature is invalid",
		"Bearer " + st.Start(t).Admin.Token:                     "(iss) is not trusted",
		"Bearer " + strings.Repeat("a", 20_000):                 "longer than 16384 bytes",
	} {
		caller := s.As("")
		caller.Header.Set("Authorization", authorization)
		reply := caller.Get("/admin/clients").Want(http.StatusUnauthorized, reason)
		want := `Bearer realm="sluice"`
		if !strings.Contains(reply.Body, "needs a bearer token") {
			want += `, error="invalid_token"`
		}
		if got := reply.Header.Get("WWW-Authenticate"); got != want {
			t.Errorf("%s: WWW-Authenticate is %q", reason, got)
		}
	}

	casual := s.As("")
	casual.Header.Set("Authorization", "bearer  "+s.Admin.Token)
	casual.Get("/admin/clients").Want(http.StatusOK)
}

func TestASignInTokenOutlivesARestartButNotItsExpiry(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		made := s.Admin.Post("/admin/clients", st.J{"name": "job", "scopes": []string{"admin"}})
		granted := signInWith(s, signInBasic(made.Text("client_id"), made.Text("client_secret")), signInGrant)
		token := granted.Want(http.StatusOK, `"expires_in":3600`).Text("access_token")
		if got, want := signInClaims(t, token)["exp"], float64(time.Now().Add(time.Hour).Unix()); got != want {
			t.Errorf("exp is %v, want %v", got, want)
		}

		s.Restart(59 * time.Minute)
		s.As(token).Get("/admin/clients").Want(http.StatusOK)
		s.Restart(2 * time.Minute)
		s.As(token).Get("/admin/clients").Want(http.StatusUnauthorized, "expired")
	}, func(config *node.Config) { config.TokenTTL = time.Hour })
}

func TestAClientsSecretIsShownOnceAndItsClaimsGoIntoItsTokens(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	made := s.Admin.Post("/admin/clients", st.J{"name": "billing", "claims": st.J{"tenant_id": "42"}}).Want(http.StatusCreated, `"scopes":["data"]`)
	id, secret := made.Text("client_id"), made.Text("client_secret")

	for _, path := range []string{"/admin/clients", "/admin/clients/" + id} {
		if shown := s.Admin.Get(path).Want(http.StatusOK, id, `"name":"billing"`).Body; strings.Contains(shown, "secret") {
			t.Errorf("%s shows a secret or its hash: %s", path, shown)
		}
	}
	if claims := signInClaims(t, s.SignIn(id, secret).Token); claims["sub"] != id || claims["tenant_id"] != "42" {
		t.Errorf("the token's claims are %v", claims)
	}
}

func TestABadClientIsRefusedAndNotSaved(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	before := s.Admin.Get("/admin/clients").Body
	for body, reason := range map[string]string{
		`{}`:                                    "name: is required",
		`{"name": "a\u0000b"}`:                  "name: cannot hold control characters",
		`{"name": "a", "scopes": ["root"]}`:     "is not one of data, tokens, guards, audit, admin",
		`{"name": "a", "scopes": "data"}`:       "scopes: must be an array",
		`{"name": "a", "scope": ["data"]}`:      "unknown field",
		`{"name": "a", "client_secret": "s"}`:   "unknown field",
		`{"name": "a", "claims": {"sub": "b"}}`: "is reserved",
		`{"name": "a", "claims": {"EXP": 1}}`:   "is reserved",
		`{"name": "a", "claims": {"c": "` + strings.Repeat("x", 5000) + `"}}`: "claims: must be at most 4096 bytes",
	} {
		s.Admin.Post("/admin/clients", body).Want(http.StatusBadRequest, reason)
	}
	s.Admin.Get("/admin/clients").Want(http.StatusOK, before)
}

func TestUpdatingAClientKeepsWhatIsLeftOut(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	path := "/admin/clients/" + s.NewClient(st.J{"scopes": []string{"audit"}, "claims": st.J{"tenant_id": "42"}}).ID

	s.Admin.Put(path, st.J{"name": "renamed"}).Want(http.StatusOK, `{"name":"renamed","scopes":["audit"],"claims":{"tenant_id":"42"}`)
	s.Admin.Put(path, st.J{"scopes": []string{}}).Want(http.StatusOK, `{"name":"renamed","scopes":[],"claims":{"tenant_id":"42"}`)
	read := s.Admin.Put(path, st.J{"claims": st.J{}}).Want(http.StatusOK, `{"name":"renamed","scopes":[],"claims":{}`)
	s.Admin.Put(path, json.RawMessage(read.Body)).Want(http.StatusOK, read.Body)
	s.Admin.Put(path, st.J{"client_id": "another"}).Want(http.StatusBadRequest, "client_id: differs")
}

func TestAChangeOfScopesBindsLiveTokens(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	client := s.NewClient(st.J{"scopes": []string{"admin"}})
	client.Get(st.Columns).Want(http.StatusOK)

	s.Admin.Put("/admin/clients/"+client.ID, st.J{"scopes": []string{"data"}}).Want(http.StatusOK)
	client.Get(st.Columns).Want(http.StatusForbidden, "needs the scope admin")
}

func TestDeletingAClientEndsItsTokensAndItsSecret(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	made := s.Admin.Post("/admin/clients", st.J{"name": "job", "scopes": []string{"admin"}})
	id, secret := made.Text("client_id"), made.Text("client_secret")
	client := s.SignIn(id, secret)
	client.Get(st.Columns).Want(http.StatusOK)

	s.Admin.Delete("/admin/clients/" + id).Want(http.StatusNoContent)
	client.Get(st.Columns).Want(http.StatusUnauthorized, "deleted or replaced")
	signInWith(s, signInBasic(id, secret), signInGrant).Want(http.StatusUnauthorized)
	s.Admin.Delete("/admin/clients/" + id).Want(http.StatusNotFound)
}

func TestTheLastAdminClientStays(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Admin.Delete("/admin/clients/admin").Want(http.StatusConflict, "last admin")
	s.Admin.Put("/admin/clients/admin", st.J{"scopes": []string{"data"}}).Want(http.StatusConflict, "last admin")

	s.NewClient(st.J{"scopes": []string{"admin"}})
	s.Admin.Delete("/admin/clients/admin").Want(http.StatusNoContent)
}
