package source

import (
	"context"
	"database/sql"
	"fmt"
	"strconv"

	_ "modernc.org/sqlite"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

type sqliteSource struct{ db *sql.DB }

func openSQLite(path string) (Source, error) {
	db, err := sql.Open("sqlite", "file:"+path+"?mode=ro")
	return sqliteSource{db}, err
}

func (sqliteSource) Kind() Kind { return SQLite }

func (s sqliteSource) Close() { s.db.Close() }

func (s sqliteSource) Check(ctx context.Context) ([]string, error) { return nil, s.db.PingContext(ctx) }

func (s sqliteSource) Describe(ctx context.Context, text string, parameters []*datatype.Type) (Shape, error) {
	rows, err := s.db.QueryContext(ctx, text, make([]any, len(parameters))...)
	if err != nil {
		return Shape{}, fault.Invalid.New("%v", err)
	}
	defer rows.Close()
	columns, err := rows.Columns()
	return Shape{len(parameters), columns}, err
}

func (s sqliteSource) Read(ctx context.Context, text string, arguments []Argument, limit int) (result Result, err error) {
	bound := make([]any, len(arguments))
	for i, argument := range arguments {
		if bound[i] = argument.Text; argument.Type.Kind == datatype.Integer {
			bound[i], _ = strconv.ParseInt(argument.Text, 10, 64)
		}
	}
	rows, err := s.db.QueryContext(ctx, text, bound...)
	if err != nil {
		return result, fault.Unavailable.New("the source failed")
	}
	defer rows.Close()
	result.Columns, _ = rows.Columns()
	for len(result.Rows) < limit && rows.Next() {
		cells, row := make([]any, len(result.Columns)), make([]Value, len(result.Columns))
		places := make([]any, len(cells))
		for i := range cells {
			places[i] = &cells[i]
		}
		if err := rows.Scan(places...); err != nil {
			return result, err
		}
		for i, cell := range cells {
			if _, whole := cell.(int64); whole {
				row[i] = Value{fmt.Sprint(cell), Bare}
			} else if cell != nil {
				row[i] = Value{fmt.Sprint(cell), Quoted}
			}
			result.Bytes += len(row[i].Text)
		}
		result.Rows = append(result.Rows, row)
	}
	return result, rows.Err()
}
