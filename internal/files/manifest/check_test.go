package manifest_test

import (
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/files/manifest"
)

type checkCase struct{ name, text, problems string }

// readCases reads "=== name", a file, ">>>", and the problems that the file has.
func readCases(t testing.TB) (cases []checkCase) {
	all, err := os.ReadFile("testdata/problems.txt")
	if err != nil {
		t.Fatal(err)
	}
	for written := range strings.SplitSeq(strings.TrimPrefix(string(all), "=== "), "\n=== ") {
		name, rest, _ := strings.Cut(written, "\n")
		text, problems, _ := strings.Cut(rest, ">>>")
		cases = append(cases, checkCase{name, text, strings.TrimSpace(problems)})
	}
	return cases
}

func TestCheck(t *testing.T) {
	for _, c := range readCases(t) {
		t.Run(c.name, func(t *testing.T) {
			findings, err := manifest.Check(t.Context(), []manifest.File{{Name: "a.yaml", Text: c.text}})
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(c.problems, findings.Problems.Error()); diff != "" {
				t.Errorf("got:\n%v\n(-want +got):\n%s", findings.Problems, diff)
			}
		})
	}
}

// FuzzCheck wants every fault of a file to come as a problem, at a line that the file has.
func FuzzCheck(f *testing.F) {
	for _, c := range readCases(f) {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		findings, err := manifest.Check(t.Context(), []manifest.File{{Name: "a.yaml", Text: text}})
		if err != nil {
			t.Fatal(err)
		}
		for _, problem := range findings.Problems {
			if problem.Message == "" || problem.File != "" && (problem.Line < 1 || problem.Line > len(text)+1) {
				t.Errorf("got %#v", problem)
			}
		}
	})
}
