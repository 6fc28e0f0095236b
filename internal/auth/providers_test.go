package auth_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/golang-jwt/jwt/v5"

	"github.com/sluice-vault/sluice/internal/auth/authtest"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func resolveAs(s *st.Server, token string) st.Reply {
	return s.As(token).Post("/tokenizer/tokens/actions/resolve", st.J{"tokens": []string{"x"}})
}

func TestAnAudienceCanBeAListInAnotherClaim(t *testing.T) {
	t.Parallel()
	s, issuer := st.Start(t), authtest.NewOfflineIssuer(t, "pool")
	settings := st.J{"issuer": "pool", "audience": []string{"web", "phone"}, "jwks": issuer.JWKS()}
	id := s.Admin.Post("/admin/issuers", settings).Want(http.StatusCreated, `"audience":["web","phone"]`).Text("id")
	byClient := issuer.Sign(authtest.Claims{"aud": nil, "client_id": "phone"})
	resolveAs(s, issuer.Sign(authtest.Claims{"aud": "phone"})).Want(http.StatusOK)
	resolveAs(s, byClient).Want(http.StatusUnauthorized, "aud")

	s.Admin.Put("/admin/issuers/"+id, st.Merge(st.J{"audience_claim": "client_id"}, []st.J{settings})).Want(http.StatusOK)
	s.Admin.Put("/admin/issuers/"+id, settings).Want(http.StatusOK, `"audience_claim":"client_id"`)
	resolveAs(s, byClient).Want(http.StatusOK)
	resolveAs(s, issuer.Sign(authtest.Claims{"aud": "phone", "client_id": "other"})).Want(http.StatusUnauthorized, "client_id")
	for _, bad := range []st.J{{"audience": []string{}}, {"audience": []string{"a", ""}}, {"audience": 7}, {"audience_claim": "iss"}} {
		s.Admin.Put("/admin/issuers/"+id, st.Merge(st.J{}, []st.J{settings, bad})).Want(http.StatusBadRequest, "audience")
	}
}

func TestOnlyBearerTokensAreTakenUnderEitherNameOfEd25519(t *testing.T) {
	t.Parallel()
	s, issuer, key := st.Start(t), authtest.NewOfflineIssuer(t, "corp"), authtest.NewKey(t, "EdDSA")
	published := key.JWK()
	published["alg"] = "Ed25519"
	issuer.Publish(published)
	s.Admin.Post("/admin/issuers", st.J{"issuer": "corp", "audience": authtest.Audience, "jwks": issuer.JWKS()}).Want(http.StatusCreated, `"audience":"sluice-test"`)
	for _, test := range []struct {
		header st.J
		claims authtest.Claims
		want   int
	}{
		{st.J{"alg": "EdDSA"}, nil, 200},
		{st.J{"alg": "Ed25519", "typ": "at+jwt"}, authtest.Claims{"events": st.J{"signed_up": 1}}, 200},
		{st.J{"typ": "logout+jwt"}, nil, 401},
		{st.J{"typ": "application/logout+jwt ; charset=utf-8"}, nil, 401},
		{st.J{"typ": "application/SecEvent+JWT"}, nil, 401},
		{nil, authtest.Claims{"events": st.J{"http://schemas.openid.net/event/backchannel-logout": st.J{}}}, 401},
		{nil, authtest.Claims{"cnf": st.J{"jkt": "thumbprint"}}, 401},
	} {
		token := jwt.NewWithClaims(jwt.SigningMethodEdDSA, jwt.MapClaims(issuer.Claims(test.claims)))
		token.Header = st.Merge(token.Header, []st.J{test.header})
		signed, err := token.SignedString(key.Private)
		if err != nil {
			t.Fatal(err)
		}
		resolveAs(s, signed).Want(test.want)
		s.Admin.Post("/tokenizer/tokens/actions/resolve", st.J{"tokens": []string{"x"}, "context": st.J{"jwt": signed}}).Want(test.want)
	}
}

func TestATokenHoldsOnlyTheScopesAskedFor(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	signIn := func(client st.Reply, scope string) st.Reply {
		return s.As("").Post("/oidc/token", url.Values{
			"grant_type": {"client_credentials"}, "client_id": {client.Text("client_id")}, "client_secret": {client.Text("client_secret")}, "scope": {scope},
		}.Encode())
	}
	admin := s.Admin.Post("/admin/clients", st.J{"name": "root", "scopes": []string{"admin"}})
	plain := s.Admin.Post("/admin/clients", st.J{"name": "plain"})
	for asked, want := range map[string]string{"": "admin", "openid profile": "admin", "openid audit": "audit", "audit,data": "data audit"} {
		st.ExpectEqual(t, asked, signIn(admin, asked).Text("scope"), want)
	}
	st.ExpectEqual(t, "more than it has", signIn(plain, "admin data").Text("scope"), "data")
	signIn(plain, "admin").Want(http.StatusBadRequest, "invalid_scope")

	auditor := s.As(signIn(admin, "audit").Text("access_token"))
	auditor.Get("/admin/audit").Want(http.StatusOK)
	auditor.Get("/admin/clients").Want(http.StatusForbidden)
	s.Admin.Put("/admin/clients/"+admin.Text("client_id"), st.J{"scopes": []string{"data"}}).Want(http.StatusOK)
	auditor.Get("/admin/audit").Want(http.StatusForbidden)
	resolveAs(s, auditor.Token).Want(http.StatusForbidden)
}

func TestAnAdminStoredWithALinesEndCanSignIn(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	if _, err := node.ResetAdmin(t.Context(), s.Node().Catalog, node.Credentials{ID: "root\n", Secret: "a-secret\n"}); err != nil {
		t.Fatal(err)
	}
	s.SignIn("root", "a-secret").Get("/admin/clients").Want(http.StatusOK)
	s.SignIn("root\n", "a-secret\n").Get("/admin/clients").Want(http.StatusOK)
}
