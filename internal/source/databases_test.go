package source_test

import (
	"fmt"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/mysqltest"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
	"github.com/sluice-vault/sluice/internal/source"
)

// each holds what differs between the databases.
type each[T any] = map[source.Kind]T

// database is one that a test may change, with the table people.
type database struct {
	kind source.Kind
	url  string
	// exec returns the first value of its last statement. On SQLite it returns nothing.
	exec          func(statements ...string) string
	kill, restart func()
}

var people = []string{
	"CREATE TABLE people (id INTEGER PRIMARY KEY, name VARCHAR(50), city VARCHAR(50))",
	"INSERT INTO people VALUES (1, 'Ada-secret', 'Leeds'), (2, 'Bo-secret', NULL), (3, 'Cy-secret', 'York')",
}

var kinds = []source.Kind{source.SQLite, source.PostgreSQL, source.MySQL}

// newDatabase is on a shared server, unless the test means to kill it.
func newDatabase(t *testing.T, kind source.Kind, mortal bool) database {
	d := database{kind: kind}
	switch kind {
	case source.PostgreSQL:
		if mortal {
			server := pgtest.Start(t)
			d.url, d.kill, d.restart = server.URL(t), func() { server.Kill(t) }, func() { server.Restart(t) }
		} else {
			d.url = pgtest.URL(t)
		}
		d.exec = func(statements ...string) string { return pgtest.Exec(t, d.url, statements...) }
	case source.MySQL:
		if mortal {
			server := mysqltest.Start(t)
			d.url, d.kill, d.restart = server.URL(t), func() { server.Kill(t) }, func() { server.Restart(t) }
		} else {
			d.url = mysqltest.URL(t)
		}
		d.exec = func(statements ...string) string { return mysqltest.Exec(t, d.url, statements...) }
	case source.SQLite:
		var exec func(string, ...any)
		d.url, exec = st.SQLiteSource(t, "PRAGMA user_version = 1")
		d.exec = func(statements ...string) string { exec(strings.Join(statements, ";")); return "" }
		path := strings.TrimPrefix(d.url, "sqlite:")
		d.kill = func() { must(t, os.Rename(path, path+".away")) }
		d.restart = func() { _ = os.Rename(path+".away", path) } // It may not have been away.
	}
	d.exec(people...)
	return d
}

// onEach runs a test on all three, each as the source shop of a server.
func onEach(t *testing.T, test func(t *testing.T, d database, s *st.Server)) {
	for _, kind := range kinds {
		t.Run(string(kind), func(t *testing.T) {
			d := newDatabase(t, kind, false)
			test(t, d, st.Start(t, st.WithSource("shop", d.url)))
		})
	}
}

// sql turns each ? into the database's own placeholder.
func (d database) sql(text string) string {
	for n := 1; d.kind == source.PostgreSQL && strings.Contains(text, "?"); n++ {
		text = strings.Replace(text, "?", fmt.Sprint("$", n), 1)
	}
	return text
}

// numbers is a table of so many ids, from 1.
func (d database) numbers(count int) string {
	return fmt.Sprintf(each[string]{
		source.PostgreSQL: "(SELECT generate_series(1, %d) AS id) AS numbers",
		source.MySQL:      "(SELECT seq AS id FROM seq_1_to_%d) AS numbers",
		source.SQLite:     "(WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n WHERE id < %d) SELECT id FROM n) AS numbers",
	}[d.kind], count)
}

// as returns the URL with another login.
func (d database) as(user, password string) string {
	parsed, _ := url.Parse(d.url)
	parsed.User = url.UserPassword(user, password)
	return parsed.String()
}

// wantNoLeak looks in a reply and in the log for any person's name, and for any part of the URL.
func (d database) wantNoLeak(t *testing.T, s *st.Server, reply st.Reply) {
	t.Helper()
	secrets := []string{"-secret", pgtest.Password, "mysqltest-p", strings.TrimPrefix(d.url, "sqlite:")}
	if parsed, _ := url.Parse(d.url); parsed.Host != "" {
		secrets = append(secrets, parsed.Host)
	}
	for _, secret := range secrets {
		if strings.Contains(reply.Body+s.Log(), secret) {
			t.Errorf("%q is in %s\n%s", secret, reply.Body, s.Log())
		}
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for began := time.Now(); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Since(began) > patience {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

type rows = []map[string]string

func parameters(types ...string) st.J {
	list := make([]st.J, len(types))
	for i, name := range types {
		list[i] = st.J{"name": fmt.Sprint("p", i), "data_type": st.Name(name)}
	}
	return st.J{"parameters": list}
}

// save tries to define a query.
func save(s *st.Server, statement string, more ...st.J) st.Reply {
	return s.Admin.Post(st.Queries, st.Merge(st.J{
		"name": fmt.Sprint("Tried", time.Now().UnixNano()), "source": "shop", "sql": statement, "key": "id", "columns": []string{"id"}, "access_policy": st.Name("AllowAll"),
	}, more))
}

// open gives a source with no server in front, to reach what saving would have refused.
func open(t testing.TB, url string) source.Source {
	set, err := source.Open(map[string]string{"shop": url})
	must(t, err)
	t.Cleanup(set.Close)
	found, err := set.Find("shop")
	must(t, err)
	return found
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
