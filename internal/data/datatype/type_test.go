package datatype_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// TestMain makes the properties repeatable; RAPID_SEED=0 makes them random.
func TestMain(m *testing.M) {
	if os.Getenv("RAPID_SEED") == "" {
		must(0, flag.Set("rapid.seed", "1"))
	}
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func typeNamed(name string) *datatype.Type { return cmp.Or(datatype.Native(name), pet) }

type example struct{ typeName, given, want string }

func loadExamples() (examples []example) {
	for line := range strings.SplitSeq(string(must(os.ReadFile("testdata/values.txt"))), "\n") {
		if line != "" && !strings.HasPrefix(line, "#") {
			cells := strings.Split(line, " | ")
			examples = append(examples, example{cells[0], cells[1], cells[2]})
		}
	}
	return examples
}

func TestValues(t *testing.T) {
	for _, e := range loadExamples() {
		got, err := typeNamed(e.typeName).FromJSON(json.RawMessage(e.given))
		switch message, refused := strings.CutPrefix(e.want, "! "); {
		case !refused && (err != nil || got != e.want),
			refused && (!errors.Is(err, fault.Invalid) || !strings.HasPrefix(err.Error(), message)):
			t.Errorf("%s %s: got %q, %v; want %s", e.typeName, e.given, got, err, e.want)
		case refused && strings.Contains(err.Error(), "secret"):
			t.Errorf("%s %s: the error repeats the value: %v", e.typeName, e.given, err)
		}
	}
}

func TestTextLimits(t *testing.T) {
	text := datatype.Native("string")
	longest := strings.Repeat("a", datatype.MaxValueBytes)
	if _, err := text.Parse(longest); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	for name, given := range map[string]string{"too long": longest + "a", "not UTF-8": "a\xff"} {
		_, parseErr := text.Parse(given)
		_, jsonErr := text.FromJSON(json.RawMessage(`"` + given + `"`))
		if !errors.Is(parseErr, fault.Invalid) || !errors.Is(jsonErr, fault.Invalid) {
			t.Errorf("%s: got %v and %v", name, parseErr, jsonErr)
		}
	}
}

func TestNativeKnowsOnlyItsTypes(t *testing.T) {
	if got := datatype.Native("composite"); got != nil {
		t.Errorf("got %v", got)
	}
}

func TestCompareAgreesWithTheValues(t *testing.T) {
	checkOrder(t, "integer", rapid.Int64(), func(n int64) string { return strconv.FormatInt(n, 10) })
	micros := rapid.OneOf(rapid.Int64Range(-6e16, 2e17), rapid.Map(rapid.Int64Range(-20, 20), func(n int64) int64 { return n * 250_000 }))
	checkOrder(t, "timestamp", micros, func(n int64) string { return datatype.FormatTimestamp(time.UnixMicro(n)) })
}

func checkOrder(t *testing.T, typeName string, values *rapid.Generator[int64], format func(int64) string) {
	t.Helper()
	typ := datatype.Native(typeName)
	rapid.Check(t, func(t *rapid.T) {
		x, y := values.Draw(t, "x"), values.Draw(t, "y")
		a, b := format(x), format(y)
		if got := typ.Compare(a, b); got != cmp.Compare(x, y) {
			t.Fatalf("Compare(%s, %s) = %d", a, b, got)
		}
		for length := range len(a) {
			if typ.Compare(a[:length], b) != -typ.Compare(b, a[:length]) {
				t.Fatalf("%q and %q have no consistent order", a[:length], b)
			}
		}
	})
}

func FuzzAppendQuoted(f *testing.F) {
	f.Add("plain <é> \"quoted\" \\ \b\f\n\r\t \x00\x1f\x7f \u2028 \xff")
	f.Fuzz(func(t *testing.T, text string) {
		var got string
		quoted := datatype.AppendQuoted(nil, text)
		if err := json.Unmarshal(quoted, &got); err != nil || got != strings.ToValidUTF8(text, "\uFFFD") {
			t.Errorf("%q became %s: %v", text, quoted, err)
		}
	})
}

// FuzzValue checks that whatever is accepted is then stable, as text and as JSON.
func FuzzValue(f *testing.F) {
	for _, e := range loadExamples() {
		f.Add(e.typeName, e.given)
	}
	f.Fuzz(func(t *testing.T, typeName, given string) {
		typ := typeNamed(typeName)
		canonical, err := typ.FromJSON(json.RawMessage(given))
		if err != nil {
			canonical, err = typ.Parse(given)
		}
		if err != nil {
			if !errors.Is(err, fault.Invalid) {
				t.Fatalf("not the caller's fault: %v", err)
			}
			return
		}
		if again, err := typ.Parse(canonical); again != canonical {
			t.Errorf("%q parses to %q, %v", canonical, again, err)
		}
		written := typ.AppendJSON(nil, canonical)
		if again, err := typ.FromJSON(written); again != canonical || !json.Valid(written) {
			t.Errorf("%s reads back as %q, %v", written, again, err)
		}
	})
}
