package source_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/source"
)

// patience is for what must happen at once, on a busy machine.
const patience = 30 * time.Second

// slow runs for minutes.
var slow = each[string]{
	source.PostgreSQL: "SELECT 1 AS id FROM pg_sleep(300)",
	source.MySQL:      "SELECT max(seq % 7) AS id FROM seq_1_to_9000000000",
	source.SQLite:     "WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n WHERE id < 9000000000) SELECT max(id) AS id FROM n",
}

// isBusy says whether the server is running another statement in this database. SQLite runs only within a call.
func (d database) isBusy() bool {
	return d.kind != source.SQLite && d.exec(each[string]{
		source.PostgreSQL: "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state = 'active'",
		source.MySQL:      "SELECT count(*) FROM information_schema.processlist WHERE db = DATABASE() AND info IS NOT NULL",
	}[d.kind]) != "1"
}

func TestASlowStatementIsStoppedAndHoldsUpNothingElse(t *testing.T) {
	source.SetTimeLimit(t, time.Second)
	for _, kind := range kinds {
		t.Run(string(kind), func(t *testing.T) {
			d, other := newDatabase(t, kind, false), newDatabase(t, kind, false)
			s := st.Start(t, st.WithSource("shop", d.url), st.WithSource("other", other.url))
			query, quick := s.Query(slow[kind], []string{"id"}), s.Query("SELECT id FROM people", []string{"id"})
			elsewhere := s.Query("SELECT id FROM people", []string{"id"}, st.J{"source": "other"})
			replies := make(chan st.Reply, 1)
			go func() { replies <- s.Admin.Read(query) }()
			for len(replies) == 0 {
				s.Admin.Read(elsewhere).Want(http.StatusOK)
				s.Admin.Get("/readyz").Want(http.StatusOK)
				time.Sleep(100 * time.Millisecond)
			}
			(<-replies).Want(http.StatusServiceUnavailable, "time limit")
			eventually(t, "the database has stopped", func() bool { return !d.isBusy() })
			s.Admin.Read(quick).Want(http.StatusOK)
		})
	}
}

func TestAStatementStopsWhenItsCallerHangsUp(t *testing.T) {
	source.SetTimeLimit(t, time.Hour)
	for _, kind := range kinds {
		t.Run(string(kind), func(t *testing.T) {
			d := newDatabase(t, kind, false)
			from := open(t, d.url)
			ctx, hangUp := context.WithCancel(t.Context())
			ended := make(chan error)
			go func() { _, err := from.Read(ctx, slow[kind], nil, 1); ended <- err }()
			time.Sleep(100 * time.Millisecond)
			eventually(t, "it runs", func() bool { return kind == source.SQLite || d.isBusy() })
			if hangUp(); !errors.Is(<-ended, context.Canceled) {
				t.Error("the error is not the caller's own")
			}
			eventually(t, "the database has stopped", func() bool { return !d.isBusy() })
			_, err := from.Read(t.Context(), "SELECT id FROM people", nil, 1)
			must(t, err)
		})
	}
}

func TestSavingRunsNothing(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		statements := []string{slow[d.kind], "SELECT (" + slow[d.kind] + ") AS id", "SELECT id FROM people WHERE id = (" + slow[d.kind] + ")"}
		if d.kind == source.MySQL {
			statements = append(statements, "SELECT SLEEP(300) AS id", "SELECT id FROM people WHERE id = (SELECT SLEEP(300))")
		}
		for _, statement := range statements {
			if reply := save(s, statement); reply.Status != http.StatusCreated {
				t.Errorf("%s: %s", statement, reply.Body)
			}
		}
	})
}

func TestTheWaitForAConnectionIsBounded(t *testing.T) {
	source.SetTimeLimit(t, time.Hour)
	source.SetWaitLimit(t, time.Second)
	d := newDatabase(t, source.PostgreSQL, false)
	from := open(t, d.url+"&pool_max_conns=1")
	go from.Read(t.Context(), slow[d.kind], nil, 1) //nolint:errcheck // It ends with the test.
	eventually(t, "it runs", d.isBusy)
	_, err := from.Read(t.Context(), "SELECT 1", nil, 1)
	st.ExpectEqual(t, "error", fmt.Sprint(err), "none of its 1 connections came free within 1s")
	_, err = from.Check(t.Context())
	must(t, err)
}

func TestTheDatabaseStopsEarlyInOrder(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		from, few := open(t, d.url), st.UnderPolicy(s.Policy(st.WithThresholds(st.ResultLimit(2, true))))
		for _, ownLimit := range []string{"", " LIMIT 2000000000"} {
			endless := "SELECT id FROM " + d.numbers(2_000_000_000) + ownLimit // To read it all would pass the time limit.
			if reply := s.Admin.Read(s.Query(endless, []string{"id"}, few)); reply.Status/100 != 4 {
				t.Errorf("%s: %d %s", endless, reply.Status, reply.Body)
			}
			eventually(t, "the database has stopped", func() bool { return !d.isBusy() })
			result, err := from.Read(t.Context(), "SELECT name FROM people ORDER BY name DESC"+ownLimit, nil, 2)
			must(t, err)
			st.WantDeepEqual(t, "the first two", result.Rows, [][]source.Value{{{Text: "Cy-secret", Form: quoted}}, {{Text: "Bo-secret", Form: quoted}}})
		}
	})
}

func TestAResultIsWholeOrNothing(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		wide := func(count, bytes int) string {
			text := fmt.Sprintf("repeat('x', %d)", bytes)
			if d.kind == source.SQLite {
				text = fmt.Sprintf("CAST(zeroblob(%d) AS TEXT)", bytes)
			}
			return "SELECT id, " + text + " AS wide FROM " + d.numbers(count)
		}
		silent := st.UnderPolicy(s.Policy(st.WithThresholds(st.ResultLimit(20_000, false))))
		st.ExpectEqual(t, "rows", len(s.Admin.Read(s.Query(wide(source.MaxRows, 1), []string{"id"})).Rows()), source.MaxRows)
		for _, statement := range []string{wide(source.MaxRows+1, 1), wide(5000, 1<<20), wide(1, 90<<20)} {
			s.Admin.Read(s.Query(statement, []string{"id"})).Want(http.StatusBadRequest, "10000 rows or 64 MiB")
		}
		for _, statement := range []string{wide(source.MaxRows+1, 1), wide(5000, 1<<20)} {
			st.WantDeepEqual(t, "under a silent limit", s.Admin.Read(s.Query(statement, []string{"id"}, silent)).Rows(), rows{})
		}
		st.ExpectEqual(t, "rows after that", len(s.Admin.Read(s.Query(wide(2, 1), []string{"id"})).Rows()), 2)
	})
}
