package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/client"
)

// queryFlags are a call of an accessor or a query.
type queryFlags struct {
	Accessor   string   `arg:"" help:"Its name or id."`
	Values     []string `arg:"" optional:"" name:"value" help:"One for each ? in its selector, or for each parameter of a query. For ANY(?), a JSON array."`
	After      string   `placeholder:"CURSOR" help:"Go on from an earlier page."`
	Sort       []string `placeholder:"COLUMN" help:"Sort by these columns."`
	Descending bool     `help:"Reverse the order."`
}

func (f queryFlags) query(pageSize int) client.Query {
	return client.Query{
		Accessor: client.Ref(f.Accessor), Values: selectorValues(f.Values), PageSize: pageSize, After: f.After, SortBy: f.Sort, Descending: f.Descending,
	}
}

type readCommand struct {
	queryFlags
	Limit int  `placeholder:"N" help:"Print one page of up to N records, at most 1500 (default every record). A query has no pages."`
	JSON  bool `name:"json" xor:"format" help:"Print JSON: the rows as data, and a cursor as next if there are more."`
	CSV   bool `name:"csv" xor:"format" help:"Print CSV. A value that a spreadsheet would run gets an apostrophe first."`
	callerFlags
}

func (*readCommand) Help() string {
	return `Examples:

  sluice read GetCustomer customer0042@example.com
  sluice read CustomersByEmail '["a@example.com", "b@example.com"]' --json
  sluice read CustomersInCity Exampleton --sort email --limit 20
  sluice read CustomersInCity Exampleton --csv > customers.csv
  sluice read MyProfile --user-token "$JWT" --context '{"ticket": 7}'`
}

// readResult keeps rows as text, and so their columns in the accessor's order.
type readResult struct {
	Rows []json.RawMessage `json:"data"`
	Next string            `json:"next,omitempty"`
}

func (c *readCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connectAsCaller()
	if err != nil {
		return err
	}
	result := readResult{Rows: []json.RawMessage{}}
	for page, err := range client.Pages[json.RawMessage](ctx, server, c.query(c.Limit)) {
		if err != nil {
			return err
		}
		if result.Rows, result.Next = append(result.Rows, page.Rows...), page.Next; c.Limit != 0 {
			break
		}
	}
	if c.JSON {
		return printJSON(term, result)
	}
	if c.CSV {
		return result.print(term, printCSV)
	}
	return result.print(term, printRecords)
}

// selectorValues leaves all but arrays as text, which the server reads by the
// column's type. So a postal code keeps its leading zero.
func selectorValues(words []string) (values []any) {
	for _, word := range words {
		if strings.HasPrefix(word, "[") && json.Valid([]byte(word)) {
			values = append(values, json.RawMessage(word))
		} else {
			values = append(values, word)
		}
	}
	return values
}

func printRecords(term terminal, columns []string, rows [][]string) error {
	header := make([]string, len(columns))
	for i, column := range columns {
		header[i] = strings.ToUpper(column)
	}
	return printTable(term, header, rows)
}

func (r readResult) print(term terminal, format func(term terminal, columns []string, rows [][]string) error) error {
	if len(r.Rows) == 0 {
		fmt.Fprintln(term.log, "No records. A policy's denial, a silent limit and, for an accessor, missing consent all look like this.")
		return nil
	}
	header, rows, err := tableOf(r.Rows)
	if err != nil {
		return err
	}
	if err := format(term, header, rows); err != nil {
		return err
	}
	if r.Next != "" {
		fmt.Fprintf(term.log, "There are more. Go on with --after=%s\n", shellWord(r.Next))
	}
	return nil
}

// tableOf lines up rows that can each lack some columns.
func tableOf(rows []json.RawMessage) (header []string, table [][]string, err error) {
	columnsOf, cellsOf := make([][]string, len(rows)), make([][]string, len(rows))
	for i, row := range rows {
		if columnsOf[i], cellsOf[i], err = splitRow(row); err != nil {
			return nil, nil, err
		}
	}
	// The fullest rows tell the most about the order of the columns.
	for _, columns := range slices.SortedStableFunc(slices.Values(columnsOf), func(a, b []string) int { return len(b) - len(a) }) {
		// A column that is new goes before the next of its row, to keep the accessor's order.
		next := len(header)
		for _, column := range slices.Backward(columns) {
			if at := slices.Index(header, column); at >= 0 {
				next = at
			} else {
				header = slices.Insert(header, next, column)
			}
		}
	}
	for i, columns := range columnsOf {
		table = append(table, make([]string, len(header)))
		for j, column := range columns {
			table[i][slices.Index(header, column)] = cellsOf[i][j]
		}
	}
	return header, table, nil
}

func splitRow(row json.RawMessage) (header, cells []string, err error) {
	decoder := json.NewDecoder(bytes.NewReader(row))
	if _, err := decoder.Token(); err != nil {
		return nil, nil, err
	}
	for decoder.More() {
		column, err := decoder.Token()
		var cell string
		if err == nil {
			err = decoder.Decode(&cell)
		}
		if err != nil {
			return nil, nil, err
		}
		header, cells = append(header, fmt.Sprint(column)), append(cells, cell)
	}
	return header, cells, nil
}
