package guardfile_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/files/guardfile"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

func wantProblem(t *testing.T, content string, wanted ...string) {
	t.Helper()
	_, err := guardfile.Parse([]byte(content), "shop")
	for _, want := range wanted {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", content, err, want)
		}
	}
}

func azureWithBlock(statements string) string {
	return `<rate-limit-by-key calls="1" renewal-period="60" counter-key="@{` + statements + `}" />`
}

func TestForwardedForIsTheClientsAddress(t *testing.T) {
	const (
		headers   = `context.Request.Headers`
		forwarded = headers + `.GetValueOrDefault("X-Forwarded-For", "")`
	)
	for _, file := range []string{
		azureWithKey(headers + `.GetValueOrDefault("x-forwarded-for")`),
		azureWithKey(headers + `.GetValueOrDefault("X-Forwarded-For", "unknown").Split(',')[0].Trim()`),
		azureWithKey(headers + `.GetValueOrDefault("X-Forwarded-For", context.Request.IpAddress)`),
		azureWithKey(headers + `["X-Forwarded-For"][0].ToLower()`),
		azureWithKey(headers + `.ContainsKey("X-Forwarded-For") ? ` + headers + `["X-Forwarded-For"].First() : "none"`),
		azureWithKey(forwarded + `?.Split(',')?.FirstOrDefault()?.Split(':')[0] ?? context.Request.IpAddress`),
		azureWithKey(forwarded + `.Split(new[] { ',', ' ' }, StringSplitOptions.RemoveEmptyEntries).Last()`),
		azureWithBlock(`var f = ` + forwarded + `; if (string.IsNullOrWhiteSpace(f)) { return "none"; } return f.Split(",")[0];`),
		azureWithBlock(`string[] f; if (` + headers + `.TryGetValue("X-Forwarded-For", out f)) { if (f != null && f.Length > 0) return f[0]; } return "none";`),
		azureWithBlock(`return ` + headers + `.TryGetValue("X-Forwarded-For", out var f) ? f.First() : "none";`),
		azureWithBlock(`string f = ` + forwarded + `; if (f.Contains(":")) f = f.Substring(0, f.IndexOf(":")); return f;`),
	} {
		if rule := parse(t, file, "shop").Guards[0]; rule.Scope != guard.IP {
			t.Errorf("%s: keyed by %s", file, rule.Key)
		}
	}
}

func TestAzureKeysThatHaveNoMeaningHere(t *testing.T) {
	for expression, want := range map[string]string{
		`context.Subscription.Name == "Gold" ? "a" : "b"`:                   "context.Subscription.Name can be part of a key",
		`(context.Subscription?.Key ?? "").ToLower().StartsWith("a") ? 1:2`: "context.Subscription.Key can be part of a key",
		`context.Subscription.Key.Substring(0, 4)`:                          "context.Subscription.Key can be part of a key",
		`null`:                           "is empty for every call",
		`context.Product.Id`:             "no products",
		`context.Operation.Id`:           "method and path",
		`string.Format("{0:D3}", 1)`:     "only {0}",
		`string.Format("{0}-{1}", "a")`:  "no argument",
		`context.Request.Headers["X-A"]`: "found a list",
	} {
		wantProblem(t, azureWithKey(expression), "line 1: counter-key: ", want)
	}
	wantProblem(t, azureWithBlock(`if (context.User != null) { return "a"; }`), "must end in return")
}

