package storage

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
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
		describe(pg, postgresSchema, `SELECT table_name || '.' || column_name FROM information_schema.columns WHERE table_schema = 'public'`),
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
