package catalog_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// namesAllowedByTemplate returns the names that a client reads under a policy of one template.
func namesAllowedByTemplate(s *st.Server, c *st.Client, template, parameters string) (names []string) {
	policy := s.Policy(st.J{"components": []st.J{{"template": st.Name(template), "template_parameters": parameters}}})
	for _, row := range c.ReadPage(s.Accessor("ALL", []string{"name"}, st.J{"access_policy": st.ID(policy)}), "sort_key=name,id").Rows() {
		names = append(names, row["name"])
	}
	return names
}

func TestBuiltInTransformersMaskAsDocumented(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for i, test := range []struct{ transformer, dataType, value, want string }{
		{"PassthroughUnchangedData", "integer", "9223372036854775807", `9223372036854775807`},
		{"LastFourDigits", "phonenumber", "+1 201 555 0142", `\+\* \*{3} \*{3} 0142`},
		{"LastFourDigits", "ssn", "000-12-3456", `\*{3}-\*{2}-3456`},
		{"LastFourDigits", "string", "AB12345", `\*{3}2345`},
		{"LastFourDigits", "integer", "1234", `\*{4}`},
		{"EmailDomainOnly", "email", "customer1@example.com", `example\.com`},
		{"EmailDomainOnly", "string", "no address", ``},
		{"YearOnly", "birthdate", "1990-04-05", `1990`},
		{"YearOnly", "timestamp", "2020-01-02T03:04:05Z", `2020`},
		{"YearOnly", "string", "4111 1111", ``},
		{"Redact", "canonical_address", `{"locality": "Sampleville"}`, `\[redacted\]`},
		{"FullNameToID", "string", "Sample Test Customer", `Sample C\.`},
		{"FullNameToID", "string", " Sample  Éclair ", `Sample É\.`},
		{"SSNToID", "ssn", "000-12-3456", `000-\d\d-\d{4}`},
		{"CreditCardToID", "string", "4111 1111 1111 1111", `\d{4}( \d{4}){3}`},
		{"UUID", "string", "Customer 1", `[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}`},
		{"EmailToID", "email", "customer1@example.com", `[a-z]{20}@[a-z]{8}\.example`},
	} {
		column := fmt.Sprint("value_", i)
		s.Column(column, test.dataType, st.J{"default_transformer": st.Name(test.transformer), "default_token_access_policy": st.Name("AllowAll")})
		s.Admin.Post(st.DirectUsers, st.J{"profile": st.J{column: test.value}}).Want(http.StatusCreated)
		got := s.RetainedValues("live", column, "operational")
		if !regexp.MustCompile("^" + test.want + "$").MatchString(got[0]) {
			t.Errorf("%s of %q: got %q, want %s", test.transformer, test.value, got[0], test.want)
		}
		if test.transformer == "UUID" || test.transformer == "EmailToID" {
			st.WantDeepEqual(t, test.transformer+", resolved", s.Admin.Resolve(got), []string{test.value})
		}
	}
}

func TestRandomizingTransformersDoNotRepeat(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for _, transformer := range []string{"SSNToID", "CreditCardToID", "UUID", "EmailToID"} {
		request := st.J{"transformer": st.Name(transformer), "data": strings.Repeat("1", 24)}
		try := func() string {
			return s.Admin.Post(st.Transformers+"/actions/test", request).Want(http.StatusOK).Text("value")
		}
		if first := try(); first == try() {
			t.Errorf("%s gave %q twice", transformer, first)
		}
	}
}

