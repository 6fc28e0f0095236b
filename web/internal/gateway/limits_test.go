package gateway_test

import (
	"net/http"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

func TestShopLimitHoldsAcrossAWindowsEdge(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "all", st.CallsPer("global", 3, 60))
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200)
		time.Sleep(59 * time.Second)
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 200, 429)
		time.Sleep(2 * time.Second)
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 429, 429)
	})
}

func TestShopServesACallerWhoKeepsRetrying(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "all", st.CallsPer("global", 1, 10))
		for _, status := range []int{200, 429, 429, 429, 200} {
			st.ExpectGets(t, s.As(""), "/proxy/shop/", status)
			time.Sleep(3 * time.Second)
		}
	})
}

func TestShopRefusalInOneLayerSpendsNothingInAnother(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "tenant", st.CallsPer("tenant", 10, 60), st.J{"headers": st.J{"remaining": "Tenant-Left"}})
		addShopGuard(s, "user", st.CallsPer("user", 3, 60), st.J{"order": 1})
		st.ExpectGets(t, shop.ClientOfTenant(s, 42), "/proxy/shop/", 200, 200, 200, 429, 429)
		st.ExpectEqual(t, "left after a colleague's call", shop.ClientOfTenant(s, 42).Get("/proxy/shop/").Header.Get("Tenant-Left"), "6")
	})
}

func TestShopRoundsAShortWaitUp(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "all", st.CallsPer("global", 1, 1))
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200)
		time.Sleep(894 * time.Millisecond)
		st.ExpectEqual(t, "Retry-After", st.ExpectGets(t, s.As(""), "/proxy/shop/", 429).Header.Get("Retry-After"), "1")
	})
}

func TestShopCallerCannotPickItsAddress(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "address", st.CallsPer("ip", 1, 60))
		via := func(chain string, status int) {
			t.Helper()
			st.ExpectGets(t, s.Bearing(s.As(""), "X-Forwarded-For", chain), "/proxy/shop/", status)
		}
		via("192.0.2.1", 200)
		via("192.0.2.2", 429)

		st.BehindLoopbackProxy(&s.Config)
		s.Restart(0)
		via("192.0.2.1", 200)
		via("198.51.100.9, 192.0.2.1:4711", 429)
		via("::ffff:192.0.2.1", 429)
		via("2001:db8::1", 200)
		via("2001:db8::2", 429)
	})
}

func TestShopKeyIsNeverBlank(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, echo *shop.Echo) {
		addShopGuard(s, "keys", st.CallsPer("", 1, 60), st.J{"key": `headers["x-api-key"]`})
		s.As("").Get("/proxy/shop/").Want(http.StatusBadRequest, "x-api-key")
		st.ExpectEqual(t, "calls", echo.Calls.Load(), 0)

		s.EditGuard("keys", st.J{"key": `subject != "" ? user : network`})
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 429)
		st.ExpectGets(t, s.NewClient(), "/proxy/shop/", 200, 429)
	})
}

// A log of calls sized by this limit would need terabytes.
func TestShopLimitReservesNoMemory(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "vast", st.CallsPer("ip", 1_000_000_000_000, 86_400), st.J{"headers": st.J{"remaining": "Left"}})
		st.ExpectEqual(t, "left", st.ExpectGets(t, s.As(""), "/proxy/shop/", 200).Header.Get("Left"), "999999999999")
	})
}

func TestShopEditIsInForceAtOnceAndKeepsTheCount(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "all", st.CallsPer("global", 1, 60))
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 429)
		s.EditGuard("all", st.CallsPer("global", 3, 60))
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 200, 429)
		s.EditGuard("all", st.J{"enabled": false})
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200)
	})
}

func TestShopReservationsStopParallelCallsFromOvershooting(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		addShopGuard(s, "served", st.CallsPer("global", 5, 60), st.J{"count_if": "response.status == 200"})
		st.ExpectEqual(t, "statuses", st.StatusesAtOnce(20, func() st.Reply { return s.As("").Get("/proxy/shop/") }), map[int]int{200: 5, 429: 15})
	})
}
