package selector_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/selector"
)

// fuse is a context that ends once it has been asked so many times.
type fuse struct {
	context.Context
	left int
}

func (f *fuse) Err() error {
	if f.left--; f.left < 0 {
		return context.Canceled
	}
	return nil
}

func numbered(format string, count int) []string {
	texts := make([]string, count)
	for i := range texts {
		texts[i] = fmt.Sprintf(format, i)
	}
	return texts
}

func TestALongMatchStopsWithItsContext(t *testing.T) {
	long := strings.Repeat("a", 1<<20)
	r := row{slot("name"): {long}, slot("email"): {"a"}, slot("tags"): slices.Repeat([]string{"a"}, 10_000)}
	for name, c := range map[string]struct{ clause, values string }{
		"one value":      {"{name} LIKE ?", jsonArray("%" + strings.Repeat("a_", 8000) + "b%")},
		"patterns":       {"{name} ILIKE ANY(?)", jsonArray(numbered("%%a%d%%", selector.MaxAnyValues))},
		"short patterns": {"{tags} LIKE ANY(?)", jsonArray(numbered("%d", selector.MaxAnyValues))},
		"wildcards":      {"{tags} LIKE ?", jsonArray(strings.Repeat("%", 16_000) + "b")},
		"terms":          {strings.Repeat("{email} = 'b' OR ", 900) + "{email} = 'a'", "[]"},
		"elements":       {"{tags} = 'b'", "[]"},
		"functions":      {strings.Repeat("upper(lower(", 30) + "{name}" + strings.Repeat("))", 30) + " IS NULL", "[]"},
	} {
		matched, err := must(bind(c.clause, c.values)).Match(&fuse{t.Context(), 5}, r)
		if matched || !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %t and %v", name, matched, err)
		}
	}
}

func TestAPlanHasABoundedNumberOfSearches(t *testing.T) {
	patterns := numbered("abc%d%%", selector.MaxAnyValues)
	if probes, _ := must(bind("{name} LIKE ANY(?)", jsonArray(patterns))).Probes(indexed); len(probes) != len(patterns) {
		t.Errorf("one full ANY has %d probes", len(probes))
	}
	if probes, narrowed := must(bind("{name} LIKE ANY(?) OR {tags} LIKE ANY(?)", jsonArray(patterns, patterns))).Probes(indexed); narrowed {
		t.Errorf("two have %d probes, want a scan", len(probes))
	}
}
