package guardfile_test

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// gateway is an engine with one file's guards in force.
type gateway struct {
	t        *testing.T
	engine   *guard.Engine
	set      *guard.Set
	upstream string
}

func newGateway(t *testing.T, content, upstream string) *gateway {
	t.Helper()
	var guards []*guard.Guard
	for _, g := range parse(t, content, upstream).Guards {
		compiled, err := guard.Compile(g.Name, &g.Rule)
		if err != nil {
			t.Fatal(err)
		}
		guards = append(guards, compiled)
	}
	memory := ratelimit.NewMemory(1000)
	t.Cleanup(memory.Close)
	return &gateway{t, guard.NewEngine(memory, memory), guard.NewSet(map[string][]*guard.Guard{upstream: guards}), upstream}
}

func (g *gateway) call(request guard.Request, status int) error {
	request.Upstream = g.upstream
	ticket, err := g.engine.Admit(g.t.Context(), g.set, &request)
	if err != nil {
		return err
	}
	return ticket.Settle(g.t.Context(), status, 0)
}

// expect makes so many calls, and checks how many of them pass.
func (g *gateway) expect(want, calls int, request guard.Request) {
	g.t.Helper()
	passed := 0
	for range calls {
		if err := g.call(request, http.StatusOK); err == nil {
			passed++
		} else if !errors.Is(err, fault.RateLimited) {
			g.t.Fatal(err)
		}
	}
	if passed != want {
		g.t.Errorf("%s %s: %d of %d calls passed, want %d", request.Method, request.Path, passed, calls, want)
	}
}

func anonymous(method, path string) guard.Request {
	return guard.Request{
		IP: netip.MustParseAddr("2001:db8::7"), Method: method, Path: path,
		Header: http.Header{"X-Plan": {"Gold"}, "X-Size": {"21"}}, RawQuery: "page=3",
	}
}

func signedIn(method, path string) guard.Request {
	request := anonymous(method, path)
	request.Issuer, request.Subject, request.Client = "idp", "user-1", "till"
	request.Claims = json.RawMessage(`{"sub": "user-1", "tenant_id": 42}`)
	return request
}

