package web_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// wantRequestLogged checks some fields of the one line that has a reply's request id.
func wantRequestLogged(t *testing.T, s *st.Server, reply st.Reply, want st.J) (entry st.J) {
	t.Helper()
	synctest.Wait() // The line is written after the reply.
	id := reply.Header.Get("X-Request-Id")
	if count := strings.Count(s.Log(), id); count != 1 {
		t.Fatalf("request %s is logged %d times:\n%s", id, count, s.Log())
	}
	for line := range strings.Lines(s.Log()) {
		if strings.Contains(line, id) {
			if err := json.Unmarshal([]byte(line), &entry); err != nil {
				t.Fatal(err)
			}
		}
	}
	for field, value := range want {
		if entry[field] != value {
			t.Errorf("want %s %v in %v", field, value, entry)
		}
	}
	return entry
}

func TestHealthRoutesNeedNoTokenAndStayOutOfTheLog(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		for _, path := range []string{"/healthz", "/readyz"} {
			wantRequestLogged(t, s, s.As("").Get(path).Want(http.StatusOK, `{"status":"ok"}`), st.J{"level": "DEBUG"})
			s.As("").Do(http.MethodHead, path, nil).Want(http.StatusOK)
		}
	})
}

func TestWithoutItsStoreAServerIsAliveButNotReady(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor := s.Accessor("ALL", []string{"name"})
		s.Node().Close()

		s.As("").Get("/healthz").Want(http.StatusOK)
		s.As("").Get("/readyz").Want(http.StatusServiceUnavailable, `"error":"the store does not answer"`)

		failed := s.Admin.Read(accessor).Want(http.StatusServiceUnavailable)
		entry := wantRequestLogged(t, s, failed, st.J{"level": "ERROR", "status": 503.0})
		if cause, _ := entry["error"].(string); !strings.Contains(cause, "closed") || strings.Contains(failed.Body, "closed") {
			t.Errorf("the cause belongs in the log alone: logged %q, replied %s", cause, failed.Body)
		}
	})
}

func TestEachRequestIsLoggedOnceUnderItsID(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "Customer 1"})
		accessor := s.Accessor("ALL", []string{"name"}, st.J{"name": "Everyone"})
		agent := s.NewClient()

		wantRequestLogged(t, s, agent.Read(accessor), st.J{
			"level": "INFO", "method": "POST", "route": "/userstore/api/accessors", "status": 200.0,
			"client": agent.ID, "resource": "Everyone", "outcome": "allowed",
		})
		wantRequestLogged(t, s, agent.Get(st.Accessors+"/"+accessor), st.J{"route": st.Accessors + "/:id", "status": 403.0, "client": agent.ID})
		wantRequestLogged(t, s, s.As("").Get(st.Columns), st.J{"status": 401.0, "client": nil})
		wantRequestLogged(t, s, agent.Get("/nowhere"), st.J{"status": 404.0})
	})
}

func TestTheLogHoldsNothingThatACallerSent(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		const private = "not-for-the-log"
		s.AddUsers(st.J{"name": private})
		s.Admin.Read(s.Accessor("{name} = ?", []string{"name"}), private).Want(http.StatusOK, private)
		s.Admin.Delete("/tokenizer/tokens?token=" + private).Want(http.StatusNotFound)
		s.Admin.Get("/" + private).Want(http.StatusNotFound)
		s.Admin.Post("/admin/clients", st.J{private: 1}).Want(http.StatusBadRequest)
		s.As(private).Get(st.Columns).Want(http.StatusUnauthorized)
		s.As("").Post("/oidc/token", "grant_type=client_credentials&client_id="+private+"&client_secret="+private).Want(http.StatusUnauthorized)
		secret := s.Admin.Post("/admin/clients", st.J{"name": "job"}).Text("client_secret")

		synctest.Wait()
		for _, text := range []string{private, secret, s.Admin.Token} {
			if strings.Contains(s.Log(), text) {
				t.Errorf("the log holds %q:\n%s", text, s.Log())
			}
		}
	})
}

func TestPoliciesSeeAForwardedAddressOnlyFromATrustedProxy(t *testing.T) {
	t.Parallel()
	for proxy, want := range map[string]string{"127.0.0.1": "192.0.2.1", "10.0.0.0/8": "127.0.0.1"} {
		proxies, err := clientip.ParseProxies([]string{proxy})
		if err != nil {
			t.Fatal(err)
		}
		s := st.Start(t, func(config *node.Config) { config.Proxies = proxies })
		s.AddUsers(st.J{"name": "Customer 1"})
		policy := s.ScriptPolicy(`return context.server.ip_address === "` + want + `"`)
		agent := s.NewClient()
		agent.Header.Set("X-Forwarded-For", "198.51.100.7, 192.0.2.1")
		agent.Read(s.Accessor("ALL", []string{"name"}, st.J{"access_policy": st.ID(policy)})).Want(http.StatusOK, "Customer 1")
	}
}