func TestReadyTemplatesDecideAsDocumented(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	agent := s.NewClient(st.J{"claims": st.J{"role": "support", "groups": []string{"a", "b"}, "level": 3, "account": "alias-2"}})
	s.AddUsers(st.J{"name": "1", "external_alias": agent.ID}, st.J{"name": "2", "external_alias": "alias-2"})
	both := []string{"1", "2"}
	for _, test := range []struct {
		template, parameters string
		want                 []string
	}{
		{"AllowAll", "", both},
		{"DenyAll", "", nil},
		{"ClaimHasValue", `{"claim": "role", "value": "support"}`, both},
		{"ClaimHasValue", `{"claim": "role", "value": ["sales", "support"]}`, both},
		{"ClaimHasValue", `{"claim": "groups", "value": "b"}`, both},
		{"ClaimHasValue", `{"claim": "level", "value": 3}`, both},
		{"ClaimHasValue", `{"claim": "level", "value": "3"}`, nil},
		{"ClaimHasValue", `{"claim": "role", "value": "supp"}`, nil},
		{"ClaimHasValue", `{"claim": "missing", "value": "support"}`, nil},
		{"IPInRange", `{"ranges": ["192.0.2.0/24", "127.0.0.0/8"]}`, both},
		{"IPInRange", `{"ranges": ["192.0.2.0/24", "::1"]}`, nil},
		{"SubjectIsOwner", `{"column": "external_alias"}`, []string{"1"}},
		{"SubjectIsOwner", `{"column": "external_alias", "claim": "account"}`, []string{"2"}},
		{"SubjectIsOwner", `{"column": "external_alias", "issuer": "https://login.example.com"}`, nil},
		{"SubjectIsOwner", `{"column": "nickname", "claim": "missing"}`, nil},
		{"SubjectIsOwner", "", nil},
	} {
		st.WantDeepEqual(t, test.template+test.parameters, namesAllowedByTemplate(s, agent, test.template, test.parameters), test.want)
	}
}

func TestIPInRangeFindsTheEdgesOfANetwork(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for address, want := range map[string]bool{
		"192.0.2.127": false, "192.0.2.128": true, "192.0.2.255": true, "192.0.3.0": false, "::ffff:192.0.2.200": true,
		"198.51.100.7": true, "198.51.100.8": false, "2001:db8::": true, "2001:db8:ffff::1": true, "2001:db9::": false, "": false,
	} {
		s.Admin.Post(st.Templates+"/actions/test", st.J{
			"access_policy_template": st.Name("IPInRange"), "context": st.J{"server": st.J{"ip_address": address}},
			"params": `{"ranges": ["192.0.2.128/25", "198.51.100.7", "2001:db8::/32"]}`,
		}).Want(http.StatusOK, fmt.Sprintf(`"allowed":%t`, want))
	}
}

func TestReadyTemplatesCheckTheirParametersWhenSaved(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for _, test := range []struct{ template, parameters, message string }{
		{"ClaimHasValue", `{"claim": "role"}`, "needs"},
		{"IPInRange", "", "needs"},
		{"IPInRange", `{"ranges": ["192.0.2.0/33"]}`, "ranges[0]"},
		{"SubjectIsOwner", `{"Column": "email"}`, "unknown field"},
	} {
		components := []st.J{{"template": st.Name(test.template), "template_parameters": test.parameters}}
		s.Admin.Post(st.Policies, st.Wrap(st.Policies, st.J{"name": "bad", "policy_type": "composite_and", "components": components})).
			Want(http.StatusBadRequest, test.message)
	}
}

func TestACELTemplateDecidesEachRecord(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("points", "integer")
	s.AddUsers(st.J{"name": "1", "points": 1 << 53}, st.J{"name": "2", "points": 1<<53 + 1})
	s.Define(st.Templates, st.J{"name": "rich", "language": "cel", "function": `context.server.claims.role in params.roles &&
		cidr("127.0.0.0/8").containsIP(ip(context.server.ip_address)) && context.user.points > 9007199254740992`})
	agent := s.NewClient(st.J{"claims": st.J{"role": "support"}})

	st.WantDeepEqual(t, "with the role", namesAllowedByTemplate(s, agent, "rich", `{"roles": ["support"]}`), []string{"2"})
	st.WantDeepEqual(t, "without it", namesAllowedByTemplate(s, agent, "rich", `{"roles": ["sales"]}`), nil)
	for _, bad := range []string{"1 +", `"not a bool"`, "unknown.field"} {
		s.Admin.Post(st.Templates, st.Wrap(st.Templates, st.J{"name": "bad", "language": "cel", "function": bad})).Want(http.StatusBadRequest, "function")
	}
}

