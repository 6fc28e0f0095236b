package source_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
	"github.com/sluice-vault/sluice/internal/source"
)

// spelling is a column's type, a value for it, and how that must come out.
type spelling struct {
	columnType, literal, want string
	form                      source.Form
}

const bare, quoted = source.Bare, source.Quoted

var commonSpellings = []spelling{
	{"BIGINT", "-9223372036854775808", "-9223372036854775808", bare},
	{"BOOLEAN", "TRUE", "true", bare},
	{"BOOLEAN", "FALSE", "false", bare},
	{"TEXT", `'Zoë "😀"'`, `Zoë "😀"`, quoted},
	{"TEXT", "''", "", quoted},
	{"TEXT", "NULL", "", source.Null},
	{"DATE", "'2024-02-29'", "2024-02-29", quoted},
	{"DOUBLE PRECISION", "0.1", "0.1", quoted},
	{"DOUBLE PRECISION", "1e15", "1000000000000000", quoted},
	{"DOUBLE PRECISION", "1.5e-7", "1.5e-7", quoted},
	{"UUID", "'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", quoted},
}

var spellings = each[[]spelling]{
	source.PostgreSQL: {
		{"numeric", "12345678901234567890.123456789010", "12345678901234567890.123456789010", quoted},
		{"numeric", "'NaN'", "NaN", quoted},
		{"real", "0.1", "0.1", quoted},
		{"float8", "'-Infinity'", "-Infinity", quoted},
		{"float8", "'NaN'", "NaN", quoted},
		{"timestamptz", "'2024-03-01 01:02:03.120+02'", "2024-02-29T23:02:03.12Z", quoted},
		{"timestamp", "'2024-03-01 01:02:03'", "2024-03-01T01:02:03Z", quoted},
		{"timestamptz", "'infinity'", "infinity", quoted},
		{"date", "'0044-03-15 BC'", "0044-03-15 BC", quoted},
		{"interval", "'1 day 2 hours'", "P1DT2H", quoted},
		{"bytea", `'\x00ff10'`, "AP8Q", quoted},
		{"bit(3)", "B'101'", "101", quoted},
		{"json", `'{"a": [1, 12345678901234567890]}'`, `{"a":[1,12345678901234567890]}`, bare},
		{"int[]", "'{{1,2},{3,NULL}}'", "[[1,2],[3,null]]", bare},
		{"int[]", "'[0:1]={7,8}'", "[7,8]", bare},
		{"text[]", `ARRAY['a,b', 'NULL', NULL, '', 'q"\}']`, `["a,b","NULL",null,"","q\"\\}"]`, bare},
		{"timestamptz[]", "'{2024-03-01 01:00+01}'", `["2024-03-01T00:00:00Z"]`, bare},
		{"jsonb[]", `ARRAY['{"a":1}'::jsonb]`, `[{"a":1}]`, bare},
		{"bool[]", "'{}'", "[]", bare},
		{"mood", "'glad'", "glad", quoted},
		{"mood[]", "'{glad}'", `["glad"]`, bare},
		{"age", "7", "7", bare},
		{"age[]", "'{7}'", "[7]", bare},
		{"point", "'(1,2)'", "(1,2)", quoted},
	},
	source.MySQL: {
		{"DECIMAL(40,12)", "12345678901234567890.12345678901", "12345678901234567890.123456789010", quoted},
		{"BIGINT UNSIGNED", "18446744073709551615", "18446744073709551615", bare},
		{"INT(5) ZEROFILL", "7", "7", bare},
		{"TINYINT", "2", "2", bare},
		{"FLOAT", "0.1", "0.1", quoted},
		{"DATETIME(6)", "'2024-03-01 01:02:03.12'", "2024-03-01T01:02:03.12Z", quoted},
		{"TIMESTAMP NULL", "FROM_UNIXTIME(86400)", "1970-01-02T00:00:00Z", quoted},
		{"DATETIME", "'0000-00-00'", "0000-00-00 00:00:00", quoted},
		{"DATE", "'0000-00-00'", "0000-00-00", quoted},
		{"TIME", "'-100:02:03'", "-100:02:03", quoted},
		{"YEAR", "2024", "2024", bare},
		{"BIT(10)", "b'1000000001'", "513", bare},
		{"BLOB", "x'00ff10'", "AP8Q", quoted},
		{"CHAR(5)", "'a'", "a", quoted},
		{"VARCHAR(5) CHARACTER SET latin1", "'é'", "é", quoted},
		{"VARCHAR(5) COLLATE utf8mb4_bin", "'é'", "é", quoted},
		{"ENUM('glad')", "'glad'", "glad", quoted},
		{"SET('a','b')", "'a,b'", "a,b", quoted},
		{"JSON", `'{"a": 1}'`, `{"a": 1}`, quoted}, // To MariaDB it is text.
	},
	source.SQLite: {
		{"DATETIME", "'2024-03-01 01:02:03.120+02:00'", "2024-02-29T23:02:03.12Z", quoted},
		{"TIMESTAMP", "'2024-03-01 01:02:03'", "2024-03-01T01:02:03Z", quoted},
		{"DATETIME", "'soon'", "soon", quoted},
		{"DATETIME", "86400", "86400", bare},
		{"BOOLEAN", "2", "2", bare},
		{"DECIMAL(10,2)", "12", "12", quoted},
		{"REAL", "9e999", "Infinity", quoted},
		{"BLOB", "x'00ff10'", "AP8Q", quoted},
		{"BLOB", "x''", "", quoted},
		{"TEXT", "CAST(x'61ff0062' AS TEXT)", "a\uFFFD\x00b", quoted},
		{"JSON", `'{"a": 1}'`, `{"a":1}`, bare},
		{"JSON", `'1,"admin":true'`, `1,"admin":true`, quoted},
	},
}

