package web_test

import (
	"maps"
	"net/http"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

const accessorsPath = "/userstore/api/accessors"

func suspend(s *st.Server, subject string) {
	s.Admin.Post("/admin/suspensions", st.J{"subject": subject}).Want(http.StatusCreated)
}

// revocation takes something away from a bearer, who acts for an end user through an accessor.
type revocation struct {
	revoke func(s *st.Server, bearer, endUser *st.Client, accessor string)
	status int
}

var revocationsOfIdentity = map[string]revocation{
	"bearer suspended":   {func(s *st.Server, bearer, _ *st.Client, _ string) { suspend(s, bearer.ID) }, http.StatusForbidden},
	"end user suspended": {func(s *st.Server, _, endUser *st.Client, _ string) { suspend(s, endUser.ID) }, http.StatusForbidden},
	"bearer deleted": {func(s *st.Server, bearer, _ *st.Client, _ string) {
		s.Admin.Delete("/admin/clients/" + bearer.ID).Want(http.StatusNoContent)
	}, http.StatusUnauthorized},
	"end user deleted": {func(s *st.Server, _, endUser *st.Client, _ string) {
		s.Admin.Delete("/admin/clients/" + endUser.ID).Want(http.StatusNoContent)
	}, http.StatusUnauthorized},
	"scope taken": {func(s *st.Server, bearer, _ *st.Client, _ string) {
		s.Admin.Put("/admin/clients/"+bearer.ID, st.J{"scopes": []string{"audit"}}).Want(http.StatusOK)
	}, http.StatusForbidden},
}

func TestARequestIsJudgedByWhatIsInForceOnceItsBodyIsIn(t *testing.T) {
	t.Parallel()
	revocations := maps.Clone(revocationsOfIdentity)
	revocations["accessor deleted"] = revocation{func(s *st.Server, _, _ *st.Client, accessor string) {
		s.Admin.Delete(st.Accessors + "/" + accessor).Want(http.StatusNoContent)
	}, http.StatusBadRequest}
	revocations["nothing"] = revocation{func(*st.Server, *st.Client, *st.Client, string) {}, http.StatusOK}
	st.Run(t, func(t *testing.T, s *st.Server) {
		for name, test := range revocations {
			bearer, endUser, accessor := s.NewClient(), s.NewClient(), s.Accessor("ALL", []string{"name"})
			finish := bearer.Stall(accessorsPath, st.J{"accessor_id": accessor, "context": st.J{"jwt": endUser.Token}})
			test.revoke(s, bearer, endUser, accessor)
			st.ExpectEqual(t, name, finish().Status, test.status)
		}
	})
}

func TestAStalledBodyOutlivesNoTokenSecretOrAdmin(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		made := s.Admin.Post("/admin/clients", st.J{"name": "second", "scopes": []string{"admin"}}).Want(http.StatusCreated)
		id, secret := made.Text("client_id"), made.Text("client_secret")
		signIn := s.As("").Stall("/oidc/token", st.J{"grant_type": "client_credentials", "client_id": id, "client_secret": secret})
		comeBack := s.SignIn(id, secret).Stall("/admin/clients", st.J{"name": "back door", "scopes": []string{"admin"}})
		s.Admin.Delete("/admin/clients/" + id).Want(http.StatusNoContent)
		signIn().Want(http.StatusUnauthorized)
		comeBack().Want(http.StatusUnauthorized)

		late := s.NewClient().Stall(accessorsPath, st.J{"accessor_id": s.Accessor("ALL", []string{"name"})})
		time.Sleep(20 * time.Second)
		late().Want(http.StatusUnauthorized, "expired")
	}, func(config *node.Config) { config.TokenTTL = 10 * time.Second })
}

func TestACallUnderWayGivesAndChangesNothingOnceItsCallerIsRevoked(t *testing.T) {
	t.Parallel()
	var counters heldCounters
	st.Run(t, func(t *testing.T, s *st.Server) {
		defer counters.Close()
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(heldLimit, 60, true)))
		s.AddUsers(gated.NumberedCustomers(1)...)
		for _, call := range []gated.Call{gated.Read(t, s, policy), gated.Write(t, s, policy), gated.Creation(t, s, policy), gated.Resolution(t, s, policy)} {
			for name, test := range revocationsOfIdentity {
				bearer, endUser, status := s.NewClient(), s.NewClient(), make(chan int)
				go func() { status <- call.OnBehalfOf(endUser.Token).Send(bearer).Status }()
				synctest.Wait()
				test.revoke(s, bearer, endUser, "")
				counters.released <- struct{}{}
				st.ExpectEqual(t, call.Kind+", "+name, <-status, test.status)
			}
		}
		st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), nil)
	}, counters.install)
}
