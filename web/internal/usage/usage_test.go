package usage_test

import (
	"net/http"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestASuspensionBitesAtOnceUntilItIsLifted(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, stolen, backend := s.Accessor("ALL", []string{"name"}), s.NewClient(), s.NewClient()
		id := s.Admin.Post("/admin/suspensions", st.J{"subject": stolen.ID, "reason": "stolen"}).Want(http.StatusCreated).Text("id")
		s.Restart(0)

		stolen.Read(accessor).Want(http.StatusForbidden, "suspended")
		backend.Post("/userstore/api/accessors", st.J{"accessor_id": accessor, "context": st.J{"jwt": stolen.Token}}).Want(http.StatusForbidden, "suspended")
		backend.Read(accessor).Want(http.StatusOK)
		refused := st.AuditEntry{Action: "request", Outcome: "denied", Count: 1}
		st.WantAudit(t, s, "subject="+stolen.ID, refused, refused)

		s.Admin.Delete("/admin/suspensions/" + id).Want(http.StatusNoContent)
		stolen.Read(accessor).Want(http.StatusOK)

		s.Admin.Post("/admin/suspensions", st.J{"subject": s.Admin.ID}).Want(http.StatusBadRequest, "is you")
		s.Admin.Post("/admin/suspensions", st.J{"subject": "x", "issuer": "https://typo.example.com"}).Want(http.StatusBadRequest, "issuer")
		s.Admin.Post("/admin/suspensions", st.J{}).Want(http.StatusBadRequest, "subject")
	})
}

func TestASubjectsCountersCanBeSeenAndReset(t *testing.T) {
	t.Parallel()
	st.Run(t, func(_ *testing.T, s *st.Server) {
		accessor, agent, other := s.OneCallAMinute("Find"), s.NewClient(), s.NewClient()
		for name, key := range map[string]string{"daily": "user", "each": "user + resource"} {
			s.Admin.Post("/admin/guards", st.J{
				"name": name, "key": key, "match": `operation == "Execute"`, "limits": []st.J{{"calls": 1, "window_seconds": 86400}},
			}).Want(http.StatusCreated)
		}
		agent.Read(accessor).Want(http.StatusOK)
		other.Read(accessor).Want(http.StatusOK)

		s.Admin.Get("/admin/usage").Want(http.StatusOK, agent.ID, other.ID)
		s.Admin.Get("/admin/usage?resource=find&subject="+agent.ID).Want(http.StatusOK, `"used":1,"limit":1,"remaining":0,"window_seconds":60,"reset_seconds":60}]`)
		s.Admin.Get("/admin/usage?resource=daily&subject="+agent.ID).Want(http.StatusOK, `"kind":"guard"`, `"window_seconds":86400`)

		s.Admin.Post("/admin/usage/reset", st.J{"subject": agent.ID}).Want(http.StatusNoContent)
		s.Admin.Get("/admin/usage?subject="+agent.ID).Want(http.StatusOK, `"data":[]`)
		agent.Read(accessor).Want(http.StatusOK)
		other.Read(accessor).Want(http.StatusTooManyRequests)
	})
}

func TestAClientCanBeNamedInPlaceOfItsSubject(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, agent := s.Accessor("ALL", []string{"name"}), s.NewClient(st.J{"name": "agent-1"})
		agent.Read(accessor).Want(http.StatusOK)

		st.WantAudit(t, s, "subject=agent-1&since=7d", st.AuditEntry{Action: "execute", Outcome: "allowed", Count: 1})
		s.Admin.Post("/admin/suspensions", st.J{"subject": "agent-1"}).Want(http.StatusCreated, agent.ID)
		agent.Read(accessor).Want(http.StatusForbidden)

		twin := s.NewClient(st.J{"name": "agent-1"})
		s.Admin.Post("/admin/usage/reset", st.J{"subject": "agent-1"}).Want(http.StatusBadRequest, agent.ID, twin.ID)
	})
}
