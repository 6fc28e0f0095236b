package selector_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/data/selector"
)

// TestMain makes the properties repeatable; RAPID_SEED=0 makes them random.
func TestMain(m *testing.M) {
	if os.Getenv("RAPID_SEED") == "" {
		must(0, flag.Set("rapid.seed", "1"))
	}
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var place = must(datatype.NewComposite("place", []datatype.Field{
	{Name: "City", Type: datatype.Native("string")},
	{Name: "Floor", Type: datatype.Native("integer")},
}, false))

var columns = map[string]selector.Column{
	"id":      {Slot: record.SlotID, Type: datatype.Native("uuid")},
	"name":    {Slot: 10, Type: datatype.Native("string")},
	"email":   {Slot: 11, Type: datatype.Native("email")},
	"score":   {Slot: 12, Type: datatype.Native("integer")},
	"balance": {Slot: 13, Type: datatype.Native("integer")},
	"active":  {Slot: 14, Type: datatype.Native("boolean")},
	"born":    {Slot: 15, Type: datatype.Native("date")},
	"seen":    {Slot: 16, Type: datatype.Native("timestamp")},
	"home":    {Slot: 17, Type: place},
	"tags":    {Slot: 18, Type: datatype.Native("string"), Array: true},
	"visits":  {Slot: 19, Type: place, Array: true},
	"marks":   {Slot: 20, Type: datatype.Native("integer"), Array: true},
}

func lookup(name string) (selector.Column, bool) {
	column, ok := columns[strings.ToLower(name)]
	return column, ok
}

func slot(name string) record.Slot { return columns[name].Slot }

func indexed(s record.Slot, kind record.IndexKind) bool {
	if kind == record.IndexTrigram {
		return s == slot("name") || s == slot("tags")
	}
	if kind.OfRanges() {
		return s == slot("balance") || s == slot("born") || s == slot("seen") || s == slot("marks")
	}
	return s == slot("email") || s == slot("tags")
}

func unique(s record.Slot) bool { return s == slot("email") }

type row map[record.Slot][]string

func (r row) Values(column record.Slot) []string { return r[column] }

func loadRows() map[string]row {
	var written map[string]map[string][]json.RawMessage
	must(0, json.Unmarshal(must(os.ReadFile("testdata/rows.json")), &written))
	rows := map[string]row{}
	for name, fields := range written {
		rows[name] = row{}
		for column, values := range fields {
			for _, value := range values {
				rows[name][slot(column)] = append(rows[name][slot(column)], must(columns[column].Type.FromJSON(value)))
			}
		}
	}
	return rows
}

// example is a line of a file in testdata: a clause, its values, and what to expect.
type example struct {
	name, clause, values string
	want                 []string
}

func loadExamples(files ...string) (examples []example) {
	for _, file := range files {
		for i, line := range strings.Split(string(must(os.ReadFile("testdata/"+file))), "\n") {
			if line != "" && !strings.HasPrefix(line, "#") {
				cells := strings.Split(line, " | ")
				examples = append(examples, example{fmt.Sprintf("%s:%d: %s", file, i+1, cells[0]), cells[0], cells[1], cells[2:]})
			}
		}
	}
	return examples
}

// bind parses a clause and binds it to a JSON array of values.
func bind(clause, values string) (*selector.Bound, error) {
	parsed, err := selector.Parse(clause, lookup)
	if err != nil {
		return nil, err
	}
	var raw []json.RawMessage
	must(0, json.Unmarshal([]byte(values), &raw))
	return parsed.Bind(raw)
}

func matches(bound *selector.Bound, r row) bool { return must(bound.Match(context.Background(), r)) }

func jsonArray[T any](values ...T) string { return string(must(json.Marshal(values))) }
