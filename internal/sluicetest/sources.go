package sluicetest

import (
	"database/sql"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	_ "modernc.org/sqlite" // for sources

	"github.com/sluice-vault/sluice/internal/node"
)

// Queries is the path of the definitions of queries.
const Queries = "/admin/queries"

// WithSource gives the server a source.
func WithSource(name, url string) Option {
	return func(config *node.Config) {
		if config.Sources == nil {
			config.Sources = map[string]string{}
		}
		config.Sources[name] = url
	}
}

// SQLiteSource makes a database from some statements. It returns its URL, and a way to change it.
func SQLiteSource(t testing.TB, statements string) (url string, exec func(statements string, arguments ...any)) {
	url = "sqlite:" + filepath.Join(storeFolder(t), "source.db")
	exec = func(statements string, arguments ...any) {
		t.Helper()
		ChangeSQLiteSource(t, url, statements, arguments...)
	}
	exec(statements)
	return url, exec
}

// ChangeSQLiteSource runs statements on the source at a URL, as its owner would.
func ChangeSQLiteSource(t testing.TB, url, statements string, arguments ...any) {
	t.Helper()
	db, err := sql.Open("sqlite", "file:"+strings.TrimPrefix(url, "sqlite:")+"?_pragma=busy_timeout(5000)&_pragma=synchronous(off)")
	if err == nil {
		defer db.Close()
		_, err = db.Exec(statements, arguments...)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Query defines a query on the source shop, whose key is id, and returns its id.
func (s *Server) Query(statement string, columns []string, more ...J) string {
	s.t.Helper()
	return s.Admin.Post(Queries, Merge(J{
		"name": s.name("query"), "source": "shop", "sql": statement, "key": "id", "columns": columns, "access_policy": Name("AllowAll"),
	}, more)).Want(http.StatusCreated).Text("id")
}
