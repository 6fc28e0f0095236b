package storage

import (
	"errors"
	"math"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
)

func admitAll([]Node) error { return nil }

func (f *fixture) liveNames() (names []string) {
	f.t.Helper()
	live, err := f.LiveNodes(f.t.Context())
	f.must(err)
	for _, node := range live {
		names = append(names, node.Name)
	}
	return names
}

func TestANodeOnPostgresIsLiveWhileItRenews(t *testing.T) {
	t.Parallel()
	f, ctx := newFixture(t, postgresAt(pgtest.URL(t))), t.Context()
	first, second := Node{ID: userID(2), Name: "first"}, Node{ID: userID(1), Name: "second"}
	f.must(errors.Join(f.Enroll(ctx, &first, admitAll), f.Enroll(ctx, &second, admitAll)))
	f.equal("at the start", f.liveNames(), []string{"first", "second"})

	f.exec(`UPDATE nodes SET seen = seen - ?`, nodeLease.Microseconds())
	f.must(f.Renew(ctx, second))
	f.equal("after one has lapsed", f.liveNames(), []string{"second"})
	f.must(f.Renew(ctx, first))
	f.equal("after it has come back", f.liveNames(), []string{"first", "second"})
	f.must(f.Withdraw(ctx, second.ID))
	f.equal("after the other has left", f.liveNames(), []string{"first"})
}

func TestAnIndexWaitsForTheNodesThatCouldNotKeepItUp(t *testing.T) {
	t.Parallel()
	f := newFixture(t, postgresAt(pgtest.URL(t)))
	f.must(f.Enroll(t.Context(), &Node{ID: userID(1), Name: "replaced"}, admitAll))
	f.exec(`INSERT INTO nodes (id, name, shares_counters, revision, started, seen) VALUES (?, 'laggard', TRUE, 0, 0, ?)`, userID(2), int64(math.MaxInt64))
	f.index(Index{Column: name, Kind: record.IndexEqual, Unique: true}, Index{Column: name, Kind: record.IndexTrigram})

	const reason = "until these nodes of the first release are replaced: laggard"
	uniqueInAnyCase := Index{Column: alias, Kind: record.IndexEqualCaseless, Unique: true}
	f.refused(f.BuildUnique(t.Context(), []Index{uniqueInAnyCase}), reason)
	for _, index := range []Index{byRange, {Column: alias, Kind: record.IndexTrigramCaseless}} {
		f.refused(f.revise(Revision{Indexes: []Index{index}}), reason)
	}
	f.exec(`UPDATE nodes SET seen = 0 WHERE name = 'laggard'`)
	f.index(byRange, uniqueInAnyCase)
	f.equal("built once it has stopped", f.Indexed(name, byRange.Kind) && f.Indexed(alias, uniqueInAnyCase.Kind), true)
}

func TestANodeThatComesBackCannotWriteBesideAnIndexThatItDoesNotKnow(t *testing.T) {
	onBothDatabases(t, func(t *testing.T, f *fixture) {
		asFormat1 := func() error { // Each of its writes starts so.
			_, err := column[uint32](f.db.reader(t.Context()).get(`SELECT column_slot FROM indexes WHERE state != 'dropped'`))
			return err
		}
		f.index(Index{Column: name, Kind: record.IndexEqual}, Index{Column: name, Kind: record.IndexTrigram})
		f.must(asFormat1())
		f.index(byRange)
		f.equal("it is stopped, and this version is not", asFormat1() != nil && f.Indexed(name, byRange.Kind), true)
	})
}

func TestNodesThatEnrollTogetherSeeEachOther(t *testing.T) {
	t.Parallel()
	f := newFixture(t, postgresAt(pgtest.URL(t)))
	errs := together(f, f.peer(), 8, func(f *fixture, i int) error {
		return f.Enroll(t.Context(), &Node{ID: userID(i)}, func(live []Node) error {
			if len(live) > 0 {
				return errors.New("not alone")
			}
			return nil
		})
	})
	f.equal("nodes admitted and stored", []int{successes(errs), f.count("nodes")}, []int{1, 1})
}

func TestANodeOnSQLiteIsLiveWhileItHoldsTheFolder(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sqliteIn(t.TempDir()))
	guest := f.peer()
	f.must(f.Enroll(t.Context(), &Node{ID: userID(1), Name: "killed"}, admitAll))
	f.equal("while it runs", guest.liveNames(), []string{"killed"})
	f.must(f.Close())
	f.equal("once it is gone", guest.liveNames(), []string(nil))
	f.reopen()
	f.must(f.Enroll(t.Context(), &Node{ID: userID(2), Name: "next"}, admitAll))
	f.equal("after a restart", guest.liveNames(), []string{"next"})
}
