package node_test

import (
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/redistest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

func TestTheDocumentedRedisAccountIsEnough(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/operations.md")
	must(t, err)
	var account []any
	for word := range strings.FieldsSeq(regexp.MustCompile("ACL SETUSER[^`]*").FindString(string(page))) {
		account = append(account, word)
	}
	cluster := redistest.StartCluster(t)
	for _, server := range cluster.Nodes {
		server.Do(account...)
	}
	s := st.Start(t, func(config *node.Config) {
		config.RedisURL = strings.Replace(cluster.URL, "//", "//sluice:PASSWORD@", 1)
	})
	s.AddUsers(st.J{"name": "a"}, st.J{"name": "b"})
	s.AddGuard("budget", st.CallsPer("user", 100, 60), st.J{"cost": "response.records"})
	s.AddGuard("people", st.CallsPer("user", 100, 60), st.J{"counts": "distinct_records"})
	accessor, agent := s.Accessor("ALL", []string{"name"}, s.UnderLimits(1, 60, 5)), s.NewClient()
	agent.ReadPage(accessor, "limit=1&starting_after="+agent.ReadPage(accessor, "limit=1").Page().Next).Want(http.StatusOK)
	st.ExpectEqual(t, "rows past the limit", len(agent.Read(accessor).Rows()), 0)
	s.Admin.Post("/admin/usage/reset", st.J{"subject": agent.ID}).Want(http.StatusNoContent)
	s.As("").Get("/readyz").Want(http.StatusOK)
	st.ExpectEqual(t, "whether it warned", strings.Contains(s.Log(), `"WARN"`), false)
	for _, server := range cluster.Nodes {
		st.ExpectEqual(t, "refusals", server.Do("ACL", "LOG").([]any), []any{})
		server.Do("ACL", "SETUSER", "sluice", "-info")
	}
	s.Restart(0)
	st.ExpectEqual(t, "whether it warns without INFO", strings.Contains(s.Log(), "eviction policy cannot be read"), true)
}

func TestCallsThatPassUncountedShowInAMetric(t *testing.T) {
	t.Parallel()
	redis := redistest.Start(t)
	s := st.Start(t, func(config *node.Config) { config.RedisURL = redis.URL })
	shop.AddUpstream(s, "shop", "")
	for _, way := range []string{"open", "local"} {
		s.AddGuard(way, st.CallsPer("global", 2, 3600), st.J{"upstream": st.Name("shop"), "on_failure": way})
	}
	st.ExpectGets(t, s.As(""), "/guards/auth/shop", 200)
	redis.Kill()
	st.ExpectGets(t, s.As(""), "/guards/auth/shop", 200, 200, 429)
	s.Admin.Get("/metrics").Want(http.StatusOK,
		`sluice_guard_uncounted_total{guard="open",on_failure="open"} 2`, `sluice_guard_uncounted_total{guard="local",on_failure="local"} 2`)
}
