package storage

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/record"
)

func wantClash(t *testing.T, err error) {
	t.Helper()
	if clash, ok := errors.AsType[*ClashError](err); !ok || clash.Column != alias {
		t.Errorf("got %v, want a clash on the alias", err)
	}
}

func testIndexesFollowWrites(t *testing.T, f *fixture) {
	f.index(byName, uniqueAlias)
	f.must(f.put(newUser(1, value(name, "a"), value(name, "b"), value(name, "b")), newUser(2, value(name, "b"), value(alias, "a"))))
	f.equal("a", f.visit(probing(byName, "a")), []int{1})
	f.equal("A", f.visit(probing(byName, "A")), []int{})
	f.equal("a or b", f.visit(probing(byName, "a", "b")), []int{1, 2})
	f.equal("digests, which differ between columns", f.count(`(SELECT DISTINCT digest FROM index_entries) AS digests`), 3)

	moved := newUser(1, value(name, "b"), value(name, "c"))
	moved.SoftDeleted = []record.Value{value(name, "a")}
	f.must(f.put(moved))
	f.equal("a, once replaced", f.visit(probing(byName, "a")), []int{})
	f.equal("c", f.visit(probing(byName, "c")), []int{1})
	softDeleted := probing(byName, "a")
	softDeleted.SoftDeleted = true
	f.equal("a soft-deleted search, which scans", f.visit(softDeleted), []int{1, 2})

	f.must(f.Update(t.Context(), func() ([]Change, error) { return []Change{{Before: f.get(1)}, {Before: f.get(2)}}, nil }))
	f.equal("entries left", f.count("index_entries"), 0)
}

func testUniqueValues(t *testing.T, f *fixture) {
	f.index(uniqueAlias)
	f.must(f.put(newUser(1, value(alias, "a")), newUser(2, value(alias, "b")), newUser(3, value(alias, "c", expired))))
	wantClash(t, f.put(newUser(2, value(alias, "a"))))
	wantClash(t, f.put(newUser(4, value(alias, "d")), newUser(5, value(alias, "d"))))

	f.must(f.put(newUser(1, value(alias, "b")), newUser(2, value(alias, "a"))))
	f.equal("a, after a swap", f.visit(probing(uniqueAlias, "a")), []int{2})
	f.must(f.put(newUser(4, value(alias, "c"))))
	f.equal("c, taken from an expired holder", f.visit(probing(uniqueAlias, "c")), []int{4})
}

func testBackfillDuringWrites(t *testing.T, f *fixture) {
	const last = 2*maintenanceRows + 10
	f.fill(last, func(int) []record.Value { return []record.Value{value(name, "old")} })
	f.must(f.revise(Revision{Indexes: []Index{byName}}))
	more, err := f.Backfill(t.Context())
	if f.must(err); !more || f.Indexed(name, record.IndexEqual) {
		t.Fatal("the index is in use after its first batch")
	}
	// The backfill has passed the first user, and has yet to reach the others.
	f.must(f.put(newUser(1, value(name, "new")), newUser(last, value(name, "new")), newUser(last+1, value(name, "new"))))
	f.reopen()
	f.maintain()
	f.equal("new", f.visit(probing(byName, "new")), []int{1, last, last + 1})
	f.equal("old", f.visit(probing(byName, "old")), upTo(last - 1)[1:])
}

func testBuildingAUniqueIndex(t *testing.T, f *fixture) {
	const last = maintenanceRows + 10
	f.fill(last, func(n int) []record.Value { return []record.Value{value(alias, fmt.Sprint(n%(last-1)))} })
	if err := f.revise(Revision{Indexes: []Index{uniqueAlias}}); !errors.Is(err, ErrUnbuilt) {
		t.Errorf("got %v, want ErrUnbuilt", err)
	}
	wantClash(t, f.BuildUnique(t.Context(), []Index{uniqueAlias}))
	f.must(f.put(newUser(last, value(alias, "2")))) // The failed index binds nobody.

	f.must(f.put(newUser(last, value(alias, "2", expired))))
	f.index(uniqueAlias)
	f.equal("2", f.visit(probing(uniqueAlias, "2")), []int{2})
	wantClash(t, f.put(newUser(last, value(alias, "3"))))
}

func testTheTrigramIndex(_ *testing.T, f *fixture) {
	f.index(byNameTrigram)
	f.must(f.put(newUser(1, value(name, "Blue Widget")), newUser(2, value(name, "GRÖSSTES WIDGET")), newUser(3, value(name, "ab"))))
	holding := func(part string) []int { return f.visit(probing(byNameTrigram, record.Trigrams(part)...)) }
	f.equal("widget", holding("widget"), []int{1, 2})
	f.equal("grö", holding("grö"), []int{2})
	f.equal("gadget", holding("gadget"), []int{})

	f.must(f.put(newUser(1, value(name, "Blue Gadget")), newUser(3, value(name, strings.Repeat("x", maxTrigramBytes)+"widget"))))
	f.equal("widget, also in a value too long to index", holding("widget"), []int{2, 3})
}

// A search, or another node, can be using an index at the moment it is dropped.
func testASearchOutlivesItsIndex(t *testing.T, f *fixture) {
	f.index(uniqueAlias)
	f.must(f.put(newUser(1, value(alias, "a"))))
	search := probing(uniqueAlias, "a")
	search.Expect = 1
	var visited []int
	for user, err := range f.Users(t.Context(), search) {
		f.must(err)
		if visited = append(visited, numberOf(user.ID)); len(visited) == 1 {
			f.index()
			f.must(f.put(newUser(2, value(alias, "a"))))
		}
	}
	f.equal("the users", visited, []int{1, 2})
}
