package web_test

import (
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

func rotationPath(id string) string { return "/admin/clients/" + id + "/actions/rotate" }

// heldSecret is a client's secret, with the tokens that it has got.
type heldSecret struct {
	s          *st.Server
	id, secret string
	tokens     []string
}

func hold(s *st.Server, shown st.Reply) *heldSecret {
	held := &heldSecret{s: s, id: shown.Text("client_id"), secret: shown.Text("client_secret")}
	held.want(http.StatusOK)
	return held
}

func newHeldSecret(s *st.Server) *heldSecret {
	return hold(s, s.Admin.Post("/admin/clients", st.J{"name": "billing", "scopes": []string{"data", "audit"}}).Want(http.StatusCreated))
}

func (h *heldSecret) rotate(graceSeconds int) *heldSecret {
	return hold(h.s, h.s.Admin.Post(rotationPath(h.id), st.J{"grace_seconds": graceSeconds}).Want(http.StatusOK))
}

func (h *heldSecret) signIn(scope string) st.Reply {
	return h.s.As("").Post("/oidc/token", st.J{"grant_type": "client_credentials", "client_id": h.id, "client_secret": h.secret, "scope": scope})
}

// want checks the secret, and every token that it has got: whole and narrowed.
func (h *heldSecret) want(status int) {
	for _, scope := range []string{"", "audit"} {
		if reply := h.signIn(scope).Want(status); status == http.StatusOK {
			h.tokens = append(h.tokens, reply.Text("access_token"))
		}
	}
	for _, token := range h.tokens {
		h.s.As(token).Get("/admin/usage").Want(status)
	}
}

func TestAnOldSecretAndItsTokensEndWithTheGrace(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		old := newHeldSecret(s)
		fresh := old.rotate(60)
		st.ExpectEqual(t, "the id", fresh.id, old.id)
		st.WantReplyFields(t, old.signIn(""), st.J{"expires_in": 60})

		shown := s.Admin.Get("/admin/clients/billing").Want(http.StatusOK, `"rotated"`, `"grace_ends"`)
		st.ExpectEqual(t, "whether a read tells of secrets", strings.Contains(shown.Body, "secret"), false)
		s.Admin.Put("/admin/clients/billing", shown.Body).Want(http.StatusOK)
		s.Restart(59 * time.Second)
		old.want(http.StatusOK)

		time.Sleep(time.Second)
		old.want(http.StatusUnauthorized)
		s.As(old.tokens[0]).Get("/admin/usage").Want(http.StatusUnauthorized, "rotated")
		renamed := s.Admin.Put("/admin/clients/billing", st.J{"name": "invoices"}).Want(http.StatusOK)
		st.ExpectEqual(t, "grace_ends", renamed.Object()["grace_ends"], nil)
		s.Restart(0)
		old.want(http.StatusUnauthorized)
		fresh.want(http.StatusOK)
	})
}

func TestAnotherRotationCanShortenAGraceButNotProlongIt(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		first := newHeldSecret(s)
		second := first.rotate(10)
		third := second.rotate(100)
		first.want(http.StatusOK)
		time.Sleep(10 * time.Second)
		first.want(http.StatusUnauthorized)
		second.want(http.StatusOK)

		fourth := third.rotate(5)
		first.want(http.StatusUnauthorized)
		time.Sleep(5 * time.Second)
		second.want(http.StatusUnauthorized)
		third.want(http.StatusUnauthorized)

		for range 8 {
			fourth.rotate(100)
		}
		s.Admin.Post(rotationPath(first.id), st.J{"grace_seconds": 1}).Want(http.StatusConflict, "8 old secrets")
		fourth.want(http.StatusOK)
		fourth.rotate(0)
		fourth.want(http.StatusUnauthorized)
	})
}

func TestARotationRefusesWhatItCannotHonour(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	held := newHeldSecret(s)
	for _, body := range []string{`{"grace_seconds": -1}`, `{"grace_seconds": 2592001}`, `{"grace_seconds": 1.5}`, `{"grace": 5}`} {
		s.Admin.Post(rotationPath(held.id), body).Want(http.StatusBadRequest, "grace")
	}
	s.Admin.Post(rotationPath("nobody"), nil).Want(http.StatusNotFound)
	held.want(http.StatusOK)
}

func TestTheOnlyAdminRotatesItselfAndItsFirstSecretStaysDead(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	first := &heldSecret{s: s, id: s.Admin.ID, secret: "admin-secret-for-tests", tokens: []string{s.Admin.Token}}
	fresh := hold(s, s.Admin.Post(rotationPath(first.id), nil).Want(http.StatusOK))
	s.Restart(0)
	if _, created, err := s.Node().EnsureAdmin(t.Context(), node.Credentials{Secret: first.secret}); created || err != nil {
		t.Fatalf("a start made an admin: %v, %v", created, err)
	}
	first.want(http.StatusUnauthorized)
	fresh.want(http.StatusOK)
}

func TestTheEndOfAGraceStopsACallUnderWay(t *testing.T) {
	t.Parallel()
	var counters heldCounters
	st.Run(t, func(t *testing.T, s *st.Server) {
		defer counters.Close()
		policy := s.Policy(st.WithThresholds(st.ExecutionLimit(heldLimit, 60, true)))
		s.AddUsers(gated.NumberedCustomers(1)...)
		for _, call := range []gated.Call{gated.Read(t, s, policy), gated.Write(t, s, policy), gated.Resolution(t, s, policy)} {
			for rotated, name := range []string{"bearer", "end user"} {
				callers, status := []*st.Client{s.NewClient(), s.NewClient()}, make(chan int)
				s.Admin.Post(rotationPath(callers[rotated].ID), st.J{"grace_seconds": 1}).Want(http.StatusOK)
				time.Sleep(time.Second - time.Millisecond)
				go func() { status <- call.OnBehalfOf(callers[1].Token).Send(callers[0]).Status }()
				synctest.Wait()
				time.Sleep(time.Millisecond)
				counters.released <- struct{}{}
				st.ExpectEqual(t, call.Kind+", "+name, <-status, http.StatusUnauthorized)
			}
		}
		st.ExpectEqual(t, "nicknames", gated.StoredNicknames(s), nil)
	}, counters.install)
}
