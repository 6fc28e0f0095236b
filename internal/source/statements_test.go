package source_test

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/fault"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/source"
)

func TestSavingFindsMistakes(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		for statement, want := range map[string]string{
			"SELECT id FROM people; SELECT 2":           "sql: ",
			"SELEC id FROM people":                      "SELEC",
			"SELECT id FROM nobody":                     "nobody",
			"SELECT id, surname FROM people":            "surname",
			"SELECT name FROM people":                   "gives no column",
			"-- nothing":                                "sql: ",
			d.sql("SELECT id FROM people WHERE id = ?"): "takes 1, and 0 are listed",
		} {
			d.wantNoLeak(t, s, save(s, statement).Want(http.StatusBadRequest, want))
		}
		for _, statement := range []string{
			"SELECT id FROM people;\n", "-- who\nSELECT id FROM people -- all", "WITH p AS (SELECT id FROM people) SELECT id FROM p",
			"SELECT id FROM people UNION SELECT 1 ORDER BY id",
		} {
			st.ExpectEqual(t, statement, len(s.Admin.Read(s.Query(statement, []string{"id"})).Rows()), 3)
		}
	})
}

func TestCommentsCanFollowTheLastSemicolon(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		const all = "SELECT id FROM people"
		endings := append([]string{
			"; -- all", "; -- it's all; really\r\n", ";--", "; /* all */", "; /* a; b */ ;\n-- c\n", " -- it's\n; -- all", " /* ; -- */ WHERE id > 0",
			" WHERE '; -- ' <> ''; -- all", " WHERE 'it''s; --' <> ''",
		}, each[[]string]{
			source.MySQL: {"; # all", ` WHERE 'a\'; -- ' <> "; #"; -- all`, " AS `a; -- `", " /*! WHERE id > 0 */; -- all"},
		}[d.kind]...)
		for _, ending := range endings {
			st.ExpectEqual(t, ending, len(s.Admin.Read(s.Query(all+ending, []string{"id"})).Rows()), 3)
		}
		unsaved := open(t, d.url)
		for _, ending := range append([]string{"; -- all\nSELECT 2", "; /* all */ SELECT 2; -- both"}, each[[]string]{
			source.MySQL: {"; /*! SELECT 2 */", "; /*M! SELECT 2 */", "; --2", "; /* open", " /*! INTO @kept */; -- all"},
		}[d.kind]...) {
			save(s, all+ending).Want(http.StatusBadRequest, "sql: ")
			if _, err := unsaved.Read(t.Context(), all+ending, nil, 10); !errors.Is(err, fault.Invalid) {
				t.Errorf("running %q: %v", ending, err)
			}
		}
	})
}

