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
)

// Options say how to import a file.
type Options struct {
	Mutator  string
	Purposes []string
	// File says how to read it. Its columns are filled in here.
	File        table.Options
	SkipBadRows bool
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
	request := batch.Request{Mutator: options.Mutator, Purposes: options.Purposes, SkipBadRows: options.SkipBadRows}
	options.File.Columns = columnsOf(layout)
	for _, condition := range options.File.Conditions {
		request.PurposesIf = append(request.PurposesIf, condition.Purpose)
	}
	rows, err := table.Open(file, options.File)
	if err != nil {
		return nil, FileError{err}
	}
	for _, column := range rows.Columns {
		request.Columns = append(request.Columns, column.Name)
	}
	request.Key = rows.Key
	return &Job{options: options, server: server, table: rows, request: request, opening: layout.Limits}, nil
}

// Table is the file, as it is read.
func (j *Job) Table() *table.Table { return j.table }

func errNoMutator(ctx context.Context, server *client.Client, given string) error {
	mutators, _ := client.List[client.Mutator](ctx, server) // Without them, only the hint is lost.
	var names []string
	for _, mutator := range mutators {
		names = append(names, mutator.Name)
	}
	return fmt.Errorf("--mutator: no mutator has the name or id %q%s", given, spelling.Hint(given, names))
}

func columnsOf(layout batch.Layout) []table.Column {
	columns := make([]table.Column, len(layout.Columns))
	for i, column := range layout.Columns {
		columns[i] = table.Column{Name: column.Name, IsArray: column.IsArray}
		if native := datatype.Native(column.Type); native != nil && native.Kind != datatype.Composite {
			columns[i].Type = native
		}
	}
	return columns
}
