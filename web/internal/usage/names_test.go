package usage_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/auth/authtest"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const (
	suspensions   = "/admin/suspensions"
	outsideIssuer = "https://id.example.com"
)

// outsiders trusts an issuer, and returns a way to call as one of its subjects.
func outsiders(t *testing.T, s *st.Server) func(subject string) *st.Client {
	issuer := authtest.NewOfflineIssuer(t, outsideIssuer)
	s.Admin.Post("/admin/issuers", st.J{"issuer": outsideIssuer, "audience": authtest.Audience, "jwks": issuer.JWKS()}).Want(http.StatusCreated)
	return func(subject string) *st.Client { return s.As(issuer.Token(subject)) }
}

func ownIssuer(s *st.Server) string { return s.Node().Authenticator.Issuer() }

func TestEverySpellingOfAClientMeansItEverywhere(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, billing := s.OneCallAMinute("Find"), s.NewClient(st.J{"name": "Billing"})
		for _, name := range []string{"billing", "Billing", " BILLING\t", strings.ToUpper(billing.ID), billing.ID + " "} {
			for _, issuer := range []string{"", ownIssuer(s), ownIssuer(s) + "/", " " + ownIssuer(s) + " "} {
				who, query := st.J{"subject": name, "issuer": issuer}, "?"+url.Values{"subject": {name}, "issuer": {issuer}}.Encode()
				billing.Read(accessor).Want(http.StatusOK)
				for _, path := range []string{"/admin/usage", "/admin/audit", "/admin/audit/export", "/admin/subject"} {
					s.Admin.Get(path+query).Want(http.StatusOK, billing.ID)
				}
				s.Admin.Get("/admin/activity"+query).Want(http.StatusOK, `"resource":"Find"`)
				s.Admin.Post("/admin/usage/reset", who).Want(http.StatusNoContent)
				s.Admin.Get("/admin/usage?subject="+billing.ID).Want(http.StatusOK, `"data":[]`)

				if made := s.Admin.Post(suspensions, who).Want(http.StatusCreated, billing.ID, `"seen":true`, `"client_name":"Billing"`); made.Object()["warning"] != nil {
					t.Errorf("%q: got %s", name, made.Body)
				}
				billing.Read(accessor).Want(http.StatusForbidden, "suspended")
				s.Admin.Get(suspensions+"?suspension_name="+url.QueryEscape(name)).Want(http.StatusOK, billing.ID)
				s.Admin.Get(suspensions+"/"+url.PathEscape(name)).Want(http.StatusOK, billing.ID)
				s.Admin.Delete(suspensions + "/" + url.PathEscape(name)).Want(http.StatusNoContent)
			}
			s.Admin.Get("/admin/clients/"+url.PathEscape(name)).Want(http.StatusOK, billing.ID)
		}
		s.Admin.Delete(suspensions + "/billing").Want(http.StatusNotFound)
		s.Admin.Post(suspensions, st.J{"subject": " ADMIN", "issuer": ownIssuer(s) + "/"}).Want(http.StatusBadRequest, "is you")
	})
}

func TestAnOutsideSubjectIsExact(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, billing, as := s.Accessor("ALL", []string{"name"}), s.NewClient(st.J{"name": "Billing"}), outsiders(t, s)
		as("alice").Read(accessor).Want(http.StatusOK)

		s.Admin.Post(suspensions, st.J{"subject": "Alice"}).Want(http.StatusCreated, `"seen":false`)
		s.Admin.Post(suspensions, st.J{"subject": "alice "}).Want(http.StatusCreated, `"seen":false`, "with a space")
		s.Admin.Delete(suspensions + "/alice").Want(http.StatusNotFound)
		as("alice").Read(accessor).Want(http.StatusOK)
		s.Admin.Post(suspensions, st.J{"subject": "alice"}).Want(http.StatusCreated, `"seen":true`)

		s.Admin.Post(suspensions, st.J{"subject": "Billing", "issuer": outsideIssuer}).Want(http.StatusCreated, `"subject":"Billing"`, `"seen":false`, billing.ID)
		as("Billing").Read(accessor).Want(http.StatusForbidden)
		billing.Read(accessor).Want(http.StatusOK)
	})
}

