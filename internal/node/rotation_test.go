package node_test

import (
	"net/http"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func rotateSecret(s *st.Server, id string, graceSeconds int) (secret string) {
	return s.Admin.Post("/admin/clients/"+id+"/actions/rotate", st.J{"grace_seconds": graceSeconds}).Want(http.StatusOK).Text("client_secret")
}

func TestARotationHoldsOnEveryNode(t *testing.T) {
	t.Parallel()
	st.RunOnPostgresAndRedis(t, func(_ *testing.T, s *st.Server) {
		other, old := s.AddNode(), s.NewClient(st.J{"scopes": []string{"admin"}})
		fresh := other.SignIn(old.ID, rotateSecret(s, old.ID, 2))
		other.As(old.Token).Get(st.Purposes).Want(http.StatusOK)
		time.Sleep(2 * time.Second)
		other.As(old.Token).Get(st.Purposes).Want(http.StatusUnauthorized)

		// The reply must reach a caller whom it revokes.
		last := fresh.Post("/admin/clients/"+old.ID+"/actions/rotate", nil).Want(http.StatusOK).Text("client_secret")
		s.As(fresh.Token).Get(st.Purposes).Want(http.StatusUnauthorized)
		s.SignIn(old.ID, last).Get(st.Purposes).Want(http.StatusOK)
	})
}

func TestARotationThatAFailoverLosesIsMadeAgain(t *testing.T) {
	f := newFailover(t)
	leaked := f.NewClient(st.J{"scopes": []string{"admin"}})
	f.replica.FallBehind(t)
	fresh := f.SignIn(leaked.ID, rotateSecret(f.Server, leaked.ID, 0))
	f.failOver()
	leaked.Get(st.Purposes).Want(http.StatusUnauthorized)
	fresh.Get(st.Purposes).Want(http.StatusOK)
}

func TestAClientOfFormat1IsRotated(t *testing.T) {
	t.Parallel()
	s := startOnFormat1(t)
	fresh := s.SignIn(s.Admin.ID, rotateSecret(s, s.Admin.ID, 0))
	s.Admin.Get(st.Purposes).Want(http.StatusUnauthorized)
	fresh.Get(st.Purposes).Want(http.StatusOK)
}