// In these, FOLDER is an empty folder of the test's own, and FILE is a file of its own.
var (
	commonWrites = []string{
		"DELETE FROM people RETURNING id", "INSERT INTO people (id) VALUES (9) RETURNING id", "UPDATE people SET name = 'x'",
		"DROP TABLE people", "CREATE TABLE made (id INT)", "CREATE TEMPORARY TABLE people (id INT)", "COMMIT",
		"COMMIT; DELETE FROM people", "SELECT id FROM people; DELETE FROM people",
	}
	writes = each[[]string]{
		source.PostgreSQL: {
			"WITH gone AS (DELETE FROM people RETURNING id) SELECT id FROM gone", "SELECT id INTO made FROM people", "SELECT id FROM people FOR UPDATE",
			"EXPLAIN ANALYZE DELETE FROM people", "CALL wipe_all(NULL)", "DO 'BEGIN DELETE FROM people; END'", "SET statement_timeout = 0",
			"SELECT nextval('counter') AS id", "SELECT pg_advisory_lock(1) AS id", "COPY people TO 'FOLDER/out'", "COPY people TO STDOUT",
			"SELECT pg_read_file('FILE') AS id", "SELECT lo_import('FILE') AS id", "SELECT lo_export(1, 'FOLDER/out') AS id",
		},
		source.MySQL: {
			"TRUNCATE people", "CALL wipe_all()", "SET SESSION TRANSACTION READ WRITE", "SET STATEMENT max_statement_time = 0 FOR SELECT 1 AS id",
			"SELECT id FROM people INTO OUTFILE 'FOLDER/out'", "SELECT 1 AS id /*! INTO DUMPFILE 'FOLDER/out' */", "SELECT 1 INTO @kept",
			"SELECT 1 AS id) AS t INTO OUTFILE 'FOLDER/out' -- ", "SELECT LOAD_FILE('FILE') AS id", "SELECT @kept := 1 AS id", "SELECT GET_LOCK('a', 0) AS id",
			"LOAD DATA LOCAL INFILE 'FILE' INTO TABLE people", "LOCK TABLES people WRITE", "SELECT NEXTVAL(counter) AS id", "ANALYZE TABLE people",
		},
		source.SQLite: {
			"ATTACH 'FOLDER/out' AS other", "VACUUM INTO 'FOLDER/out'", "PRAGMA journal_mode = WAL", "PRAGMA case_sensitive_like = 1", "BEGIN",
			"SELECT load_extension('FILE') AS id", "SELECT 1 AS id; PRAGMA query_only = 0", "EXPLAIN DELETE FROM people",
		},
	}
	routines = each[[]string]{
		source.PostgreSQL: {
			"CREATE SEQUENCE counter", "CREATE PROCEDURE wipe_all(INOUT id int) LANGUAGE sql AS 'DELETE FROM people RETURNING id'",
			"CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM people RETURNING id'",
			"CREATE FUNCTION hold() RETURNS int LANGUAGE sql AS $$SELECT pg_advisory_lock(1); SELECT set_config('TimeZone', 'Japan', false); SELECT 1$$",
		},
		source.MySQL: {
			"CREATE SEQUENCE counter", "CREATE PROCEDURE wipe_all() DELETE FROM people",
			"CREATE FUNCTION wipe() RETURNS INT BEGIN DELETE FROM people; RETURN 1; END",
			"CREATE FUNCTION hold() RETURNS INT BEGIN SET time_zone = '+09:00'; RETURN GET_LOCK('held', 0); END",
		},
	}
)

func TestStatementsCannotWriteOrOpenFiles(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		d.exec(routines[d.kind]...)
		folder, err := os.MkdirTemp("/tmp", "sources-") // The database's own account must be able to reach it.
		must(t, err)
		defer os.RemoveAll(folder)
		file := filepath.Join(folder, "in")
		must(t, errors.Join(os.Chmod(folder, 0o777), os.WriteFile(file, []byte("7\n"), 0o644)))
		all, unsaved := s.Query("SELECT * FROM people ORDER BY id", []string{"name"}), open(t, d.url)
		before := s.Admin.Read(all).Rows()
		for _, statement := range append(writes[d.kind], commonWrites...) {
			statement = strings.NewReplacer("FOLDER", folder, "FILE'", file+"'").Replace(statement)
			if reply := save(s, statement); reply.Status != http.StatusBadRequest || !strings.Contains(reply.Body, "sql: ") {
				t.Errorf("saving %s: %d %s", statement, reply.Status, reply.Body)
			}
			if _, err := unsaved.Read(t.Context(), statement, nil, 10); !errors.Is(err, fault.Invalid) {
				t.Errorf("running %s: %v", statement, err)
			}
		}
		for _, statement := range (each[[]string]{
			source.PostgreSQL: {"SELECT wipe() AS id", "SELECT set_config('transaction_read_only', 'off', false), wipe() AS id"},
			source.MySQL:      {"SELECT wipe() AS id", "SELECT NEXT VALUE FOR counter AS id", "SELECT id FROM people FOR UPDATE"},
		})[d.kind] {
			reply := save(s, statement)
			if reply.Status == http.StatusCreated {
				reply = s.Admin.Read(reply.Text("id"))
			}
			reply.Want(http.StatusBadRequest, "SQLSTATE 25")
		}
		st.WantDeepEqual(t, "the people", s.Admin.Read(all).Rows(), before)
		save(s, "SELECT id FROM made").Want(http.StatusBadRequest)
		if files, _ := os.ReadDir(folder); len(files) != 1 {
			t.Errorf("the folder holds %v", files)
		}
	})
}