func TestANameOfSeveralSubjectsIsNeverTakenSilently(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, billing, as := s.Accessor("ALL", []string{"name"}), s.NewClient(st.J{"name": "Billing"}), outsiders(t, s)
		as("billing").Read(accessor).Want(http.StatusOK)
		s.Admin.Post(suspensions, st.J{"subject": "billing"}).Want(http.StatusCreated, `"subject":"billing"`, `"warning":"`, billing.ID)
		as("billing").Read(accessor).Want(http.StatusForbidden)
		billing.Read(accessor).Want(http.StatusOK)
		s.Admin.Delete(suspensions + "/billing").Want(http.StatusNoContent)
		s.Admin.Get("/admin/audit?subject=billing").Want(http.StatusOK, outsideIssuer)
		s.Admin.Get("/admin/subject?subject=billing").Want(http.StatusOK, `"subject":"billing"`, `"seen":true`, billing.ID)

		s.Admin.Post(suspensions, st.J{"subject": "billing", "issuer": ownIssuer(s)}).Want(http.StatusCreated, billing.ID)
		as("billing").Read(accessor).Want(http.StatusOK)
		outside := s.Admin.Post(suspensions, st.J{"subject": "billing", "issuer": outsideIssuer}).Want(http.StatusCreated).Text("id")
		s.Admin.Delete(suspensions+"/billing").Want(http.StatusBadRequest, outside)

		twin := s.NewClient(st.J{"name": "BILLING"})
		s.Admin.Post(suspensions, st.J{"subject": "BiLLing"}).Want(http.StatusBadRequest, billing.ID, twin.ID)
		s.Admin.Get("/admin/audit?subject=BiLLing").Want(http.StatusBadRequest, billing.ID, twin.ID)
		s.Admin.Delete("/admin/clients/BiLLing").Want(http.StatusBadRequest, billing.ID, twin.ID)
		s.Admin.Get("/admin/clients/BILLING").Want(http.StatusOK, twin.ID)
	})
}

func TestAClientsNameDoesNotReachAnOutsiderWhoHasItsID(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, as := s.Accessor("ALL", []string{"name"}), outsiders(t, s)
		s.Admin.Put("/admin/clients/admin", st.J{"name": "Root"}).Want(http.StatusOK)
		s.NewClient(st.J{"scopes": []string{"admin"}}).Post(suspensions, st.J{"subject": "root"}).Want(http.StatusCreated)
		s.Admin.Get(suspensions).Want(http.StatusForbidden)
		as("admin").Read(accessor).Want(http.StatusOK)
	})
}

func TestRenamedAndDeletedClients(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		accessor, client := s.Accessor("ALL", []string{"name"}), s.NewClient(st.J{"name": "Billing"})
		shouted := strings.ToUpper(client.ID)
		s.Admin.Post(suspensions, st.J{"subject": "billing"}).Want(http.StatusCreated)
		s.Admin.Put("/admin/clients/billing", st.J{"name": "Invoices", "client_id": shouted}).Want(http.StatusOK, "Invoices")
		client.Read(accessor).Want(http.StatusForbidden)
		s.Admin.Get(suspensions).Want(http.StatusOK, `"client_name":"Invoices"`)
		s.Admin.Get("/admin/subject?subject=billing").Want(http.StatusOK, `"seen":false`)

		s.Admin.Delete("/admin/clients/invoices").Want(http.StatusNoContent)
		s.Admin.Get("/admin/audit?subject="+shouted).Want(http.StatusOK, client.ID)
		s.Admin.Get(suspensions).Want(http.StatusOK, `"seen":true`, "has been deleted")
		s.Admin.Delete(suspensions + "/" + shouted).Want(http.StatusNoContent)
		for _, name := range []string{client.ID, "Invoices"} {
			s.Admin.Post(suspensions, st.J{"subject": name, "issuer": ownIssuer(s)}).Want(http.StatusBadRequest, "would stop nobody")
		}
	})
}

func TestASuspensionSaysWhenItsSubjectHasNeverBeenSeen(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, as := s.Accessor("ALL", []string{"name"}), outsiders(t, s)
		s.NewClient(st.J{"name": "Billing"})
		const hint = `did you mean \"Billing\"?`
		s.Admin.Post(suspensions, st.J{"subject": "biling", "issuer": ownIssuer(s) + "/"}).Want(http.StatusBadRequest, "would stop nobody", hint)

		id := s.Admin.Post(suspensions, st.J{"subject": "biling"}).Want(http.StatusCreated, `"seen":false`, "has never been seen", hint).Text("id")
		s.Admin.Get(suspensions).Want(http.StatusOK, `"seen":false`, hint)
		as("biling").Read(accessor).Want(http.StatusForbidden)
		s.Admin.Get(suspensions+"/"+id).Want(http.StatusOK, `"seen":true`)

		s.Admin.Post(suspensions, st.J{"subject": "billing"}).Want(http.StatusCreated, `"seen":true`)
		s.Admin.Get("/admin/subject").Want(http.StatusBadRequest, "subject: is required")
	})
}
