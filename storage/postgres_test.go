package storage

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/keyring"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
)

func postgresAt(url string) opener {
	return func(master keyring.MasterKey) (*Store, error) {
		return OpenPostgres(context.Background(), url, master)
	}
}

func TestPostgres(t *testing.T) {
	t.Parallel()
	runSuite(t, func(t *testing.T) opener { return postgresAt(pgtest.URL(t)) })
}

func TestBothDatabasesHaveOneSchema(t *testing.T) {
	t.Parallel()
	describe := func(f *fixture, schema schema, query string) []string {
		described, err := column[string](f.db.reader(t.Context()).get(query))
		f.must(err)
		files, err := fs.ReadDir(migrations, schema.folder)
		f.must(err)
		for _, file := range files {
			described = append(described, file.Name())
		}
		return slices.Sorted(slices.Values(described))
	}
	lite, pg := newFixture(t, sqliteIn(t.TempDir())), newFixture(t, postgresAt(pgtest.URL(t)))
	pg.equal("migrations and columns",
		describe(pg, postgresSchema, `SELECT table_name || '.' || column_name FROM information_schema.columns WHERE table_schema = 'public'
			AND table_name NOT IN ('store_revisions', 'store_timeline')`), // They are for failovers.
		describe(lite, sqliteSchema, `SELECT t.name || '.' || c.name FROM sqlite_schema AS t, pragma_table_info(t.name) AS c
			WHERE t.type = 'table' AND t.name != 'sqlite_sequence'`))
}

func TestPostgresOpenedByManyAtOnceIsOneStore(t *testing.T) {
	t.Parallel()
	open, master, ids := postgresAt(pgtest.URL(t)), keyring.NewMasterKey(), make([]ident.ID, 6)
	if err := errors.Join(together(nil, nil, len(ids), func(_ *fixture, i int) error {
		store, err := open(master)
		if err != nil {
			return err
		}
		ids[i] = store.ID()
		return store.Close()
	})...); err != nil || len(slices.Compact(ids)) != 1 {
		t.Errorf("got stores %v, and %v", ids, err)
	}
}

func TestAGuestMakesNoStoreInPostgres(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	for range 2 {
		if _, err := JoinPostgres(t.Context(), url, keyring.NewMasterKey()); err == nil || !strings.Contains(err.Error(), "there is no store") {
			t.Fatalf("got %v, want a refusal", err)
		}
	}
}

func TestAnotherProgramsTablesAreNamedAndLeftAlone(t *testing.T) {
	t.Parallel()
	const relations = `SELECT string_agg(relname, ' ' ORDER BY relname) FROM pg_class WHERE relnamespace = 'public'::regnamespace`
	source := newFixture(t, sqliteIn(t.TempDir()))
	backup := source.backUp()
	for name, statements := range map[string][]string{
		"users":         {`CREATE TABLE users (id int)`},
		"nodes, tokens": {`CREATE VIEW nodes AS SELECT 1`, `CREATE TABLE tokens (id int)`},
		"users_expires": {`CREATE TABLE users_expires (id int)`},
		"migrations":    {`CREATE TABLE migrations (id int, name text)`},
		"migrations, store": {
			`CREATE TABLE migrations (id serial, version_id bigint, is_applied boolean, tstamp timestamp)`, `CREATE TABLE store (id int)`,
			`INSERT INTO migrations (version_id, is_applied) VALUES (0, true), (3, true)`,
		},
	} {
		url := pgtest.URL(t)
		before := pgtest.Exec(t, url, append(statements, relations)...)
		_, opening := postgresAt(url)(source.master)
		for _, err := range []error{opening, RestorePostgres(t.Context(), url, source.master, bytes.NewReader(backup))} {
			if err == nil || !strings.Contains(err.Error(), name) || !strings.Contains(err.Error(), "search_path") || strings.Contains(err.Error(), "SQLSTATE") {
				t.Errorf("beside %s: %v", name, err)
			}
		}
		source.equal("the database beside "+name, pgtest.Exec(t, url, relations), before)

		pgtest.Exec(t, url, `CREATE SCHEMA sluice`)
		f := newFixture(t, postgresAt(url+"&search_path=sluice,public"))
		f.must(f.put(newUser(1)))
		f.reopen()
		f.equal("the database beside a schema of its own", pgtest.Exec(t, url, relations), before)
	}
}

func TestAWriteUnderALostRevisionIsRefusedHoweverLateItComes(t *testing.T) {
	t.Parallel()
	primary := pgtest.Start(t)
	url, replica, relay := primary.URL(t), primary.AddReplica(t), pgtest.NewRelay(t, primary)
	f := newFixture(t, postgresAt(pgtest.At(url, relay.Address())))
	f.must(f.put(newUser(1, value(name, "first"))))
	f.must(f.revise(Revision{Indexes: []Index{byName}}))
	replica.FallBehind(t)
	f.maintain()
	f.equal("whether the index is complete", f.Indexed(name, record.IndexEqual), true)
	underWay := f.Lineage().Bind(t.Context())
	write := func(ctx context.Context) error {
		return f.Update(ctx, func() ([]Change, error) { return []Change{{After: newUser(2)}}, nil })
	}

	replica.Promote(t)
	relay.LeadTo(replica.Server)
	f.db.(*postgres).hangUp()
	wantRefused := func(when string, err error) {
		if err == nil || !strings.Contains(err.Error(), "has lost") {
			t.Errorf("%s: got %v, want a refusal", when, err)
		}
	}
	wantRefused("before the loss is known", write(t.Context()))
	_, err := f.Refresh(t.Context())
	f.must(err)
	wantRefused("after it", write(underWay))
	f.equal("whether the index is still trusted", f.Indexed(name, record.IndexEqual), false)
	f.must(write(t.Context()))
}

