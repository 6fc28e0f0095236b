package jsonin

import "testing"

func TestAFaultAmongBareKeysIsPlacedInTheAuthorsText(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{`{a:'x'}`: "4", `{a:1, "b":2, c :d}`: "17", `{"a":b}`: "6"} {
		if _, err := QuoteKeys(text); err == nil || err.Error() != "not valid JSON at byte "+want {
			t.Errorf("%s: got %v, want byte %s", text, err, want)
		}
	}
}
