package guardfile_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/files/guardfile"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// example is a case in testdata: "=== name", files parted by "--- or", then
// "--- gives" and what each of them translates to for the upstream "shop".
type example struct {
	name  string
	files []string
	want  string
}

func readExamples(t testing.TB) (examples []example) {
	t.Helper()
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatal("no cases", err)
	}
	for _, path := range paths {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, block := range strings.Split("\n"+string(content), "\n=== ")[1:] {
			name, rest, _ := strings.Cut(block, "\n")
			files, want, _ := strings.Cut(rest, "--- gives\n")
			examples = append(examples, example{filepath.Base(path) + "/" + name, strings.Split(files, "--- or\n"), strings.TrimSpace(want)})
		}
	}
	return examples
}

// describe writes a result as the cases do, without the model's defaults.
func describe(file guardfile.File, err error) string {
	if err != nil {
		return "error: " + err.Error()
	}
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	fmt.Fprintln(&out, "format:", file.Format)
	for _, g := range file.Guards {
		fmt.Fprintf(&out, "%s: ", g.Name)
		_ = encoder.Encode(g.Rule)
	}
	for _, skipped := range file.Skipped {
		fmt.Fprintln(&out, "skipped:", skipped)
	}
	for _, note := range file.Notes {
		fmt.Fprintln(&out, "note:", note)
	}
	return strings.NewReplacer(`"enabled":true,`, "", `"match":"",`, "", `"shadow":false,`, "",
		`,"store":"shared"`, "", `,"on_failure":"closed"`, "").Replace(strings.TrimSpace(out.String()))
}

func TestExamplesInEverySavedForm(t *testing.T) {
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for _, e := range readExamples(t) {
		t.Run(e.name, func(t *testing.T) {
			for i, clean := range e.files {
				windows := strings.ReplaceAll(clean, "\n", "\r\n")
				wide, err := utf16.String(windows)
				if err != nil {
					t.Fatal(err)
				}
				for _, saved := range []string{clean, "\uFEFF" + windows, wide, strings.TrimSpace(clean)} {
					file, err := guardfile.Parse([]byte(saved), "shop")
					if err != nil && !errors.Is(err, fault.Invalid) {
						t.Errorf("not a fault of the input: %v", err)
					}
					if diff := cmp.Diff(e.want, describe(file, err)); diff != "" {
						t.Fatalf("file %d, saved as %.20q (-want +got):\n%s", i+1, saved, diff)
					}
				}
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	for _, e := range readExamples(f) {
		for _, file := range e.files {
			f.Add([]byte(file))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := guardfile.Parse(data, "shop")
		if err != nil {
			if !errors.Is(err, fault.Invalid) || !strings.HasPrefix(err.Error(), "line ") {
				t.Fatalf("not a fault with a line: %v", err)
			}
			return
		}
		names := map[string]bool{}
		for _, g := range file.Guards {
			if _, err := guard.Compile(g.Name, &g.Rule); err != nil || names[g.Name] {
				t.Fatalf("%s is repeated or does not compile: %v", g.Name, err)
			}
			names[g.Name] = true
		}
		if len(names) == 0 {
			t.Fatal("no guard and no error")
		}
	})
}
