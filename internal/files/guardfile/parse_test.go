package guardfile_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/files/guardfile"
)

const talxis = `{"requestTreshold": 3, "slidingWindow": 60}`

func parse(t *testing.T, content, upstream string) guardfile.File {
	t.Helper()
	file, err := guardfile.Parse([]byte(content), upstream)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func azureWithKey(expression string) string {
	return `<rate-limit-by-key calls="1" renewal-period="60" counter-key="@(` + expression + `)" />`
}

func TestNamesDifferBetweenUpstreams(t *testing.T) {
	long := strings.Repeat("é", 127)
	disguised, _, _ := strings.Cut(parse(t, talxis, "sluice").Guards[0].Name, "/")
	owners := map[string]string{}
	for _, upstream := range []string{"", "sluice", disguised, "shop", "shop/talxis", long + "a", long + "b"} {
		name := strings.ToLower(parse(t, talxis, upstream).Guards[0].Name)
		if owner, taken := owners[name]; taken || utf8.RuneCountInString(name) > 128 || !utf8.ValidString(name) {
			t.Errorf("%q of %q is malformed, or is also that of %q", name, upstream, owner)
		}
		owners[name] = upstream
	}
	if owner, found := owners["sluice/talxis"]; !found || owner != "" {
		t.Errorf("names: %q", owners)
	}
}

func TestWorkIsBounded(t *testing.T) {
	aliases := "a0: &a0 [x, x]\n"
	for i := range 30 {
		aliases += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	var variables string
	for i := range 1000 {
		variables += fmt.Sprintf(`<set-variable name="v%d" value="a" />`, i)
	}
	servers := "paths: {/a: {x-42c-request-limiter-based-on-ip_0.1: {hits: 1, window: 1}}}\n" +
		"servers: [{url: '/{a}{b}{c}', variables: {a: &v {enum: [1, 2, 3, 4, 5, 6, 7]}, b: *v, c: *v}}]"
	for name, c := range map[string]struct{ content, want string }{
		"size":             {strings.Repeat(" ", 4<<20+1), "limit of 4 MiB"},
		"JSON depth":       {strings.Repeat(`{"a":`, 100_000), "depth of 64"},
		"YAML depth":       {strings.Repeat("- ", 100), "depth of 64"},
		"XML depth":        {strings.Repeat("<a>", 100_000), "depth of 64"},
		"C# depth":         {azureWithKey(strings.Repeat("!", 1000) + "true"), "depth of 64"},
		"alias cycle":      {"&a [*a]", "depth of 64"},
		"alias expansion":  {aliases, "limit of 500000 values"},
		"YAML values":      {"a: [" + strings.Repeat("1,", 600_000) + "]", "limit of 500000 values"},
		"guards":           {strings.Repeat(azureWithKey("1"), 257), "limit of 256 rules"},
		"C# length":        {azureWithKey(strings.Repeat("1+", 3000) + "1"), "limit of 4096 bytes"},
		"CEL growth":       {azureWithKey(strings.Repeat("(", 50) + `"a"` + strings.Repeat(` ?? "b")`, 50)), "limit of 4096 bytes"},
		"branches":         {variables + "<choose>" + strings.Repeat("<when/>", 1000) + "</choose>", "limit of 500000 values"},
		"server variables": {servers, "limit of 256 URLs"},
	} {
		if _, err := guardfile.Parse([]byte(c.content), ""); !errors.Is(err, fault.Invalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

func TestADeclaredCodePageIsNotMisread(t *testing.T) {
	declaring := func(encoding string) string {
		return `<?xml version="1.0" encoding="` + encoding + `"?>` + azureWithKey("\"caf\xE9\"")
	}
	if key := parse(t, declaring("ISO-8859-1"), "").Guards[0].Key; key != `"café"` {
		t.Errorf("key: %s", key)
	}
	if key := parse(t, declaring("windows-1251"), "").Guards[0].Key; key != `"cafй"` {
		t.Errorf("key: %s", key)
	}
	if _, err := guardfile.Parse([]byte(declaring("klingon")), ""); !errors.Is(err, fault.Invalid) {
		t.Errorf("got %v", err)
	}
}
