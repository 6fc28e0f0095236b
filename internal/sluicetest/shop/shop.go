// Package shop is a fixture for tests of guards: a server in front of an upstream named "shop".
package shop

import (
	"net/http"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// Run runs a parallel test on a fake clock, with an echo as the upstream "shop", open to all.
func Run(t *testing.T, test func(*testing.T, *st.Server, *Echo), options ...st.Option) {
	t.Helper()
	t.Parallel()
	echo := NewEcho(t)
	st.Run(t, func(t *testing.T, s *st.Server) {
		AddUpstream(s, "shop", echo.URL)
		test(t, s, echo)
	}, options...)
}

// AddUpstream registers an upstream, open to all unless fields say otherwise.
func AddUpstream(s *st.Server, name, url string, fields ...st.J) {
	s.Admin.Post("/admin/upstreams", st.Merge(st.J{"name": name, "url": url, "auth": "optional"}, fields)).Want(http.StatusCreated)
}

// ClientOfTenant makes a client whose tokens have the claim tenant_id.
func ClientOfTenant(s *st.Server, tenant int) *st.Client {
	return s.NewClient(st.J{"claims": st.J{"tenant_id": tenant}})
}
