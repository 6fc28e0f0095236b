package spelling

import "testing"

func TestHint(t *testing.T) {
	names := []string{"email", "email_verified", "max_executions", "id"}
	for given, want := range map[string]string{
		"emial":          "email",
		"emails":         "email",
		"emailVerified":  "email_verified",
		"max-execution":  "max_executions",
		"MAX_EXECUTOINS": "max_executions",
		"phone":          "",
		"":               "",
	} {
		if want != "" {
			want = `; did you mean "` + want + `"?`
		}
		if got := Hint(given, names); got != want {
			t.Errorf("%q: got %q, want %q", given, got, want)
		}
	}
}
