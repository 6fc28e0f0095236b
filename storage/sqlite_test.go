package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/keyring"
)

func sqliteIn(folder string) opener {
	return func(master keyring.MasterKey) (*Store, error) {
		return OpenSQLite(context.Background(), folder, master)
	}
}

func sqliteGuestIn(folder string) opener {
	return func(master keyring.MasterKey) (*Store, error) {
		return JoinSQLite(context.Background(), folder, master)
	}
}

func TestSQLite(t *testing.T) {
	t.Parallel()
	runSuite(t, func(t *testing.T) opener { return sqliteIn(t.TempDir()) })
}

func TestSQLiteTakesAnyFolderName(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no such names or modes")
	}
	folder := filepath.Join(t.TempDir(), "my data", "100% %41?mode=memory#é")
	f := newFixture(t, sqliteIn(folder))
	f.must(f.put(newUser(1)))
	f.reopen()
	f.must(f.put(newUser(2)))
	f.equal("the users", f.visit(Search{}), []int{1, 2})
	for _, file := range []string{SQLiteFile, SQLiteFile + "-wal"} {
		if info, err := os.Stat(filepath.Join(folder, file)); err != nil || info.Size() == 0 || info.Mode().Perm() != 0o600 {
			t.Errorf("%s should be in the folder, filled and private: %+v, %v", file, info, err)
		}
	}
}

func TestSQLiteRefusesASecondOpener(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sqliteIn(t.TempDir()))
	for range 2 { // A refusal must not release the lock.
		if _, err := f.open(f.master); err == nil || !strings.Contains(err.Error(), "already in use") {
			t.Fatalf("got %v, want a refusal", err)
		}
	}
	f.must(f.put(newUser(1)))
}

func TestSQLiteIsDurableOnEveryConnection(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sqliteIn(t.TempDir()))
	check := func(db session) error {
		for pragma, want := range map[string]string{"journal_mode": "wal", "synchronous": "2", "foreign_keys": "1", "secure_delete": "1"} {
			got, err := column[any](db.get("PRAGMA " + pragma))
			if err != nil {
				return err
			}
			f.equal(pragma, fmt.Sprint(got...), want)
		}
		return nil
	}
	f.must(errors.Join(check(f.db.reader(t.Context())), f.db.write(t.Context(), check)))
}

func TestSQLiteCommitsAGroupWithOneWriteFailingAlone(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t, sqliteIn(t.TempDir()))
		errFailed := errors.New("failed")
		queued, errs, committed := make(chan struct{}), make([]error, 3), make([]int, 3)
		var writers sync.WaitGroup
		for i, outcome := range []error{nil, errFailed, nil} {
			writers.Go(func() {
				errs[i] = f.db.write(t.Context(), func(tx session) error {
					<-queued
					committed[i] = f.count("users")
					return errors.Join(f.writeUsers(tx, f.sealAll([]Change{{After: newUser(i + 1)}})), outcome)
				})
			})
			synctest.Wait()
		}
		close(queued)
		writers.Wait()

		if errs[0] != nil || !errors.Is(errs[1], errFailed) || errs[2] != nil {
			t.Errorf("got %v, want the second write alone to fail", errs)
		}
		f.equal("users committed as each write ran", committed, []int{0, 0, 0})
		f.equal("the users", f.visit(Search{}), []int{1, 3})
	})
}

func TestSQLiteSizesTheWritersCacheToItsWork(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sqliteIn(t.TempDir()))
	var sizes []int
	note := func(tx session) error {
		size, err := column[int](tx.get(`PRAGMA cache_size`))
		sizes = append(sizes, size...)
		return err
	}
	for range 2 {
		f.must(errors.Join(f.db.writeGroup(t.Context(), note), f.db.write(t.Context(), note)))
	}
	f.equal("KiB", sizes, []int{-6144, -24576, -6144, -24576})
}

func TestSQLiteMovesALongLogIntoTheFile(t *testing.T) {
	t.Parallel()
	const pageBytes = 4096
	folder := t.TempDir()
	f := newFixture(t, sqliteIn(folder))
	pagesInFileAfter := func(pages int) int64 {
		f.exec(`INSERT INTO audit_pending (sealed) VALUES (zeroblob(?))`, pages*pageBytes)
		f.must(f.db.write(t.Context(), func(session) error { return nil })) // It runs after the checkpoint, if there is one.
		file, err := os.Stat(filepath.Join(folder, SQLiteFile))
		f.must(err)
		return file.Size() / pageBytes
	}
	f.equal("a short log is moved", pagesInFileAfter(checkpointPages/2) >= checkpointPages/2, false)
	f.equal("a long log is moved", pagesInFileAfter(checkpointPages/2) >= checkpointPages, true)
}

func TestAClosedSQLiteStoreIsUnavailable(t *testing.T) {
	t.Parallel()
	f := newFixture(t, sqliteIn(t.TempDir()))
	f.must(f.Close())
	_, write := f.DeleteToken(t.Context(), "token")
	if read := f.Ping(t.Context()); !errors.Is(read, fault.Unavailable) || !errors.Is(write, fault.Unavailable) {
		t.Errorf("a read gave %v, and a write %v", read, write)
	}
}