func TestValuesAreSpelledAsTheStoreSpellsThem(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		switch d.kind { // None of these may show.
		case source.PostgreSQL:
			alter := "ALTER DATABASE " + d.exec("SELECT current_database()")
			d.exec("CREATE TYPE mood AS ENUM ('glad')", "CREATE DOMAIN age AS int", alter+" SET TimeZone = 'Asia/Kolkata'",
				alter+" SET DateStyle = 'German'", alter+" SET bytea_output = 'escape'", alter+" SET extra_float_digits = -10")
		case source.MySQL:
			d.exec("SET GLOBAL time_zone = '+05:30', GLOBAL sql_mode = 'PAD_CHAR_TO_FULL_LENGTH'")
			defer d.exec("SET GLOBAL time_zone = DEFAULT, GLOBAL sql_mode = DEFAULT")
		}
		cases, columns, want := slices.Concat(spellings[d.kind], commonSpellings), []string{}, map[string]string{}
		create, insert := "CREATE TABLE typed (id INT", "INSERT INTO typed VALUES (1"
		for i, c := range cases {
			name := fmt.Sprint("c", i)
			create, insert, columns = create+", "+name+" "+c.columnType, insert+", "+c.literal, append(columns, name)
			if c.form != source.Null {
				want[name] = c.want
			}
		}
		d.exec(create+")", insert+")")
		query := s.Query("SELECT * FROM typed", columns)
		for range 2 {
			st.WantDeepEqual(t, "rows", s.Admin.Read(query).Rows(), rows{want})
		}
		result, err := open(t, d.url).Read(t.Context(), "SELECT * FROM typed", nil, 2)
		must(t, err)
		for i, c := range cases {
			st.ExpectEqual(t, "the form of "+c.columnType+" "+c.literal, result.Rows[0][i+1].Form, c.form)
		}
	})
}

