package usage_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/watch/webhook"
)

func oneCallAMinute(s *st.Server, name string) string {
	policy := s.ScriptPolicy("return true", st.J{"thresholds": st.J{
		"max_executions": 1, "max_execution_duration_seconds": 60, "announce_max_execution_failure": true,
	}})
	return s.Accessor("ALL", []string{"id"}, st.J{"name": name, "access_policy": st.ID(policy)})
}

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
		accessor, agent, other := oneCallAMinute(s, "Find"), s.NewClient(), s.NewClient()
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

func TestTheWebhookIsSignedAndSentOnceForAFlood(t *testing.T) {
	t.Parallel()
	messages := make(chan string, 100)
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		mac := hmac.New(sha256.New, []byte("secret"))
		mac.Write([]byte(r.Header.Get("Webhook-Id") + "." + r.Header.Get("Webhook-Timestamp") + "." + string(body)))
		if got := r.Header.Get("Webhook-Signature"); got != "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)) {
			t.Errorf("the signature %q is wrong", got)
		}
		messages <- string(body)
	}))
	defer endpoint.Close()
	s := st.Start(t, func(config *node.Config) {
		config.Webhook = webhook.Target{URL: endpoint.URL, Secret: "whsec_c2VjcmV0"}
	})
	accessor, first, second := oneCallAMinute(s, "Find"), s.NewClient(), s.NewClient()

	for _, agent := range []*st.Client{first, second} {
		for range 11 {
			agent.Read(accessor)
		}
	}

	for _, want := range [][]string{{first.ID, `"suppressed":0`}, {second.ID, `"suppressed":9`}} {
		message := <-messages
		for _, text := range append(want, `"type":"limit.tripped"`, `"resource":"Find"`, `"outcome":"execution_limited"`) {
			if !strings.Contains(message, text) {
				t.Errorf("the message lacks %s: %s", text, message)
			}
		}
	}
}

func TestMetricsCountOutcomesAndNameNoSubject(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.AddUsers(st.J{"name": "A"})
	accessor, agent := oneCallAMinute(s, "Find"), s.NewClient()
	s.Admin.Post("/admin/guards", st.J{"name": "fuse", "breaker": st.J{"threshold": 5, "timeout_ms": 1000}}).Want(http.StatusCreated)
	for range 3 {
		agent.Read(accessor)
	}
	s.Admin.Post("/admin/usage/reset", st.J{"subject": agent.ID}).Want(http.StatusNoContent)
	s.Admin.Post("/admin/suspensions", st.J{"subject": agent.ID}).Want(http.StatusCreated)
	agent.Read(accessor).Want(http.StatusForbidden)
	s.Admin.Do("ODD", "/"+agent.ID, nil)

	scraped := s.NewClient(st.J{"scopes": []string{"audit"}}).Get("/metrics").Want(http.StatusOK,
		`sluice_outcomes_total{kind="accessor",outcome="allowed",resource="Find"} 1`,
		`sluice_outcomes_total{kind="accessor",outcome="execution_limited",resource="Find"} 2`,
		`sluice_requests_total{method="POST",route="/userstore/api/accessors",status="429"} 2`,
		`sluice_request_duration_seconds_count{route="/userstore/api/accessors"} 4`,
		`sluice_script_duration_seconds_count{kind="template"} 1`,
		`sluice_breaker_state{kind="guard",name="fuse",state="closed"} 1`)
	if strings.Contains(scraped.Body, agent.ID) || strings.Contains(scraped.Body, "ODD") {
		t.Error("a label holds what a caller chose")
	}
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