func TestLongWorkOutlastsTheRolesTimeLimits(t *testing.T) {
	t.Parallel()
	f := newFixture(t, postgresAt(pgtest.URL(t)+"&statement_timeout=1s&idle_in_transaction_session_timeout=1s"))
	f.must(f.db.snapshot(t.Context(), func(db session) error {
		time.Sleep(1100 * time.Millisecond)
		return db.exec(`SELECT pg_sleep(1.1)`)
	}))
}

func TestPostgresErrorsShowNoPassword(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	for bad, want := range map[string]string{
		strings.Replace(url, "/test", "/absent", 1):        "does not exist",
		strings.Replace(url, "@", "%zz@", 1):               "percent-encoded",
		strings.Replace(url, "disable", "perhaps", 1):      "valid settings",
		strings.Replace(url, "sluice:", "127.0.0.1:1/", 1): "percent-encoded",
		url + "&pool_max_conns=1":                          "4 or more",
	} {
		if _, err := postgresAt(bad)(keyring.NewMasterKey()); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), pgtest.Password) {
			t.Errorf("%s: got %v, want %q and no password", bad, err, want)
		}
	}
}

func TestPostgresWritesRunSideBySideAndSurviveADeadlock(t *testing.T) {
	t.Parallel()
	f := newFixture(t, postgresAt(pgtest.URL(t)))
	f.must(f.put(newUser(1), newUser(2)))
	f.exec(`UPDATE users SET stamp = 0`)
	var (
		halfway sync.WaitGroup
		runs    atomic.Int32
	)
	halfway.Add(2)
	f.must(errors.Join(together(f, f, 2, func(f *fixture, i int) error {
		meet := sync.OnceFunc(func() { halfway.Done(); halfway.Wait() })
		return f.db.write(t.Context(), func(tx session) error {
			runs.Add(1)
			_, err := tx.change(`UPDATE users SET stamp = stamp + 1 WHERE id = ?`, userID(1+i))
			meet()
			return errors.Join(err, tx.exec(`UPDATE users SET stamp = stamp + 1 WHERE id = ?`, userID(2-i)))
		})
	})...))
	f.equal("whether one ran again", runs.Load() > 2, true)
	f.equal("users written twice", f.count("users WHERE stamp = 2"), 2)
}

func TestAHeldStatementThatFailsUndoesItsTransaction(t *testing.T) {
	t.Parallel()
	f := newFixture(t, postgresAt(pgtest.URL(t)))
	err := f.db.write(t.Context(), func(tx session) error {
		return errors.Join(f.writeUsers(tx, f.sealAll([]Change{{After: newUser(1)}})), tx.exec(`UPDATE store SET revision = NULL`))
	})
	if !errors.Is(err, fault.Unavailable) || errors.Is(err, errInDoubt) {
		t.Errorf("got %v, want a certain failure", err)
	}
	f.must(f.put(newUser(2)))
	f.equal("the users", f.visit(Search{}), []int{2})
}

func TestPostgresCommitsAreDurableAndBoundedWhateverTheDefaults(t *testing.T) {
	t.Parallel()
	f := newFixture(t, postgresAt(pgtest.URL(t)+"&synchronous_commit=off&default_transaction_isolation=serializable"))
	f.must(f.db.write(t.Context(), func(tx session) error {
		got, err := column[string](tx.get(`SELECT current_setting(name) FROM unnest(ARRAY[
			'synchronous_commit', 'transaction_isolation', 'idle_in_transaction_session_timeout', 'statement_timeout']) AS name`))
		f.equal("the settings", got, []string{"on", "read committed", "10s", "20s"})
		return err
	}))
}

func TestACommitWhoseReplyIsLostIsNeverRepeated(t *testing.T) {
	t.Parallel()
	line, url := newCutter(t, pgtest.URL(t))
	f := newFixture(t, postgresAt(url))
	inDoubt := func(err error) {
		t.Helper()
		if !errors.Is(err, errInDoubt) || !errors.Is(err, fault.Unavailable) {
			t.Fatalf("got %v, want a commit in doubt", err)
		}
	}
	line.armed.Store(true)
	inDoubt(f.db.write(t.Context(), func(tx session) error { return tx.exec(`UPDATE store SET revision = revision + 1`) }))
	f.equal("stores at revision 2", f.count("store WHERE revision = 2"), 1)

	// As the audit log does, each try offers the earlier entries again.
	var batch []*audit.Entry
	for _, subject := range []string{"a", "b"} {
		batch = append(batch, entryBy(subject))
		line.armed.Store(true)
		inDoubt(f.AppendAudit(t.Context(), batch))
	}
	f.must(f.AppendAudit(t.Context(), append(batch, entryBy("c"))))
	f.equal("the entries", f.chainedSubjects(), []string{"a", "b", "c"})
}
