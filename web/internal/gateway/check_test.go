package gateway_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

func checkShop(c *st.Client, fields ...st.J) st.Reply {
	return c.Post("/guards/check", st.Merge(st.J{"upstream": "shop"}, fields))
}

func shopTicket(c *st.Client, fields ...st.J) string {
	return checkShop(c, fields...).Want(http.StatusOK, `"is_allowed":true`).Text("ticket")
}

func reportTicket(c *st.Client, ticket string, status, records int) st.Reply {
	return c.Post("/guards/report", st.J{"ticket": ticket, "status": status, "records": records})
}

func TestCheckReservesAndReportSettlesOnce(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		worker, ann := s.NewClient(st.J{"scopes": []string{"guards"}}), st.J{"subject": "ann"}
		addShopGuard(s, "rows", st.CallsPer("user", 10, 60), st.J{"cost": "response.records", "variables": st.J{"remaining": "left"}})
		first := checkShop(worker, ann).Want(http.StatusOK, `{"is_allowed":true,"retry_after_seconds":0,"metadata":null,"variables":{"left":9},`+
			`"headers":{"Ratelimit":"\"rows\";r=9;t=60","Ratelimit-Policy":"\"rows\";q=10;w=60"},"ticket":"`).Text("ticket")
		reportTicket(worker, first, 200, 10).Want(http.StatusOK, `"variables":{"left":0}`)
		reportTicket(worker, first, 200, 0).Want(http.StatusNotFound, "reported already")

		checkShop(worker, ann).Want(http.StatusOK, `"is_allowed":false,"retry_after_seconds":60`, `"status":429`, `"Retry-After":"60"`, `"ticket":""`,
			`"metadata":{"guard":"rows","scope":"user","requests_in_window":10,"limit":10}`)
		st.ExpectEqual(t, "audit", auditedRefusals(s), []auditedRefusal{{"ann", "shop", "rows"}})
		shopTicket(worker, st.J{"subject": "ann", "issuer": "https://login.example.com"})
	})
}

func TestCheckShowsGuardsEveryAttribute(t *testing.T) {
	shop.Run(t, func(_ *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "exact", st.CallsPer("tenant", 1, 60), st.J{"match": `[ip, method, path, query.n, headers["x-queue"], operation, resource] ==
			["192.0.2.1", "POST", "/a b", "1", "mail", "Send", "letters"]`})
		call := st.J{"ip": "192.0.2.1", "method": "post", "path": "/a%20b?n=1", "headers": st.J{"x-QUEUE": "mail"}, "operation": "Send", "resource": "letters"}
		shopTicket(s.Admin, call, st.J{"claims": st.J{"tenant_id": 42}})
		checkShop(s.Admin, call, st.J{"token": shop.ClientOfTenant(s, 42).Token}).Want(http.StatusOK, `"status":429`)
		checkShop(s.Admin, call).Want(http.StatusBadRequest, "tenant_id")
	})
}

func TestCheckCountsABadTokenAgainstItsAddress(t *testing.T) {
	shop.Run(t, func(_ *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "address", st.CallsPer("ip", 1, 60))
		call := st.J{"ip": "192.0.2.1", "token": "not-a-token"}
		checkShop(s.Admin, call).Want(http.StatusOK, `"is_allowed":false`, `"status":401`, `"error":"token: `)
		checkShop(s.Admin, call).Want(http.StatusOK, `"status":429`)
	})
}

func TestCheckAndProxyRefuseASuspendedSubject(t *testing.T) {
	shop.Run(t, func(_ *testing.T, s *st.Server, _ *shop.Echo) {
		agent := s.NewClient()
		s.Admin.Post("/admin/suspensions", st.J{"subject": agent.ID}).Want(http.StatusCreated)
		agent.Get("/proxy/shop/").Want(http.StatusForbidden, "suspended")
		for _, caller := range []st.J{{"token": agent.Token}, {"subject": agent.ID}} {
			checkShop(s.Admin, caller).Want(http.StatusOK, `"is_allowed":false`, `"status":403`)
		}
	})
}

func TestCheckAndReportNameAWrongField(t *testing.T) {
	shop.Run(t, func(_ *testing.T, s *st.Server, _ *shop.Echo) {
		for reason, fields := range map[string]st.J{
			"upstream: is required": {"upstream": ""}, "ip: must be": {"ip": "here"}, "must start with /": {"path": "orders"},
			"leave out subject": {"token": s.Admin.Token, "subject": "ann"}, "user": {"user": "ann"},
		} {
			checkShop(s.Admin, fields).Want(http.StatusBadRequest, reason)
		}
		ticket := shopTicket(s.Admin)
		reportTicket(s.Admin, "", 200, 0).Want(http.StatusBadRequest, "ticket: is required")
		reportTicket(s.Admin, ticket, 0, 0).Want(http.StatusBadRequest, "status: must be")
		reportTicket(s.Admin, ticket, 200, -1).Want(http.StatusBadRequest, "records: cannot")
		reportTicket(s.Admin, ticket, 200, 0).Want(http.StatusOK)
	})
}

func TestReportThatIsLateOrMisdirectedLeavesTheReservation(t *testing.T) {
	shop.Run(t, func(_ *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "served", st.CallsPer("global", 2, 3600), st.J{"count_if": "response.status == 200"})
		late := shopTicket(s.Admin)
		time.Sleep(5*time.Minute + time.Second)
		reportTicket(s.Admin, late, 404, 0).Want(http.StatusNotFound, "expired")
		misdirected := shopTicket(s.Admin)
		s.Restart(0)
		reportTicket(s.Admin, misdirected, 404, 0).Want(http.StatusNotFound, "another node")
		checkShop(s.Admin).Want(http.StatusOK, `"status":429`)
	})
}

func TestReportsDriveABreakerWhoseTrialCannotBeLost(t *testing.T) {
	shop.Run(t, func(_ *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "fuse", breakerAfter(1))
		reportTicket(s.Admin, shopTicket(s.Admin), 500, 0).Want(http.StatusOK)
		time.Sleep(time.Minute)
		shopTicket(s.Admin) // The trial, which nobody reports.
		checkShop(s.Admin).Want(http.StatusOK, `"status":503`, `"scope":"breaker"`)
		time.Sleep(5*time.Minute + time.Second)
		reportTicket(s.Admin, shopTicket(s.Admin), 200, 0).Want(http.StatusOK)
		shopTicket(s.Admin)
		shopTicket(s.Admin)
	})
}

func TestCheckTicketsAreBoundedByTheirSize(t *testing.T) {
	shop.Run(t, func(_ *testing.T, s *st.Server, _ *shop.Echo) {
		oldest, newest := shopTicket(s.Admin), ""
		for range 6 {
			newest = shopTicket(s.Admin, st.J{"claims": st.J{"padding": strings.Repeat("x", 3<<20)}})
		}
		reportTicket(s.Admin, oldest, 200, 0).Want(http.StatusNotFound, "expired")
		reportTicket(s.Admin, newest, 200, 0).Want(http.StatusOK)
	})
}
