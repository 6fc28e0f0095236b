package table_test

import (
	"bytes"
	"fmt"
	"os"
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
	{Name: "tags"},
}

type fileCase struct {
	Name, File, Encoding, Error string
	DateOrder                   table.DateOrder `yaml:"date_order"`
	Ignore, Rows                []string
}

func readCases(t testing.TB) (cases []fileCase) {
	data, err := os.ReadFile("testdata/cases.yaml")
	if err == nil {
		err = yaml.Unmarshal(data, &cases)
	}
	if err != nil {
		t.Fatal(err)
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

func (c fileCase) read(t *testing.T) (rows []string, err error) {
	file, err := table.Open(bytes.NewReader(c.saved(t)), table.Options{Columns: columns, Ignore: c.Ignore, DateOrder: c.DateOrder})
	if err != nil {
		return nil, err
	}
	for row, err := range file.Rows() {
		if err != nil {
			return nil, err
		}
		text := strings.Join(row.Cells, "|")
		if row.Problem != nil {
			text = row.Problem.Error()
		}
		rows = append(rows, fmt.Sprintf("%d: %s", row.Line, text))
	}
	return rows, nil
}

func TestFiles(t *testing.T) {
	for _, c := range readCases(t) {
		t.Run(c.Name, func(t *testing.T) {
			rows, err := c.read(t)
			if (err == nil) != (c.Error == "") || err != nil && !strings.Contains(err.Error(), c.Error) {
				t.Fatalf("got the error %v, want %q", err, c.Error)
			}
			if diff := cmp.Diff(c.Rows, rows); diff != "" {
				t.Error(diff)
			}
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
