package source_test

import (
	"database/sql"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestSQLiteNumbersPlaceholdersAsTheyAreWritten(t *testing.T) {
	url, _ := st.SQLiteSource(t, "CREATE TABLE t (id, a, b); INSERT INTO t VALUES (1, 'x', 'y'), (2, 'y', 'x')")
	st.Run(t, func(t *testing.T, s *st.Server) {
		for _, where := range []string{"b = $2 AND a = $1", "b = ?2 AND a = ?1", "a = ? AND b = ?; -- done", "a = :a AND b = :b"} {
			query := s.Query("SELECT id FROM t WHERE "+where, []string{"id"}, parameters("string", "string"))
			st.WantDeepEqual(t, where, s.Admin.Read(query, "x", "y").Rows(), rows{{"id": "1"}})
		}
		save(s, "SELECT id FROM t WHERE a = $1 AND b = $3", parameters("string", "string")).Want(http.StatusBadRequest, "no gap")
	}, st.WithSource("shop", url))
}

func TestSQLiteReadsVirtualTables(t *testing.T) {
	url, _ := st.SQLiteSource(t, `CREATE VIRTUAL TABLE notes USING fts5(body); INSERT INTO notes VALUES ('late parcel');
		CREATE VIRTUAL TABLE places USING rtree(id, low, high); INSERT INTO places VALUES (1, 0, 5)`)
	s := st.Start(t, st.WithSource("shop", url))
	for _, statement := range []string{
		"SELECT rowid AS id FROM notes WHERE notes MATCH 'parcel'", "SELECT id FROM places WHERE low < 3", "SELECT value AS id FROM json_each('[1]')",
	} {
		st.WantDeepEqual(t, statement, s.Admin.Read(s.Query(statement, []string{"id"})).Rows(), rows{{"id": "1"}})
	}
}

func TestSQLiteFollowsItsPath(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a b?mode=rwc&x=%41#é.db")
	s := st.Start(t, st.WithSource("shop", "sqlite:"+path))
	save(s, "SELECT id FROM t").Want(http.StatusServiceUnavailable, "its file does not exist")
	if made, _ := os.ReadDir(filepath.Dir(path)); len(made) > 0 {
		t.Fatalf("it made %v", made)
	}
	database := func(id string) []byte {
		url, _ := st.SQLiteSource(t, "CREATE TABLE t (id); INSERT INTO t VALUES ("+id+")")
		content, err := os.ReadFile(strings.TrimPrefix(url, "sqlite:"))
		must(t, err)
		return content
	}
	must(t, os.WriteFile(path, database("1"), 0o600))
	query := s.Query("SELECT id FROM t", []string{"id"})
	st.WantDeepEqual(t, "at first", s.Admin.Read(query).Rows(), rows{{"id": "1"}})
	must(t, os.WriteFile(path+".new", database("2"), 0o600))
	must(t, os.Rename(path+".new", path))
	st.WantDeepEqual(t, "replaced", s.Admin.Read(query).Rows(), rows{{"id": "2"}})
	must(t, os.WriteFile(path, database("3"), 0o600))
	st.WantDeepEqual(t, "overwritten", s.Admin.Read(query).Rows(), rows{{"id": "3"}})
	must(t, os.WriteFile(path, []byte(strings.Repeat("not a database", 100)), 0o600))
	s.Admin.Read(query).Want(http.StatusServiceUnavailable, "is not a SQLite database")
}

func TestSQLiteReadsWhileAnotherWrites(t *testing.T) {
	url, _ := st.SQLiteSource(t, "PRAGMA journal_mode = WAL; CREATE TABLE t (id); INSERT INTO t VALUES (1)")
	s := st.Start(t, st.WithSource("shop", url))
	query := s.Query("SELECT max(id) AS id FROM t", []string{"id"})
	writer, err := sql.Open("sqlite", strings.TrimPrefix(url, "sqlite:"))
	must(t, err)
	defer writer.Close()
	tx, err := writer.Begin()
	must(t, err)
	_, err = tx.Exec("INSERT INTO t VALUES (2)")
	must(t, err)
	st.WantDeepEqual(t, "before the commit", s.Admin.Read(query).Rows(), rows{{"id": "1"}})
	must(t, tx.Commit())
	st.WantDeepEqual(t, "after it", s.Admin.Read(query).Rows(), rows{{"id": "2"}})
}