func TestScriptsHaveTheirBuiltIns(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for expression, want := range map[string]string{
		`btoa("sluice")`:                               "c2x1aWNl",
		`atob("c2x1aWNl")`:                             "sluice",
		`typeof auditLog("noted")`:                     "undefined",
		`getCountryNameForPhoneNumber("+12015550142")`: `{"alpha_2":"US","alpha_3":"USA","country_name":"United States","country_code":"1"}`,
	} {
		st.WantDeepEqual(t, expression, s.TryTransformBody("return "+expression).Want(http.StatusOK).Text("value"), want)
	}
	s.TryTransformBody(`console.log("step", 1); throw new Error("stopped")`).Want(http.StatusBadRequest, "stopped", `"console":"step 1\n"`)
}

func TestASecretIsReadByScriptsAlone(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	const value = "synthetic-secret-value"
	created := s.Admin.Post(st.Secrets, st.Wrap(st.Secrets, st.J{"name": "pepper", "value": value})).Want(http.StatusCreated)
	secret := st.Secrets + "/" + created.Text("id")
	s.Restart(0)

	shown := map[string]string{"create": created.Body, "read": s.Admin.Get(secret).Body, "list": s.Admin.Get(st.Secrets).Body, "the log": s.Log()}
	files, _ := filepath.Glob(filepath.Join(s.Config.Folder, "*"))
	for _, file := range files {
		content, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		shown[file] = string(content)
	}
	for place, text := range shown {
		if strings.Contains(text, value) {
			t.Errorf("%s shows the secret", place)
		}
	}
	s.Admin.Get(st.Secrets+"?filter=('value',LK,'synthetic%25')").Want(http.StatusOK, `"data":[]`)

	s.TryTransformBody(`return getSecret("pepper")`).Want(http.StatusOK, value)
	s.Edit(st.Secrets, created.Text("id"), st.J{"value": "rotated"}).Want(http.StatusOK, `"value":""`)
	s.TryTransformBody(`return getSecret("pepper")`).Want(http.StatusOK, "rotated")
	s.Admin.Delete(secret).Want(http.StatusNoContent)
	s.TryTransformBody(`return getSecret("pepper")`).Want(http.StatusBadRequest, "pepper")
}

func TestNetworkRequestReachesOnlyAllowedHosts(t *testing.T) {
	t.Parallel()
	var strays atomic.Int64
	unlisted := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { strays.Add(1) }))
	defer unlisted.Close()
	mux := http.NewServeMux()
	mux.Handle("/away", http.RedirectHandler(unlisted.URL, http.StatusFound))
	mux.HandleFunc("/huge", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, strings.Repeat("x", 1<<20+1)) })
	mux.HandleFunc("POST /check", func(w http.ResponseWriter, r *http.Request) {
		_, password, _ := r.BasicAuth()
		fmt.Fprintf(w, `{"open": %t}`, password == "synthetic" && r.FormValue("name") == "2")
	})
	tickets := httptest.NewServer(mux)
	defer tickets.Close()

	s := st.Start(t, func(config *node.Config) { config.AllowedHosts = []string{tickets.Listener.Addr().String()} })
	s.AddUsers(st.J{"name": "1"}, st.J{"name": "2"})
	s.Define(st.Secrets, st.J{"name": "tickets", "value": "synthetic"})
	s.Define(st.Templates, st.J{"name": "has_ticket", "function": `function policy(context, params) {
		return JSON.parse(networkRequest({
			url: params.url, method: "POST", headers: {"Content-Type": "application/x-www-form-urlencoded"},
			body: "name=" + context.user.name, auth: {user: "sluice", password: getSecret("tickets")},
		})).open;
	}`})
	st.WantDeepEqual(t, "names", namesAllowedByTemplate(s, s.Admin, "has_ticket", `{"url": "`+tickets.URL+`/check"}`), []string{"2"})

	fetch := func(url string) st.Reply { return s.TryTransformBody(`return networkRequest({url: "` + url + `"})`) }
	fetch(unlisted.URL).Want(http.StatusBadRequest, "allowed")
	fetch(tickets.URL+"/away").Want(http.StatusBadRequest, "allowed")
	fetch(tickets.URL+"/huge").Want(http.StatusBadRequest, "reply")
	s.Config.AllowedHosts = nil
	s.Restart(0)
	fetch(tickets.URL+"/check").Want(http.StatusBadRequest, "allowed")
	st.WantDeepEqual(t, "requests to the unlisted host", strays.Load(), 0)
}
