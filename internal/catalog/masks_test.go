package catalog_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"regexp"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func masked(s *st.Server, transformer, value string) string {
	return s.Admin.Post(st.Transformers+"/actions/test", st.J{"transformer": st.Name(transformer), "data": value}).Want(http.StatusOK).Text("value")
}

func TestNoMaskGivesAValueAwayBecauseOfItsScriptOrShape(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for transformer, cases := range map[string]map[string]string{
		"FullNameToID": {
			"見本太郎": `見\.`, "見本\u3000太郎": `見本 太\.`, "見本太郎 さん": `見\.`, "견본사람": `견\.`, "サンプル・タロウ": `サ\.`, "ตัวอย่าง": `ตั\.`,
			"Sample": `S\.`, "Sample-Customer": `S\.`, "Sample\u200bCustomer": `S\.`, "Sample C.": `S\.`, "Sample -": `S\.`, "見 本": `見\.`, "見": `\*`, "★": `\*`, "": "",
			"Sample E\u0301clair": "Sample É\\.", "مثال عميل": `مثال ع\.`, "Sample (Customer)": `Sample C\.`, "Sample,Pat MD": `Sample M\.`,
			"Pat.Sample Jr": `Pat J\.`, "Pat\u200bSample Jr.": `Pat J\.`, "Pat・Sample MD": `Pat M\.`, "pat_sample@example.com (work)": `pat w\.`,
			"Mary-Pat Sample": `Mary-Pat S\.`, "D’Pat Sample": `D’Pat S\.`, "J. Sample": `J\. S\.`, "(Pat) Sample": `Pat S\.`, "نمونه\u200cای مشتری": "نمونه\u200cای م\\.",
		},
		"SSNToID":         {"０００-１２-３４５６": `０００-\d\d-\d{4}`, "٠٠٠١٢٣٤٥٦": `٠٠٠\d{6}`, "0001": `000[02-9]`, "7": `[0-689]`},
		"CreditCardToID":  {"４１１１ １１１１": `\d{4} \d{4}`, "٤١١١": `\d{4}`, "7": `[0-689]`, "": ""},
		"LastFourDigits":  {"２０２-５５５-０１０１": `\*{3}-\*{3}-\*{4}`, "٢٠٢٥٥٥": `\*{6}`, "0101": `\*{4}`, "見本": `\*\*`},
		"EmailDomainOnly": {"見本@例え.example": `例え\.example`, "@pat.sample": "", "\u200b@pat.sample": "", "pat＠example.com": "", "pat@example.com (Pat Sample)": `example\.com`, `{"a":"pat@example.com","b":"Pat"}`: `example\.com`},
		"YearOnly":        {"１９９０-０４-０５": "", "1990年4月5日": "", "19900405": ""},
		"Redact":          {"見本太郎": `\[redacted\]`},
		"EmailToID":       {"見本@例え.example": `[a-z]{20}@[a-z]{8}\.example`},
		"UUID":            {st.ChosenID: `[0-9a-f-]{36}`},
	} {
		for value, want := range cases {
			for range 20 { // Some are random.
				if got := masked(s, transformer, value); !regexp.MustCompile("^"+want+"$").MatchString(got) || value != "" && got == value {
					t.Errorf("%s of %q: got %q, want %s", transformer, value, got, want)
					break
				}
			}
		}
	}
}

func TestClaimsAreReadAsProvidersSendThem(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	claims := st.J{
		"scope": "openid  read:users", "scp": []string{"a b", "c"}, "title": "head of support", "realm_access": st.J{"roles": []string{"support"}},
		"a.b": "exact", "a": st.J{"b": "nested"}, "resource_access": st.J{"app.example": st.J{"roles": []string{"agent"}}},
	}
	try := func(template string, claims, params st.J, want bool) {
		t.Helper()
		s.Admin.Post(st.Templates+"/actions/test", st.J{
			"access_policy_template": st.Name(template), "params": params, "context": st.J{"server": st.J{"claims": claims}, "user": st.J{"id": "nested"}},
		}).Want(http.StatusOK, fmt.Sprintf(`"allowed":%t`, want))
	}
	for _, test := range []struct {
		claim string
		value any
		want  bool
	}{
		{"scope", "read:users", true}, {"scope", "openid  read:users", true}, {"scope", "read", false}, {"scope", "", false},
		{"scp", "c", true}, {"scp", "a", false}, {"title", "support", false},
		{"realm_access.roles", "support", true}, {"resource_access.app.example.roles", "agent", true},
		{"a.b", "exact", true}, {"a.b", "nested", false},
		{"realm_access.roles.length", 1, false}, {"title.length", 15, false}, {"a.constructor.name", "Object", false},
	} {
		try("ClaimHasValue", claims, st.J{"claim": test.claim, "value": test.value}, test.want)
	}
	try("ClaimHasValue", st.J{"scp": "a b"}, st.J{"claim": "scp", "value": "b"}, true)
	try("SubjectIsOwner", st.J{"a": st.J{"b": "nested"}}, st.J{"claim": "a.b"}, true)
}

func TestCELKnowsTheTime(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "1"})
		deadline := fmt.Sprintf("timestamp(%d)", time.Now().Add(time.Minute).Unix())
		s.Define(st.Templates, st.J{"name": "Early", "language": "cel", "function": "now() < " + deadline})
		s.AddGuard("Late", st.CallsPer("user", 1, 60), st.J{"match": `operation == "Execute" && now() > ` + deadline})
		for range 2 {
			st.WantDeepEqual(t, "in time", namesAllowedByTemplate(s, s.Admin, "Early", ""), []string{"1"})
		}
		time.Sleep(61 * time.Second)
		st.WantDeepEqual(t, "too late", namesAllowedByTemplate(s, s.Admin, "Early", ""), nil)
		s.Admin.Read(s.Accessor("ALL", []string{"name"})).Want(http.StatusTooManyRequests)
	})
}

func TestTheLastFourDigitsAreThoseOfItsScript(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	script := s.Admin.Get(st.Transformers + "/66a2ce18-d9a2-4e01-b0c8-1746d8d17460").Want(http.StatusOK).Text("function")
	s.Transformer("transform", "", st.J{"name": "InTheVM", "function": script + "\n// a copy"})
	random, alphabet := rand.New(rand.NewPCG(1, 2)), []rune("0123456789 ().+-x*\n\"é５😀")
	for range 200 {
		value := make([]rune, random.IntN(14))
		for i := range value {
			value[i] = alphabet[random.IntN(len(alphabet))]
		}
		st.ExpectEqual(t, string(value), masked(s, "LastFourDigits", string(value)), masked(s, "InTheVM", string(value)))
	}
}
