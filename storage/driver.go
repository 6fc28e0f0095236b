package storage

import (
	"context"
	"database/sql"
)

// driverRunner runs statements through database/sql, for migrations, backups and restores.
// Requests have quicker ways: sqliteRunner and postgresReader.
type driverRunner struct {
	db interface {
		ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
		QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	}
	translate func(query string, args []any) (string, []any, error)
}

func (r driverRunner) exec(ctx context.Context, query string, args []any) (result, error) {
	query, args, err := r.translate(query, args)
	if err != nil {
		return nil, err
	}
	return r.db.ExecContext(ctx, query, args...)
}

func (r driverRunner) query(ctx context.Context, query string, args []any, visit func(scanner) bool) error {
	query, args, err := r.translate(query, args)
	if err != nil {
		return err
	}
	rows, err := r.db.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for more := true; more && rows.Next(); {
		more = visit(rows)
	}
	return rows.Err()
}
