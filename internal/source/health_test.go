package source_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
	"github.com/sluice-vault/sluice/internal/source"
)

func TestASourceDiesAndComesBack(t *testing.T) {
	for _, kind := range kinds {
		t.Run(string(kind), func(t *testing.T) {
			d := newDatabase(t, kind, true)
			s := st.Start(t, st.WithSource("shop", d.url))
			query := s.Query("SELECT id FROM people", []string{"id"})
			fillPool := func() {
				var calls sync.WaitGroup
				for range 16 {
					calls.Go(func() { st.ExpectEqual(t, "status", s.Admin.Read(query).Status, http.StatusOK) })
				}
				calls.Wait()
			}
			fillPool()
			d.restart() // No call sees it happen, so the pool is all stale.
			fillPool()
			d.kill()
			for range 2 {
				d.wantNoLeak(t, s, s.Admin.Read(query).Want(http.StatusServiceUnavailable, "shop"))
				d.wantNoLeak(t, s, s.Admin.Get("/admin/sources").Want(http.StatusOK, `"healthy":false`))
				save(s, "SELECT id FROM people").Want(http.StatusServiceUnavailable)
				s.Admin.Get("/readyz").Want(http.StatusOK)
				s.Restart(0) // Sluice starts while it is down.
			}
			d.restart()
			fillPool()
			s.Admin.Get("/admin/sources").Want(http.StatusOK, `"healthy":true`)
		})
	}
}

func statusOf(t *testing.T, url string) source.Status {
	var page struct{ Data []source.Status }
	st.Start(t, st.WithSource("shop", url)).Admin.Get("/admin/sources").Want(http.StatusOK).Decode(&page)
	return page.Data[0]
}

func TestSourcesWarnOfWhatTheirRolesCanDo(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		d.wantNoLeak(t, s, s.Admin.Get("/admin/sources").Want(http.StatusOK, `"kind":"`+string(d.kind), `"healthy":true`))
		var user string
		after := func(want string, statements ...string) {
			t.Helper()
			d.exec(statements...)
			status := statusOf(t, d.as(user, "p@ss"))
			if all := strings.Join(status.Warnings, "; "); !status.Healthy || !strings.Contains(all, want) || want == "" && all != "" {
				t.Errorf("after %s: %+v lacks %q", statements, status, want)
			}
		}
		switch d.kind {
		case source.PostgreSQL:
			user = "reader_" + d.exec("SELECT current_database()")
			st.ExpectEqual(t, "error", statusOf(t, d.as(user, "p@ss")).Error, "the database refused the login (SQLSTATE 28000)")
			after("", "CREATE ROLE "+user+" LOGIN", "GRANT SELECT ON people TO "+user)
			after("can write", "GRANT UPDATE (city) ON people TO "+user)
			after("owns tables", "ALTER TABLE people OWNER TO "+user)
			after("skips row security", "ALTER ROLE "+user+" BYPASSRLS")
			after("files", "GRANT pg_read_server_files TO "+user)
			after("superuser", "ALTER ROLE "+user+" SUPERUSER")
		case source.MySQL:
			user = "reader_" + d.exec("SELECT DATABASE()")
			after("", "CREATE USER "+user+" IDENTIFIED BY 'p@ss'", "GRANT SELECT (id) ON people TO "+user)
			st.ExpectEqual(t, "error", statusOf(t, d.as(user, "wrong")).Error, "the database refused the login (SQLSTATE 28000, error 1045)")
			if reply := save(st.Start(t, st.WithSource("shop", d.as(user, "p@ss"))), "SELECT id, name FROM people").Want(http.StatusBadRequest, "denied"); strings.Contains(reply.Body, "127.0.0.1") {
				t.Errorf("a host is in %s", reply.Body)
			}
			after("can write", "GRANT UPDATE (city) ON people TO "+user)
			after("routines", "GRANT EXECUTE ON *.* TO "+user)
			after("files", "GRANT FILE ON *.* TO "+user)
			after("superuser", "GRANT SUPER ON *.* TO "+user)
		}
	})
}

func TestASilentSourceIsUnhealthy(t *testing.T) {
	source.SetTimeLimit(t, time.Second)
	server := pgtest.Start(t)
	relay := pgtest.NewRelay(t, server)
	s := st.Start(t, st.WithSource("shop", pgtest.At(server.URL(t), relay.Address())))
	query := s.Query("SELECT 1 AS id", []string{"id"})
	relay.Silence()
	s.Admin.Read(query).Want(http.StatusServiceUnavailable, "no answer within the time limit")
	for _, url := range []string{"postgres://me@" + relay.Address() + "/shop", "mysql://me@" + relay.Address() + "/shop"} {
		st.ExpectEqual(t, url, statusOf(t, url).Error, "the database did not answer within 2s")
	}
	relay.LeadTo(server)
	s.Admin.Read(query).Want(http.StatusOK)
}

func TestMySQLOptions(t *testing.T) {
	d := newDatabase(t, source.MySQL, false)
	d.exec("CREATE TABLE flags (id TINYINT(1))", "INSERT INTO flags VALUES (2)")
	result, err := open(t, d.url+"?tinyInt1IsBool=false&tls=false&pool_max_conns=1").Read(t.Context(), "SELECT id FROM flags", nil, 2)
	must(t, err)
	st.ExpectEqual(t, "a TINYINT(1)", result.Rows[0][0].Text, "2")
	st.ExpectEqual(t, "error", statusOf(t, d.url+"?tls=true").Error, "its URL asks for TLS, which the database does not offer")
	d.exec("CREATE USER IF NOT EXISTS nearby@localhost")
	st.ExpectEqual(t, "error by socket", statusOf(t, "mariadb://nearby@/?socket="+d.exec("SELECT @@socket")).Error, "")
}

func TestABadURLIsRefusedAndNotRepeated(t *testing.T) {
	const mysql = "mysql://me:secret@127.0.0.1/shop"
	for url, want := range map[string]string{
		"oracle://me:secret@127.0.0.1/shop": "must start with", "sqlite:": "path", "sqlite::memory:": "path",
		"postgres://me:secret@127.0.0.1:x/shop": "malformed", "postgresql://me:secret@127.0.0.1/shop?pool_max_conns=0": "from 1 to 100",
		"mysql://me:secret@tcp(127.0.0.1:3306)/shop": "must be like", "mysql://me:secret/x@127.0.0.1/shop": "must be like",
		mysql + "?multiStatements=true": "only these", mysql + "?allowAllFiles=true": "only these", mysql + "?interpolateParams=true": "only these",
		mysql + "?tls=secret": "tls must be", mysql + "?tls_ca=" + t.TempDir(): "tls_ca must", mysql + "?tls=false&tls_ca=secret": "needs tls=true",
	} {
		_, err := source.Open(map[string]string{"shop": url})
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") || strings.Contains(err.Error(), "127.") {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
}