func TestArgumentsCompareAsTheirTypes(t *testing.T) {
	onEach(t, func(t *testing.T, d database, s *st.Server) {
		const uuid = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
		d.exec("CREATE TABLE visits (id INT, big BIGINT, paid BOOLEAN, day DATE, at TIMESTAMP NULL, ref UUID)",
			"INSERT INTO visits VALUES (1, 9007199254740993, TRUE, '2024-03-01', '2024-03-01 10:00:00', '"+uuid+"'),"+
				"(2, 9007199254740992, FALSE, '2024-02-01', '2024-03-01 09:00:00', NULL)")
		for _, c := range []struct {
			clause, dataType string
			argument         any
		}{
			{"WHERE big = ?", "integer", "9007199254740993"}, {"WHERE id + 1 = ?", "integer", 2}, {"ORDER BY id LIMIT ?", "integer", 1},
			{"WHERE paid = ?", "boolean", true}, {"WHERE day = ?", "date", "2024-03-01"}, {"WHERE ref = ?", "uuid", uuid},
			{"WHERE at = ?", "timestamp", "2024-03-01T12:00:00+02:00"}, {"WHERE at > ?", "timestamp", "2024-03-01T09:30:00Z"},
		} {
			query := s.Query(d.sql("SELECT id FROM visits "+c.clause), []string{"id"}, parameters(c.dataType))
			st.WantDeepEqual(t, c.clause, s.Admin.Read(query, c.argument).Rows(), rows{{"id": "1"}})
		}
		byName := d.sql("SELECT id FROM people WHERE name = ?")
		for dataType, arguments := range map[string][]any{"integer": {0}, "boolean": {false}, "string": {"0", "", "' OR ''='"}} {
			query := s.Query(byName, []string{"id"}, parameters(dataType))
			for _, argument := range arguments {
				st.WantDeepEqual(t, fmt.Sprint("names equal to ", argument), s.Admin.Read(query, argument).Rows(), rows{})
			}
		}
		byID := save(s, d.sql("SELECT id FROM people WHERE id = ?"), parameters("string"))
		switch d.kind {
		case source.PostgreSQL:
			s.Admin.Read(byID.Text("id"), "1abc").Want(http.StatusBadRequest, "SQLSTATE 22P02")
			if log := s.Log(); !strings.Contains(log, "SQLSTATE 22P02") || strings.Contains(log, "1abc") {
				t.Errorf("the log must have the code, and not the value:\n%s", log)
			}
			st.WantDeepEqual(t, "the next call", s.Admin.Read(byID.Text("id"), "1").Rows(), rows{{"id": "1"}})
			save(s, d.sql("SELECT id FROM people WHERE id = ?"), parameters("date")).Want(http.StatusBadRequest, "$1 cannot take the data type date", "integer")
		case source.MySQL:
			save(s, "SELECT id FROM people WHERE name = 'x' || ?", parameters("string")).Want(http.StatusBadRequest, "write OR or CONCAT")
			save(s, "SELECT id, 1 AS budget_lock FROM people").Want(http.StatusCreated)
			s.Admin.Read(byID.Text("id"), "1abc").Want(http.StatusBadRequest, "SQLSTATE 22007")
			st.WantDeepEqual(t, "the next call", s.Admin.Read(byID.Text("id"), "1").Rows(), rows{{"id": "1"}})
		case source.SQLite:
			st.WantDeepEqual(t, "ids equal to 1abc", s.Admin.Read(byID.Text("id"), "1abc").Rows(), rows{})
		}
	})
}

func TestPostgresWorksBehindPgBouncer(t *testing.T) {
	server := pgtest.Start(t)
	direct := server.URL(t)
	pgtest.Exec(t, direct, append(people, "ALTER ROLE sluice SET TimeZone = 'Asia/Kolkata'")...)
	pooled := pgtest.At(direct, pgtest.StartPgBouncer(t, server.Address()))
	s := st.Start(t, st.WithSource("shop", pooled))
	query := s.Query("SELECT *, ARRAY[to_timestamp(0)] AS at, current_setting('statement_timeout') AS most FROM people WHERE 1 / $1 = id",
		[]string{"at", "most"}, parameters("integer"))
	for i := range 4 {
		st.WantDeepEqual(t, "rows", s.Admin.Read(query, 1).Rows(), rows{{"at": `["1970-01-01T00:00:00Z"]`, "most": "10s"}})
		s.Admin.Read(query, 0).Want(http.StatusBadRequest, "SQLSTATE 22012")
		pgtest.Exec(t, direct, fmt.Sprintf("ALTER TABLE people ADD c%d int", i))
		st.ExpectEqual(t, "another client's time limit", pgtest.Exec(t, pooled, "SHOW statement_timeout"), "0")
	}
	s.Admin.Get("/admin/sources").Want(http.StatusOK, `"healthy":true`)
}
