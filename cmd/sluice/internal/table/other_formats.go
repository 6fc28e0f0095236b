package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/gabriel-vasile/mimetype"
)

var sqlStart = regexp.MustCompile(`(?i)^(?:/\*|\\(?:connect|restrict) |(?:insert|replace)(?: ignore| or \w+)? into |(?:create|drop|alter|lock) (?:table|database|schema)s? |` +
	`copy \S+ .*from stdin|set [\w@.]+ ?=|set names |use \S+;|pragma |begin(?: transaction)?;|start transaction;)`)

// otherText names the formats of text that are no table, before a line of one passes for a header.
func otherText(first string) error {
	switch lower := strings.ToLower(first[:min(len(first), 32)]); {
	case sqlStart.MatchString(first):
		return errors.New("this is SQL, and not a table; load it into a database, and export the table as CSV or TSV:\n" +
			`  psql -c "\copy users TO 'users.csv' CSV HEADER"` + "\n" +
			`  mysql --batch -e "SELECT * FROM users" shop > users.tsv` + "\n" +
			`  sqlite3 -header -csv shop.db "SELECT * FROM users" > users.csv`)
	case strings.HasPrefix(lower, "begin:vcard"):
		return errors.New("this is a vCard file; export the contacts as CSV")
	case strings.HasPrefix(lower, "<?xml"), strings.HasPrefix(lower, "<!doctype"), strings.HasPrefix(lower, "<html"), strings.HasPrefix(lower, "<table"):
		return errors.New("this is XML or HTML, whatever its name says; open it in a spreadsheet, and save it as .xlsx or CSV")
	}
	return nil
}

// otherBinary names the format that a file starts in, or returns nil. It is asked only of
// a file that is no table, since a header can start like one: "BM" starts a bitmap.
func otherBinary(start []byte) error {
	kind := mimetype.Detect(start)
	name := strings.TrimPrefix(kind.Extension(), ".")
	for parent := kind; parent != nil; parent = parent.Parent() {
		if parent.Is("text/plain") {
			name = ""
		}
	}
	switch {
	case bytes.HasPrefix(start, []byte("PGCOPY\n")):
		return errors.New("this is the binary format of PostgreSQL's COPY; export the table again WITH (FORMAT csv, HEADER)")
	case bytes.HasPrefix(start, []byte("PGDMP")):
		return errors.New(`this is an archive of pg_dump; restore it, and export the table with psql -c "\copy users TO 'users.csv' CSV HEADER"`)
	case bytes.HasPrefix(start, []byte("\xD0\xCF\x11\xE0")):
		return errors.New("this is an older Office file (.xls), or a workbook with a password; save it as .xlsx with none, or as CSV")
	case name == "xlsx": // It has a workbook's folders, but not its XML.
		return errors.New("this is a binary workbook (.xlsb); save it as .xlsx or CSV")
	case name == "":
		return nil
	case slices.Contains([]string{"zip", "tar", "gz", "bz2", "xz", "zst", "7z", "rar", "lz"}, name):
		return fmt.Errorf("this is a %s archive; unpack it, and import the file inside", name)
	default:
		return fmt.Errorf("this is a .%s file (%s); save or export it as CSV, TSV, JSON or .xlsx", name, kind)
	}
}
