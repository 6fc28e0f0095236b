package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
	versions "github.com/pressly/goose/v3/database"
)

// noVersion is that of a database with no table of migrations.
const noVersion = -1

// migrationStep is one migration. goose would run each in a transaction of its own.
type migrationStep struct {
	version int64
	script  string
}

func (s schema) steps() (steps []migrationStep, err error) {
	paths, err := fs.Glob(migrations, s.folder+"/*.sql")
	for _, path := range paths {
		version, failed := goose.NumericComponent(path)
		script, unread := migrations.ReadFile(path)
		steps, err = append(steps, migrationStep{version, string(script)}), errors.Join(err, failed, unread)
	}
	return steps, err
}

func runSteps(ctx context.Context, tx *sql.Tx, steps []migrationStep) error {
	for _, step := range steps {
		if _, err := tx.ExecContext(ctx, step.script); err != nil {
			return fmt.Errorf("make schema %d: %w", step.version, err)
		}
	}
	return nil
}

// recordVersions leaves the table that goose would have, which starts with a version 0.
func (s schema) recordVersions(ctx context.Context, tx *sql.Tx, from int64, steps []migrationStep) error {
	table, err := versions.NewStore(s.dialect, "migrations")
	if err != nil {
		return err
	}
	if from == noVersion {
		if err := table.CreateVersionTable(ctx, tx); err != nil {
			return err
		}
		steps = append([]migrationStep{{version: 0}}, steps...)
	}
	for _, step := range steps {
		if err := table.Insert(ctx, tx, versions.InsertRequest{Version: step.version}); err != nil {
			return err
		}
	}
	return nil
}
