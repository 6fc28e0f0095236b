package storage

import (
	"fmt"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/data/record"
)

func testExpiredValuesArePurged(_ *testing.T, f *fixture) {
	f.index(byName)
	const last = maintenanceRows + 10
	f.fill(last, func(int) []record.Value { return []record.Value{value(name, "expired", expired)} })
	later := record.Consent{Purpose: marketing, Expires: record.At(time.Now().Add(time.Hour))}
	gone := &record.Record{ID: userID(2), Gone: true, SoftDeleted: []record.Value{value(name, "old", expired)}}
	f.must(f.put(newUser(1, value(name, "kept", expired, later)), gone))

	f.maintain()
	f.equal("a value with a consent left", f.get(1), newUser(1, value(name, "kept", later)))
	f.equal("a deleted user with nothing left", f.get(2), (*record.Record)(nil))
	f.equal("a live user with nothing left", f.get(last), newUser(last))
	f.equal("index entries", f.count("index_entries"), 1)
}

func (f *fixture) retire(slot record.Slot) error {
	return f.revise(Revision{Remove: []Document{document(slot)}, Retired: []record.Slot{slot}, Sweep: true})
}

func testTheSweep(t *testing.T, f *fixture) {
	const last, builtIn = 2*maintenanceRows + 10, 10
	kept := []record.Value{value(name, "built-in purpose", record.Consent{Purpose: builtIn}), value(nextSlot, "newer column")}
	f.fill(last, func(int) []record.Value {
		return append([]record.Value{value(alias, "deleted column"), value(name, "deleted purpose", record.Consent{Purpose: marketing})}, kept...)
	})
	f.must(f.retire(alias))
	_, err := f.Maintain(t.Context())
	f.must(err)
	f.must(f.retire(marketing)) // The pass under way must start again.
	f.reopen()
	f.maintain()
	for user, err := range f.Users(t.Context(), Search{}) {
		f.must(err)
		f.equal(fmt.Sprint("user ", numberOf(user.ID)), user.Live, kept)
	}
}

// A request that began before a column was deleted can commit after the sweep.
func testALateWriteToADeletedColumnIsSwept(_ *testing.T, f *fixture) {
	f.must(f.retire(alias))
	f.maintain()
	f.must(f.put(newUser(1, value(name, "kept"), value(alias, "late"))))
	f.exec(`UPDATE store SET sweep_again = 1 WHERE sweep_again IS NOT NULL`)
	f.maintain()
	f.equal("the user", f.get(1), newUser(1, value(name, "kept")))
	f.equal("sweeps to come", f.count("store WHERE sweep_again IS NOT NULL"), 0)
}

func testADroppedIndexIsCleared(_ *testing.T, f *fixture) {
	f.index(byName, uniqueAlias)
	f.must(f.put(newUser(1, value(name, "a"), value(alias, "a"))))
	f.index(uniqueAlias)
	f.equal("in use", f.Indexed(name, record.IndexEqual), false)
	f.equal("entries, while requests may still read them", f.count("index_entries"), 2)

	f.exec(`UPDATE indexes SET touched = 1`)
	f.maintain()
	f.equal("indexes and entries", []int{f.count("indexes"), f.count("index_entries")}, []int{1, 1})

	f.must(f.put(newUser(1, value(name, "b"))))
	f.index(byName)
	f.equal("a, in the index made again", f.visit(probing(byName, "a")), []int{})
	f.equal("b", f.visit(probing(byName, "b")), []int{1})
}
