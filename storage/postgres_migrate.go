package storage

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
)

// inOwnSchema narrows pg_class to where Sluice's tables go.
const inOwnSchema = `relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())`

// migratePostgres brings a database up to this version's schema, wholly or not at all.
func migratePostgres(ctx context.Context, db *sql.DB) error {
	return changeSchema(ctx, db, func(tx *sql.Tx, current int64) error {
		missing, err := stepsAfter(current)
		if err != nil {
			return err
		}
		if err := runSteps(ctx, tx, missing); err != nil {
			return err
		}
		return postgresSchema.recordVersions(ctx, tx, current, missing)
	})
}

// checkPostgresMigrated refuses a database that lacks this version's schema, and changes nothing.
func checkPostgresMigrated(ctx context.Context, db *sql.DB) error {
	current, err := schemaVersion(session{ctx, driverRunner{db, forPostgres}})
	if err != nil {
		return err
	} else if current <= 0 {
		return errNoStore
	}
	missing, err := stepsAfter(current)
	if len(missing) > 0 {
		return errOlderStore
	}
	return err
}

func stepsAfter(version int64) ([]migrationStep, error) {
	steps, err := postgresSchema.steps()
	if err != nil {
		return nil, err
	}
	if known := steps[len(steps)-1].version; version > known {
		return nil, newerStoreError(version, known)
	}
	return slices.DeleteFunc(steps, func(step migrationStep) bool { return step.version <= version }), nil
}

// changeSchema runs a change in one transaction. Nodes that start together take
// turns, so all but the first find nothing to do.
func changeSchema(ctx context.Context, db *sql.DB, change func(tx *sql.Tx, current int64) error) error {
	err := inTransaction(ctx, db, func(tx *sql.Tx) error {
		db := session{ctx, driverRunner{tx, forPostgres}}
		// The version must be read as it is once the lock is held.
		for _, statement := range []string{`SET TRANSACTION ISOLATION LEVEL READ COMMITTED`, longWorkSettings} {
			if err := db.exec(statement); err != nil {
				return err
			}
		}
		if err := db.exec(`SELECT pg_advisory_xact_lock(?, 0)`, lockSchema); err != nil {
			return err
		}
		current, err := schemaVersion(db)
		if err == nil && current <= 0 {
			err = checkNamesAreFree(db, current)
		}
		if err != nil {
			return err
		}
		return change(tx, current)
	})
	const duplicateTable, duplicateObject, duplicateFunction, noSchema = "42P07", "42710", "42723", "3F000"
	if refusal, refused := errors.AsType[*pgconn.PgError](err); refused {
		switch refusal.Code {
		case duplicateTable, duplicateObject, duplicateFunction:
			return namesTakenError(refusal.Message)
		case noSchema:
			return errors.New("no schema of the search_path exists and can be used; create it first")
		}
	}
	return err
}

// schemaVersion returns noVersion also where the table of migrations is another program's.
func schemaVersion(db session) (version int64, err error) {
	marks, err := column[string](db.get(`SELECT relname::text FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
		WHERE ` + inOwnSchema + ` AND (relname, attname) IN (('migrations', 'version_id'), ('store', 'next_slot'))`))
	if err != nil || !slices.Contains(marks, "migrations") {
		return noVersion, err
	}
	err = db.get(`SELECT coalesce(max(version_id), -1) FROM migrations`).scan(&version)
	// A start of format 1 that failed has left its version 0, and no store.
	if version > 0 && !slices.Contains(marks, "store") {
		version = noVersion
	}
	return version, err
}

func checkNamesAreFree(db session, current int64) error {
	names := []string{"nodes"}
	if current == noVersion {
		names = append(names, "migrations")
	}
	for _, table := range backupTables() {
		names = append(names, table.name)
	}
	taken, err := column[string](db.get(`SELECT relname::text FROM pg_class WHERE `+inOwnSchema+` AND relname = ANY(string_to_array(?, ' ')) ORDER BY 1`,
		strings.Join(names, " ")))
	if len(taken) > 0 {
		return namesTakenError(strings.Join(taken, ", "))
	}
	return err
}

func namesTakenError(which string) error {
	return fmt.Errorf("the database has tables of another program, with names that Sluice needs (%s). Nothing was changed. "+
		"Give Sluice a database of its own, or else a schema: CREATE SCHEMA sluice, and add search_path=sluice to the URL", which)
}
