package table_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/sluice-vault/sluice/cmd/sluice/internal/table"
	"github.com/sluice-vault/sluice/internal/data/datatype"
)

var columns = []table.Column{
	{Name: "name", Type: datatype.Native("string")},
	{Name: "zip", Type: datatype.Native("string")},
	{Name: "email_verified", Type: datatype.Native("boolean")},
	{Name: "points", Type: datatype.Native("integer")},
	{Name: "born", Type: datatype.Native("date")},
	{Name: "seen", Type: datatype.Native("timestamp")},
	{Name: "tags", Type: datatype.Native("string"), IsArray: true},
	{Name: "email", Type: datatype.Native("string")},
	{Name: "phone", Type: datatype.Native("phonenumber")},
	{Name: "scores", Type: datatype.Native("integer"), IsArray: true},
	{Name: "home"},
	{Name: "external_alias", Type: datatype.Native("string")},
	{Name: "id", Type: datatype.Native("uuid")},
}

type fileCase struct {
	Name, File, Encoding, Error string
	Rows                        []string
	// Guesses are the flags that an error suggests.
	Guesses, Notice string

	Key, Sheet                                 string
	Map                                        map[string]string
	Ignore, Nulls, Conditions, Unless, Headers []string
	NoFooter                                   bool `yaml:"no_footer"`
	Backslashes                                table.Backslashes
	OnlyKnown                                  bool            `yaml:"only_known"`
	DateOrder                                  table.DateOrder `yaml:"date_order"`
	ListSeparator                              string          `yaml:"list_separator"`
}

func readCases(t testing.TB) (cases []fileCase) {
	paths, _ := filepath.Glob("testdata/*.yaml")
	for _, path := range paths {
		var more []fileCase
		file, err := os.Open(path)
		if err == nil {
			decoder := yaml.NewDecoder(file)
			decoder.KnownFields(true)
			err = errors.Join(decoder.Decode(&more), file.Close())
		}
		if cases = append(cases, more...); err != nil {
			t.Fatal(path, err)
		}
	}
	return cases
}

func (c fileCase) saved(t testing.TB) []byte {
	data, err := map[string]encoding.Encoding{
		"": encoding.Nop, "windows-1252": charmap.Windows1252, "utf-16": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	}[c.Encoding].NewEncoder().Bytes([]byte(c.File))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func (c fileCase) read(data []byte) (rows, notices []string, err error) {
	options := table.Options{
		Columns: columns, Ignore: c.Ignore, OnlyKnown: c.OnlyKnown, NoFooter: c.NoFooter, Key: c.Key, Headers: c.Headers, Sheet: c.Sheet,
		Nulls: c.Nulls, Backslashes: c.Backslashes, ListSeparator: c.ListSeparator, DateOrder: c.DateOrder,
	}
	for i, header := range slices.Concat(c.Conditions, c.Unless) {
		options.Conditions = append(options.Conditions, table.Condition{Header: header, Refuses: i >= len(c.Conditions)})
	}
	for header, column := range c.Map {
		options.Map = append(options.Map, table.Mapping{Header: header, Column: column})
	}
	file, err := table.Open(bytes.NewReader(data), options)
	if err != nil {
		return nil, nil, err
	}
	for row, err := range file.Rows() {
		if err != nil {
			return nil, nil, err
		}
		text := strings.Join(row.Cells, "|")
		if row.Problem != nil {
			text = row.Problem.Error()
		}
		rows = append(rows, fmt.Sprintf("%d: %s", row.Line, text))
	}
	return rows, file.Notices, nil
}

func (c fileCase) check(t *testing.T, data []byte) {
	t.Helper()
	rows, notices, err := c.read(data)
	if (err == nil) != (c.Error == "") || err != nil && !strings.Contains(err.Error(), c.Error) {
		t.Fatalf("got the error %v, want %q", err, c.Error)
	}
	if diff := cmp.Diff(c.Rows, rows); diff != "" {
		t.Error(diff)
	}
	if got := strings.Join(notices, " "); !strings.Contains(got, c.Notice) {
		t.Errorf("got the notices %q, want %q", got, c.Notice)
	}
	var guesses []string
	if questions, asked := errors.AsType[*table.Questions](err); asked {
		for _, flag := range questions.Guesses {
			guesses = append(guesses, strings.TrimSpace(flag.Name+" "+flag.Value))
		}
	}
	if got := strings.Join(guesses, ", "); got != c.Guesses {
		t.Errorf("got the guesses %q, want %q", got, c.Guesses)
	}
}

func TestFiles(t *testing.T) {
	for _, c := range readCases(t) {
		t.Run(c.Name, func(t *testing.T) {
			c.check(t, c.saved(t))
			c.check(t, gzipped(c.saved(t)))
		})
	}
}

func FuzzRowsAreWholeAndInOrder(f *testing.F) {
	for _, c := range readCases(f) {
		f.Add(c.saved(f))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := table.Open(bytes.NewReader(data), table.Options{Columns: columns})
		if err != nil {
			return
		}
		previous := 0
		for row, err := range file.Rows() {
			if err != nil {
				return
			}
			if row.Line <= previous || (row.Problem == nil) != (len(row.Cells) == len(file.Columns)) {
				t.Fatalf("after line %d, of %d columns: %+v", previous, len(file.Columns), row)
			}
			previous = row.Line
		}
	})
}
