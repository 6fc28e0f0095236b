package guardfile_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

const (
	azureExample = `<rate-limit-by-key calls="10" renewal-period="60" counter-key="@(context.Request.IpAddress)"
    increment-condition="@(context.Response.StatusCode == 200)" remaining-calls-variable-name="left" />`
	crunchExample   = `- x-42c-request-limiter-based-on-ip_0.1: {hits: 15, window: 60, burst.enabled: true, burst.hits: 2, burst.window: 1}`
	bizFirstExample = `{"guardRails": {"individual": [
  {"name": "RateLimitingGuard", "enabled": true, "order": 1, "config": {"rps": 500, "window": 60, "scope": "global"}},
  {"name": "RateLimitingGuard", "enabled": true, "order": 2, "config": {"rps": 50, "window": 60, "scope": "tenant"}}, // fairness
  {"name": "CircuitBreakerGuard", "enabled": true, "order": 3, "config": {"threshold": 5, "timeout": 60000}}
]}}`
	talxisExample = `{"requestTreshold": 3, "slidingWindow": 60}`
)

func importForShop(s *st.Server, file string) st.Reply {
	return s.Admin.Post("/admin/guards/import?upstream=shop", file)
}

func TestImportedAzureLimitCountsSuccesses(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		importForShop(s, azureExample).Want(http.StatusCreated, `"format":"azure"`)
		missed := st.ExpectGets(t, s.As(""), "/proxy/shop/?status=404", 404, 404)
		if quota := missed.Header.Get("RateLimit"); !strings.HasPrefix(quota, `"shop/azure-1";r=10;`) {
			t.Errorf("after calls that do not count, RateLimit is %s", quota)
		}
		s.Admin.Post("/guards/check", st.J{"upstream": "shop", "ip": "192.0.2.1"}).Want(http.StatusOK, `"variables":{"left":9}`)
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 200, 200, 200, 200, 200, 200, 200, 200, 200, 429)
		time.Sleep(time.Minute)
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200)
	})
}

func TestImported42CrunchLimitHasABurstAndAFixedWindow(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		importForShop(s, crunchExample).Want(http.StatusCreated, `"format":"42crunch"`)
		for range 7 {
			st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 200, 429)
			time.Sleep(time.Second)
		}
		st.ExpectEqual(t, "Retry-After", st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 429).Header.Get("Retry-After"), "53")
		s.Restart(0) // It counts in memory alone.
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 200, 429)
	})
}

func TestImportedBizFirstRailsKeepTenantsApartAndBreak(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		importForShop(s, bizFirstExample).Want(http.StatusCreated, `"format":"bizfirst"`)
		busy, other := shop.ClientOfTenant(s, 42), shop.ClientOfTenant(s, 43)
		st.ExpectEqual(t, "statuses", st.StatusesAtOnce(100, func() st.Reply { return busy.Get("/proxy/shop/") }), map[int]int{200: 50, 429: 50})
		busy.Get("/proxy/shop/").Want(http.StatusTooManyRequests, `"scope":"tenant","requests_in_window":50,"limit":50`)
		s.NewClient().Get("/proxy/shop/").Want(http.StatusBadRequest, "tenant_id")
		st.ExpectGets(t, other, "/proxy/shop/?status=500", 500, 500, 500, 500, 500, 503)
		time.Sleep(time.Minute)
		st.ExpectGets(t, busy, "/proxy/shop/", 200, 200)
	})
}

func TestImportedTALXISLimitCountsAndLogsEveryAttempt(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		var made struct{ Guards []struct{ ID string } }
		importForShop(s, talxisExample).Want(http.StatusCreated, `"format":"talxis"`).Decode(&made)
		logged := func() (allowed []bool) {
			var page struct{ Data []struct{ Allowed bool } }
			s.Admin.Get("/admin/guards/" + made.Guards[0].ID + "/log?sort_order=ascending").Want(http.StatusOK).Decode(&page)
			for _, attempt := range page.Data {
				allowed = append(allowed, attempt.Allowed)
			}
			return allowed
		}
		agent := s.NewClient()
		st.ExpectGets(t, agent, "/proxy/shop/accounts/1", 200, 200, 200)
		time.Sleep(30 * time.Second)
		st.ExpectGets(t, agent, "/proxy/shop/accounts/2", 429, 429, 429)
		st.ExpectGets(t, agent, "/proxy/shop/contacts", 200)
		s.Restart(35 * time.Second)
		st.ExpectGets(t, agent, "/proxy/shop/accounts", 429)
		st.ExpectEqual(t, "log", logged(), []bool{true, true, true, false, false, false, true, false})
		s.Restart(25 * time.Hour)
		st.ExpectEqual(t, "log after a day", logged(), nil)
	})
}

func TestImportingAgainReplacesTheGuardsAndKeepsTheCounts(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		rule := func(calls, key string) string {
			return `<rate-limit-by-key calls="` + calls + `" renewal-period="60" counter-key="` + key + `" />`
		}
		importForShop(s, rule("1", "a")+rule("1", "b")).Want(http.StatusCreated)
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 429)

		importForShop(s, rule("9", "a")+"\n"+rule("many", "b")).Want(http.StatusBadRequest, "line 2")
		s.Admin.Post("/admin/guards/import?upstream=shop&dry_run=true", rule("9", "a")).Want(http.StatusOK, `"calls":9`)
		s.Admin.Post("/admin/guards/import?upstream=other", rule("9", "a")).Want(http.StatusBadRequest, "upstream")
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 429)

		importForShop(s, rule("2", "a")).Want(http.StatusCreated)
		last := st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 429)
		st.ExpectEqual(t, "guards in force", last.Header.Get("RateLimit-Policy"), `"shop/azure-1";q=2;w=60`)
	})
}
