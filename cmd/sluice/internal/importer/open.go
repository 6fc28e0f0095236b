package importer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/cmd/sluice/internal/table"
	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/text/spelling"
	"github.com/sluice-vault/sluice/internal/text/textfile"
)

// Options say how to import a file.
type Options struct {
	Mutator       string
	Purposes      []string
	Key           string
	IgnoreColumns []string
	DateOrder     table.DateOrder
	Charset       textfile.Charset
	SkipBadRows   bool
	// FromLine passes over the rows that start before it.
	FromLine int
	// BatchRows is the most rows in a batch. The mutator's result limit may lower it.
	BatchRows int
	// Progress is told how many rows of a pass are done.
	Progress func(rows int)
	// Waiting is told when a batch starts to wait for a limit.
	Waiting func(refusal error)
}

// Open asks the server what the mutator takes, and finds that in the file.
func Open(ctx context.Context, server *client.Client, file io.ReadSeeker, options Options) (*Job, error) {
	var layout batch.Layout
	if err := server.Do(ctx, http.MethodGet, "/admin/import/"+url.PathEscape(options.Mutator), nil, &layout); errors.Is(err, client.ErrNotFound) {
		return nil, errNoMutator(ctx, server, options.Mutator)
	} else if err != nil {
		return nil, err
	}
	options.BatchRows = min(options.BatchRows, layout.MaxRows)
	columns := columnsOf(layout)
	if _, found := table.Find(columns, options.Key); options.Key != "" && !found {
		return nil, fmt.Errorf("--key: %q is neither id nor a column of the mutator%s", options.Key, spelling.Hint(options.Key, namesOf(columns)))
	}
	rows, err := table.Open(file, table.Options{Columns: columns, Ignore: options.IgnoreColumns, DateOrder: options.DateOrder, Charset: options.Charset, Key: options.Key})
	if err != nil {
		return nil, FileError{err}
	}

	request := batch.Request{Mutator: options.Mutator, Purposes: options.Purposes, Columns: namesOf(rows.Columns), SkipBadRows: options.SkipBadRows}
	if options.Key != "" {
		at, found := table.Find(rows.Columns, options.Key)
		if !found {
			return nil, fmt.Errorf("--key: the file has no column %q", options.Key)
		}
		request.Key = request.Columns[at]
	}
	return &Job{options: options, server: server, table: rows, request: request}, nil
}

// GuessedEncoding reports, after Check, whether the file was taken for Windows-1252.
func (j *Job) GuessedEncoding() bool { return j.table.GuessedEncoding() }

func errNoMutator(ctx context.Context, server *client.Client, given string) error {
	mutators, _ := client.List[client.Mutator](ctx, server) // Without them, only the hint is lost.
	var names []string
	for _, mutator := range mutators {
		names = append(names, mutator.Name)
	}
	return fmt.Errorf("--mutator: no mutator has the name or id %q%s", given, spelling.Hint(given, names))
}

func namesOf(columns []table.Column) (names []string) {
	for _, column := range columns {
		names = append(names, column.Name)
	}
	return names
}

func columnsOf(layout batch.Layout) []table.Column {
	columns := make([]table.Column, len(layout.Columns))
	for i, column := range layout.Columns {
		columns[i].Name = column.Name
		if native := datatype.Native(column.Type); native != nil && native.Kind != datatype.Composite && !column.IsArray {
			columns[i].Type = native
		}
	}
	return columns
}