func TestNothingOutlivesACall(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		if d.kind == source.SQLite {
			return // It has no routines.
		}
		d.exec(routines[d.kind]...)
		zone := s.Query(each[string]{source.PostgreSQL: "SELECT current_setting('TimeZone') AS id", source.MySQL: "SELECT @@time_zone AS id"}[d.kind], []string{"id"})
		hold := s.Query(d.sql("SELECT 1 / (hold() * ?) AS id"), []string{"id"}, parameters("integer"))
		before := s.Admin.Read(zone).Rows()
		for divisor, status := range []int{http.StatusBadRequest, http.StatusOK} {
			s.Admin.Read(hold, divisor).Want(status)
			st.WantDeepEqual(t, "the zone", s.Admin.Read(zone).Rows(), before)
			eventually(t, "the lock is free", func() bool {
				return d.exec(each[string]{source.PostgreSQL: "SELECT pg_try_advisory_xact_lock(1)::int", source.MySQL: "SELECT IS_FREE_LOCK('held')"}[d.kind]) == "1"
			})
		}
	})
}

func TestASchemaThatChanges(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		name := `"name"` // Once the column is gone, SQLite would by default take this for a string.
		if d.kind == source.MySQL {
			name = "`name`"
		}
		star := s.Query(d.sql("SELECT * FROM people WHERE id = ?"), []string{"name"}, parameters("integer"))
		named := s.Query("SELECT id, "+name+" FROM people", []string{"name"})
		after := func(want string, changes ...string) {
			t.Helper()
			d.exec(changes...)
			for range 2 {
				st.WantDeepEqual(t, strings.Join(changes, "; "), s.Admin.Read(star, 1).Rows(), rows{{"name": want}})
			}
			s.Admin.Read(named).Want(http.StatusOK)
		}
		after("Ada-secret", "SELECT 1")
		after("Ada-secret", "ALTER TABLE people ADD COLUMN ssn TEXT")
		after("Leeds", "ALTER TABLE people RENAME COLUMN name TO was", "ALTER TABLE people RENAME COLUMN city TO name")
		after("Leeds", "ALTER TABLE people DROP COLUMN was")
		after("true", "DROP TABLE people", "CREATE TABLE people (name BOOLEAN, id VARCHAR(9))", "INSERT INTO people VALUES (TRUE, '1')")
		d.exec("ALTER TABLE people DROP COLUMN name")
		s.Admin.Read(named).Want(http.StatusServiceUnavailable, "is gone")
		s.Admin.Read(star, 1).Want(http.StatusServiceUnavailable, "no longer fits")
		d.exec("DROP TABLE people")
		s.Admin.Read(star, 1).Want(http.StatusServiceUnavailable, "is gone")
		after("Ada-secret", people...)
	})
}

func TestErrorsHoldNoValue(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		query := s.Query(d.sql(each[string]{
			source.PostgreSQL: "SELECT (name || ?)::int AS id FROM people",
			source.MySQL:      "SELECT CAST(CONCAT(name, ?) AS SIGNED) AS id FROM people",
			source.SQLite:     "SELECT json_extract('{}', name || ?) AS id FROM people",
		}[d.kind]), []string{"id"}, parameters("string"))
		code := each[string]{source.PostgreSQL: "SQLSTATE 22P02", source.MySQL: "SQLSTATE 22007", source.SQLite: "SQLite code 1"}[d.kind]
		d.wantNoLeak(t, s, s.Admin.Read(query, "argument-secret").Want(http.StatusBadRequest, code))
	})
}
