package sqliteconn

import (
	"os"
	"path/filepath"
	"testing"

	sqlite3 "modernc.org/sqlite/lib"
)

func TestAStatementIsPreparedOnceWhateverItsArguments(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test.db")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := Open(path, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	if _, err := c.Exec(`CREATE TABLE numbers (n INTEGER PRIMARY KEY)`, nil); err != nil {
		t.Fatal(err)
	}
	const query = `SELECT n FROM numbers WHERE n > ? ORDER BY n LIMIT ?`
	for i := range 3 {
		if _, err := c.Exec(query, []any{i, i + 1}); err != nil {
			t.Fatal(err)
		}
	}
	if again := sqlite3.Xsqlite3_stmt_status(c.tls, c.prepared[query], sqlite3.SQLITE_STMTSTATUS_REPREPARE, 0); again != 0 {
		t.Errorf("it was prepared again %d times", again)
	}
}
