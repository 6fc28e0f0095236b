package storage

import (
	"context"
	"database/sql"
	"embed"
	"errors"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
)

//go:embed migrations
var migrations embed.FS

// schema is one dialect's migrations. Their numbers, tables and columns are the same in each.
type schema struct {
	dialect goose.Dialect
	folder  string
	// columns lists a table's, and whether the database takes booleans for each.
	columns string
}

var (
	sqliteSchema   = schema{goose.DialectSQLite3, "migrations/sqlite", `SELECT name, FALSE FROM pragma_table_info(?) ORDER BY cid`}
	postgresSchema = schema{goose.DialectPostgres, "migrations/postgres", `SELECT attname::text, atttypid = 'bool'::regtype FROM pg_attribute
		WHERE attrelid = to_regclass(?) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`}
)

var (
	errNoStore    = errors.New("there is no store in the database")
	errOlderStore = errors.New("the store was written by an older version of Sluice: start this version's server on it first")
)

func newerStoreError(current, known int64) error {
	return fmt.Errorf("the store was written by a newer version of Sluice (schema %d, and this version knows %d): upgrade Sluice", current, known)
}

// schemaStep is what an opener of SQLite does about the schema: migrate or checkMigrated.
type schemaStep func(context.Context, *sql.DB, schema) error

// migrate brings a database up to this version's schema.
func migrate(ctx context.Context, db *sql.DB, schema schema) error {
	provider, behind, err := schema.compare(ctx, db)
	if err != nil || !behind {
		return err
	}
	if _, err := provider.Up(ctx); err != nil {
		return fmt.Errorf("migrate the store: %w", err)
	}
	return nil
}

// checkMigrated refuses a database that lacks this version's schema, and changes nothing.
func checkMigrated(ctx context.Context, db *sql.DB, schema schema) error {
	if begun, err := (session{ctx, driverRunner{db, forSQLite}}).get(`SELECT 1 FROM sqlite_schema WHERE name = 'migrations'`).exists(); err != nil {
		return err
	} else if !begun {
		return errNoStore
	}
	_, behind, err := schema.compare(ctx, db)
	if behind {
		return errOlderStore
	}
	return err
}

func (s schema) compare(ctx context.Context, db *sql.DB) (provider *goose.Provider, behind bool, err error) {
	files, err := fs.Sub(migrations, s.folder)
	if err != nil {
		return nil, false, err
	}
	provider, err = goose.NewProvider(s.dialect, db, files, goose.WithTableName("migrations"), goose.WithDisableGlobalRegistry(true))
	if err != nil {
		return nil, false, err
	}
	current, known, err := provider.GetVersions(ctx)
	if err != nil {
		return nil, false, fmt.Errorf("read the store's version: %w", err)
	}
	if current > known {
		return nil, false, newerStoreError(current, known)
	}
	return provider, current < known, nil
}
