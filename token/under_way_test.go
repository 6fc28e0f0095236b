package token_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

func allowLoopback(config *node.Config) { config.AllowedHosts = []string{"127.0.0.1"} }

// pausedReader returns an accessor that tokenizes names, and runs meanwhile between reading one and saving its token.
func pausedReader(t *testing.T, s *st.Server, kind string, meanwhile func(waiting *http.Request)) string {
	pause := shop.Serve(t, func(_ http.ResponseWriter, r *http.Request) { meanwhile(r) })
	transformer := s.Transformer(kind, `networkRequest({url: "`+pause+`"}); return "token"`)
	return s.Accessor("ALL", nil, st.J{"columns": []st.J{{"column": "name", "transformer": transformer}}, "token_access_policy": "AllowAll"})
}

func TestAUserWhoIsErasedDuringAMintLeavesNoTokenToAnHeir(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"tokenizebyvalue", "tokenizebyreference"} {
		for erased, want := range map[bool]string{true: "", false: "First"} {
			s := st.Start(t, allowLoopback)
			id := s.AddUsers(st.J{"name": "First"})[0]
			s.Admin.Read(pausedReader(t, s, kind, func(*http.Request) {
				if erased {
					s.Admin.Delete(st.DirectUsers + "/" + id + "?erase=true")
					s.Admin.Post(st.DirectUsers, st.J{"id": id, "profile": st.J{"name": "Heir"}})
				}
				s.Admin.Put(st.DirectUsers+"/"+id, st.J{"profile": st.J{"nickname": "Changed"}})
			})).Want(http.StatusOK)

			st.ExpectEqual(t, kind, s.Admin.Resolve([]string{"token"}, "operational"), []string{want})
		}
	}
}

func TestAMintStopsOnceItsSubjectIsSuspended(t *testing.T) {
	t.Parallel()
	s := st.Start(t, allowLoopback)
	s.AddUsers(st.J{"name": "First"})
	thief := s.NewClient()

	thief.Read(pausedReader(t, s, "tokenizebyvalue", func(waiting *http.Request) {
		s.Admin.Post("/admin/suspensions", st.J{"subject": thief.ID})
		select {
		case <-waiting.Context().Done():
		case <-time.After(4 * time.Second): // so that a failure mints its token
		}
	})).Want(http.StatusForbidden)

	st.ExpectEqual(t, "value", s.Admin.Resolve([]string{"token"}), []string{""})
	st.WantAudit(t, s, "subject="+thief.ID, st.AuditEntry{Action: "execute", Outcome: "error", Count: 1}, st.AuditEntry{Action: "request", Outcome: "denied", Count: 1})
}