func TestPlaceholdersAreNamed(t *testing.T) {
	for _, blank := range []string{"{{most}}", "{{ .Values.most }}", "${most}", "$(most)", "{0}", "__MOST__", "#{most}#", "%MOST%", "$Most", "<most>"} {
		for _, file := range []string{
			`<rate-limit calls="` + blank + `" renewal-period="60" />`,
			`<quota calls="1" renewal-period="` + blank + `" />`,
			`<rate-limit-by-key calls="1" renewal-period="60" counter-key="` + blank + `" />`,
			`{"requestTreshold": "` + blank + `", "slidingWindow": 60}`,
		} {
			wantProblem(t, file, "line 1: ", "unfilled placeholder "+strconv.Quote(blank))
		}
	}
	for _, file := range []string{
		`<rate-limit calls="number" renewal-period="seconds" />`,
		`<quota-by-key calls="1" renewal-period="600" counter-key="key value" />`,
		`<rate-limit calls=${most} renewal-period="60" />`,
		`<inbound>${limits}<rate-limit calls="1" renewal-period="60" /></inbound>`,
		`<set-variable name="plan" value="{{plan}}" />` + azureWithKey(`context.Variables["plan"]`),
		azureWithKey(`"${stage}" + context.User.Id`),
		azureWithKey(`"{0}" + context.User.Id`),
		azureWithKey(`{0}`),
		`{"requestTreshold": ${MOST}, "slidingWindow": 60}`,
		`x-42c-request-limiter-based-on-ip_0.1: {hits: 1, window: 1, cache.name: "${cache}"}`,
	} {
		wantProblem(t, file, "line 1", "unfilled placeholder")
	}
}

func TestABlankLimitIsAProblem(t *testing.T) {
	const crunch = "x-42c-request-limiter-based-on-ip_0.1:\n  hits: 9\n  window: 60\n  "
	for _, blank := range []string{"", "null", `""`} {
		for _, setting := range []string{"burst.enabled", "burst.hits", "burst.window", "burst"} {
			wantProblem(t, crunch+setting+": "+blank, "line 4: ", setting)
		}
		wantProblem(t, "slidingWindow: 60\nrequestThreshold: 3\nrequestTreshold: "+blank, "requestTreshold")
		wantProblem(t, "guardRails: {individual: [{name: RateLimitingGuard, config: {window: 1, scope: user,\n rps: "+blank+"}}]}", "line 2: config.rps: is empty")
	}
}

func TestImportedAzureLimitsCountEachClient(t *testing.T) {
	for name, file := range map[string]string{
		"rate-limit": `<rate-limit calls="1" renewal-period="60" />`,
		"quota":      `<quota calls="1" renewal-period="60" />`,
		"key":        azureWithKey(`context.Subscription?.Key ?? "anonymous"`),
		"name":       azureWithKey(`String.Concat("n:", context.Subscription.Name)`),
		"header":     azureWithKey(`context.Request.Headers.GetValueOrDefault("Ocp-Apim-Subscription-Key", "none")`),
	} {
		t.Run(name, func(t *testing.T) {
			shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
				importForShop(s, file).Want(http.StatusCreated)
				one, other := s.NewClient(), s.NewClient()
				st.ExpectGets(t, one, "/proxy/shop/", 200, 429)
				st.ExpectGets(t, other, "/proxy/shop/", 200, 429)
				time.Sleep(time.Minute)
				st.ExpectGets(t, one, "/proxy/shop/", 200)
			})
		})
	}
}

func TestImportedAzureQuotasCountApartFromARate(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		const key = `counter-key="@(context.Request.Headers.GetValueOrDefault("X-Forwarded-For"))"`
		importForShop(s, `<rate-limit-by-key calls="2" renewal-period="60" `+key+` />
			<quota-by-key calls="30" renewal-period="3600" increment-count="10" `+key+` />
			<quota-by-key calls="40" renewal-period="86400" increment-count="10" `+key+` />`).Want(http.StatusCreated)
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 200, 429)
		time.Sleep(time.Minute)
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 429)
		time.Sleep(time.Hour)
		st.ExpectGets(t, s.As(""), "/proxy/shop/", 200, 429)
	})
}

func TestALimitBySubscriptionOnSluicesOwnAPILetsClientsSignIn(t *testing.T) {
	shop.Run(t, func(t *testing.T, s *st.Server, _ *shop.Echo) {
		s.Admin.Post("/admin/guards/import", `<rate-limit calls="9" renewal-period="60" />`).Want(http.StatusCreated)
		st.ExpectGets(t, s.NewClient(), "/proxy/shop/", 200)
	})
}
