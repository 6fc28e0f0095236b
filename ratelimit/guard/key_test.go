package guard_test

import (
	"fmt"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

func TestKeys(t *testing.T) {
	request := &guard.Request{
		IP:     netip.MustParseAddr("2001:db8::7"),
		Method: "PUT", Path: "/a", Operation: "Update", Resource: "orders", RawQuery: "q=1&q=1",
		Header: http.Header{"X-Key": {"a", "b"}, "X-Blank": {""}, "X-Long": {strings.Repeat("x", 1000)}},
		Issuer: "idp", Subject: "ann",
		Claims: []byte(`{"sub":"ann","tenant_id":9007199254740993,"org":{"id":7,"name":"nested"},"org.name":"exact","a.example":{"id":8},"roles":["x"],"none":null}`),
	}
	key := func(source string) string { return fmt.Sprintf(`"key":%q`, source) }
	cases := make(map[string]func(*fixture))
	for members, want := range map[string]string{
		`"scope":"ip"`:     "ip:2001:db8::/64",
		`"scope":"tenant"`: "tenant:9007199254740993",
		`"scope":"user"`:   "user:3:idp:ann",

		`"scope":"tenant","tenant_claim":"org.id"`:       "tenant:7",
		`"scope":"tenant","tenant_claim":"org.name"`:     "tenant:exact",
		`"scope":"tenant","tenant_claim":"a.example.id"`: "tenant:8",

		key(`ip + method + path + operation + resource + upstream + issuer`):   "2001:db8::7PUT/aUpdateordersidp",
		key(`headers["x-key"] + headers["X-KEY"] + query.q`):                   "a,ba,b1",
		key(`headers[?"x-none"].orValue("d").upperAscii()`):                    "D",
		key(`"X-Key" in headers && "x" in claims.roles ? 1 : 0`):               "1",
		key(`headers.filter(name, name.endsWith("key"))[0]`):                   "x-key",
		key(`has(claims.azp) ? client : subject`):                              "ann",
		key(`client != "" ? client : user`):                                    "3:idp:ann",
		key(`client.startsWith("job") || size(client) > 0 ? client : network`): "2001:db8::/64",
		key(`claims.roles.map(client, client + "y")[0]`):                       "xy",
		key(`claims.org.id`):                 "7",
		key(`size(variables) + size(query)`): "1",
		key(`headers["x-long"]`):             strings.Repeat("x", 256) + "…",
	} {
		cases[members] = func(f *fixture) {
			f.use(rules{"g": members + limit(1, 60)})
			f.admit(request)
			equal(f, f.refuse(request).Key, want)
		}
	}
	const letters = `headers["x-long"].split("")`
	for members, want := range map[string]string{
		`"scope":"tenant","tenant_claim":"org"`:              `key: the request has no claim "org"`,
		`"scope":"ip","match":"claims.plan == 'free'"`:       `match: the request has no claim "plan"`,
		`"scope":"ip","match":"claims.sub"`:                  "match: the expression gives string",
		`"scope":"ip","cost":"-1"`:                           "cost: must be from 0",
		key(`headers["x-api-key"]`):                          `key: the request has no header "x-api-key"`,
		key(`headers["x-blank"]`):                            `key: the request has no header "x-blank"`,
		key(`headers[?"x-api-key"].orValue("")`):             `key: the request has no header "x-api-key"`,
		key(`query.page`):                                    `key: the request has no query parameter "page"`,
		key(`claims.none`):                                   `key: the request has no claim "none"`,
		key(`claims.roles`):                                  "key: the expression gives list",
		key(`"c:" + client`):                                 "key: the request has no client",
		key(`client == "" ? "c:" + client : user`):           "key: the request has no client",
		key(`upstream`):                                      "key: it is empty",
		key(`size(` + letters + `.map(c, ` + letters + `))`): "key: operation cancelled: actual cost limit exceeded",
	} {
		cases[members] = func(f *fixture) {
			f.use(rules{"first": `"scope":"global"` + limit(1, 60), "g": members + limit(1, 60)})
			f.fail(request, fault.Invalid, `guard "g": `+want)
			equal(f, f.used("first", "global"), 0)
		}
	}
	cases["strangers never share a bucket"] = func(f *fixture) {
		for _, members := range []string{`"scope":"user"`, `"scope":"ip"`, `"scope":"tenant"`, key(`"u" + user`), key(`"n" + network`)} {
			f.use(rules{"g": members + limit(1, 60)})
			f.fail(&guard.Request{}, fault.Invalid, "the request has no")
		}
	}
	cases["a caller cannot pick its own address"] = func(f *fixture) {
		f.use(rules{"g": `"scope":"ip"` + limit(1, 60)})
		for first, second := range map[string]string{"192.0.2.1": "::ffff:192.0.2.1", "2001:db8::1": "2001:db8::2"} {
			f.admit(&guard.Request{IP: netip.MustParseAddr(first)})
			f.refuse(&guard.Request{IP: netip.MustParseAddr(second), Header: http.Header{"X-Forwarded-For": {"198.51.100.7"}}})
		}
	}
	cases["long keys differ to their last byte"] = func(f *fixture) {
		f.use(rules{"g": key("subject") + limit(1, 60)})
		f.admit(caller(strings.Repeat("x", 9000) + "a"))
		f.admit(caller(strings.Repeat("x", 9000) + "b"))
	}
	run(t, cases)
}