func TestAzureKeys(t *testing.T) {
	const (
		header = `context.Request.Headers.GetValueOrDefault`
		token  = header + `("Authorization", "").Replace("Bearer ", "").AsJwt()`
	)
	member, stranger := signedIn("GET", "/pets/7"), anonymous("GET", "/")
	for _, c := range []struct {
		expression string
		request    guard.Request
		key, lacks string
	}{
		{expression: `context.Request.IpAddress`, request: member, key: "ip:2001:db8::/64"},
		{expression: `context.Request.IpAddress == "2001:db8::7" ? "office" : "away"`, request: member, key: "office"},
		{expression: `context.Api.Id + ":" + context.Request.IpAddress`, request: member, key: "shop:2001:db8::/64"},
		{expression: `$"{{{context.Request.Method} {context.Request.Url.Path}}} {1 + 1}"`, request: member, key: "{GET /pets/7} 2"},
		{expression: `1 + 2 + "x" + 1 + 2 + (1 < 2)`, request: member, key: "3x12True"},
		{expression: `10 - (4 - 3) * -2 % 3`, request: member, key: "12"},
		{expression: `!(true == 1 < 2) || false && true ? "a" : true ? "b" : "c"`, request: member, key: "b"},
		{expression: `"\" + user + \"\\" + '\u00e9'`, request: member, key: `" + user + "\é`},
		{expression: header + `("X-PLAN", "").Trim().ToLower()`, request: member, key: "gold"},
		{expression: `int.Parse(` + header + `("X-Size", "1")) * 2`, request: member, key: "42"},
		{expression: header + `("X-Key", "nobody")`, request: member, key: "nobody"},
		{expression: header + `("X-Key") ?? context.Subscription?.Id`, request: member, key: "till"},
		{expression: header + `("X-Key", "") == "" ? "none" : "some"`, request: member, key: "none"},
		{expression: `context.Request.Headers.ContainsKey("X-Plan").ToString()`, request: member, key: "True"},
		{expression: `context.Request.Url.Query.GetValueOrDefault("page", "1")`, request: member, key: "3"},
		{expression: `context.Variables.GetValueOrDefault<int>("left", 5) + 1`, request: member, key: "6"},
		{expression: token + `?.Subject`, request: member, key: "3:idp:user-1"},
		{expression: token + `?.Claims.GetValueOrDefault("tenant_id")`, request: member, key: "42"},
		{expression: `context.User.Id == "user-1" ? "boss" : context.User.Id`, request: member, key: "boss"},
		{expression: token + `?.Subject ?? context.Request.IpAddress`, request: member, key: "3:idp:user-1"},
		{expression: token + `?.Subject ?? context.Request.IpAddress`, request: stranger, key: "2001:db8::/64"},
		{expression: `context.Subscription?.Id ?? "anonymous"`, request: stranger, key: "anonymous"},
		{expression: `System.String.Concat(context.Subscription.PrimaryKey, "/", 7, context.Api.Name)`, request: member, key: "till/7shop"},
		{expression: `string.Format("{1}{{{0}}}", context.Operation.Method, 7)`, request: member, key: "7{GET}"},
		{expression: `$"{context.Api.Id}#{context.Request.Method}"`, request: member, key: "shop#GET"},
		{expression: `string.Join("|", context.Subscription.Name.ToUpper(), @"a\b")`, request: member, key: `TILL|a\b`},
		{expression: `@"a""b\"`, request: member, key: `a"b\`},
		{expression: `context.Subscription != null ? context.Subscription.Key : context.Request.IpAddress`, request: stranger, key: "2001:db8::/64"},
		{expression: `context.Request.Url.Path.Split('/')[1] + context.Request.Url.Path.Split('/').Last()`, request: member, key: "pets7"},
		{expression: `context.Request.Url.Path.Substring(1, 3) + context.Request.Method.Length`, request: member, key: "pet3"},
		{expression: `context.Request.Headers["X-Plan"][0].Equals("GOLD", StringComparison.OrdinalIgnoreCase)`, request: member, key: "True"},
		{expression: `new[] {"PUT", "GET"}.Contains(context.Request.Method)`, request: member, key: "True"},
		{expression: header + `("Authorization", "").Split(' ').Last().AsJwt().Claims["tenant_id"][0] as string`, request: member, key: "42"},
		{expression: header + `("Ocp-Apim-Subscription-Key") ?? "none"`, request: member, key: "till"},
		{expression: header + `("Ocp-Apim-Subscription-Key") ?? "none"`, request: stranger, key: "none"},

		{expression: header + `("X-Key")`, request: member, lacks: "x-key"},
		{expression: `"key:" + ` + header + `("X-Key", "").ToUpper()`, request: member, lacks: "x-key"},
		{expression: `"user:" + context.User.Id`, request: stranger, lacks: "subject"},
		{expression: `context.Subscription.Key`, request: stranger, lacks: "client"},
	} {
		g := newGateway(t, azureWithKey(c.expression), "shop")
		_ = g.call(c.request, http.StatusOK) // so that the next is refused, which shows its key
		err := g.call(c.request, http.StatusOK)
		if c.lacks != "" {
			if !errors.Is(err, fault.Invalid) || !strings.Contains(err.Error(), c.lacks) {
				t.Errorf("%s: got %v, want a fault that names %s", c.expression, err, c.lacks)
			}
		} else if refusal, refused := errors.AsType[*guard.Refusal](err); !refused || refusal.Key != c.key {
			t.Errorf("%s: got %#v, want the key %q", c.expression, err, c.key)
		}
	}
}

func TestAzureCountsByResponseAndPassesVariablesOn(t *testing.T) {
	g := newGateway(t, `
		<rate-limit-by-key calls="4" renewal-period="60" counter-key="all"
			increment-condition="@(context.Response.StatusCode == 200)" remaining-calls-variable-name="left" />
		<rate-limit-by-key calls="@((int)context.Variables["left"] > 0 ? 100 : 1)" renewal-period="60" counter-key="reserve" />`, "shop")
	for range 10 {
		if err := g.call(anonymous("GET", "/"), http.StatusNotFound); err != nil {
			t.Fatal(err)
		}
	}
	g.expect(3, 10, anonymous("GET", "/"))
}

func TestCrunchLevelsAddUpAndShareACache(t *testing.T) {
	const document = `
basePath: /v1
x-42c-request-limiter-based-on-ip_0.1: {hits: 10, window: 60}
paths:
  /pets/mine: {get: {}}
  /pets/{id}:
    get:
      x-42c-request-limiter-based-on-ip_0.1: {hits: 3, window: 60}
    delete:
      x-42c-request-limiter-based-on-ip_0.1: {hits: 2, window: 60, cache.name: deletes}`
	synctest.Test(t, func(t *testing.T) {
		g := newGateway(t, document, "shop")
		g.expect(1, 1, anonymous("GET", "/pets/mine"))
		g.expect(2, 5, anonymous("GET", "/pets/7")) // the first call is in the same cache
		g.expect(0, 1, anonymous("GET", "/v1/PETS/8/"))
		g.expect(1, 1, anonymous("GET", "/v1/pets/mine"))
		g.expect(2, 5, anonymous("DELETE", "/pets/7"))
		g.expect(4, 9, anonymous("GET", "/pets/7/toys"))
		time.Sleep(time.Minute)
		g.expect(3, 5, anonymous("GET", "/pets/7"))
	})
}

func TestBizFirstLimitsEachSecondOfEachTenant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGateway(t, `{"guardRails": {"individual": [
			{"name": "RateLimitingGuard", "config": {"rps": 50, "window": 60, "scope": "tenant"}}]}}`, "shop")
		one, other := signedIn("GET", "/"), signedIn("GET", "/")
		other.Claims = json.RawMessage(`{"tenant_id": 43}`)
		g.expect(50, 100, one)
		g.expect(50, 100, other)
		time.Sleep(time.Second)
		g.expect(50, 100, one)
	})
}

func TestTALXISCountsEveryAttemptOnAnEntity(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGateway(t, talxis, "shop")
		g.expect(3, 3, signedIn("POST", "/accounts"))
		g.expect(3, 4, signedIn("PATCH", "/accounts/1"))
		g.expect(3, 4, signedIn("POST", "/contacts"))
		g.expect(3, 4, signedIn("POST", ""))
		time.Sleep(30 * time.Second)
		g.expect(0, 3, signedIn("POST", "/accounts/2"))
		time.Sleep(31 * time.Second)
		g.expect(0, 1, signedIn("POST", "/accounts"))

		own := newGateway(t, talxis, "")
		for _, target := range [][2]string{{"Create", "users"}, {"Update", "users"}, {"Create", "tokens"}} {
			request := signedIn("POST", "/")
			request.Operation, request.Resource = target[0], target[1]
			own.expect(3, 4, request)
		}
	})
}
