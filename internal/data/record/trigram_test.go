package record_test

import (
	"slices"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/record"
)

func TestTrigrams(t *testing.T) {
	for text, want := range map[string][]string{
		"":       nil,
		"ab":     nil,
		"日本":     nil,
		"abc":    {"abc"},
		"Smith":  {"ith", "mit", "smi"},
		"aAaAaA": {"aaa"},
		"a b%":   {" b%", "a b"},
		"ÉCOLE":  {"col", "ole", "éco"},
		"日本語学":   {"日本語", "本語学"},
		"İzmir":  {"izm", "mir", "zmi"}, // İ folds to a shorter encoding.
		"ΟΔΟΣ":   {"δοσ", "οδο"},        // The last letter folds as any other.
	} {
		if got := record.Trigrams(text); !slices.Equal(got, want) {
			t.Errorf("Trigrams(%q) = %q, want %q", text, got, want)
		}
	}
}
