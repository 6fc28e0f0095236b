package webhook_test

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
	accessor, first, second := s.OneCallAMinute("Find"), s.NewClient(), s.NewClient()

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

func TestEveryLockoutIsPostedPastTheBurst(t *testing.T) {
	t.Parallel()
	const thieves = 25
	messages := make(chan string, 2*thieves)
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); strings.Contains(string(body), `"type":"subject.locked_out"`) {
			messages <- string(body)
		}
	}))
	defer endpoint.Close()
	s := st.Start(t, func(config *node.Config) { config.Webhook = webhook.Target{URL: endpoint.URL, Secret: "secret"} })
	accessor := s.Accessor("ALL", []string{"id"}, st.UnderPolicy(s.Policy(
		st.WithThresholds(st.ExecutionLimit(1, 60, true)), st.J{"name": "Desk", "lockout": st.J{"after_refusals": 1, "within_seconds": 60}})))
	for range thieves {
		thief := s.NewClient()
		thief.Read(accessor)
		thief.Read(accessor)
		if message := <-messages; !strings.Contains(message, thief.ID) || !strings.Contains(message, `"resource":"Desk"`) {
			t.Errorf("the message lacks the subject or the policy: %s", message)
		}
	}
}

func TestAQuerysRefusalIsPosted(t *testing.T) {
	t.Parallel()
	messages := make(chan string, 1)
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		messages <- string(body)
	}))
	defer endpoint.Close()
	shop, _ := st.SQLiteSource(t, `CREATE TABLE customers (id INTEGER, name TEXT); INSERT INTO customers VALUES (1, 'A'), (2, 'B')`)
	s := st.Start(t, st.WithSource("shop", shop), func(config *node.Config) { config.Webhook = webhook.Target{URL: endpoint.URL, Secret: "secret"} })
	s.Admin.Read(s.Query("SELECT * FROM customers", []string{"name"}, s.UnderLimits(10, 60, 1)))
	if message := <-messages; !strings.Contains(message, `"kind":"query"`) || !strings.Contains(message, `"outcome":"result_limited"`) {
		t.Error(message)
	}
}
