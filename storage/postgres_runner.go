package storage

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/jmoiron/sqlx"
)

// planSettings make a query's cost independent of the tables' statistics. Each query is
// written for one index, which the planner would pass over for a table that it believes
// to be small. They last for one transaction, so a pooler's other clients never see them.
const planSettings = `set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true),
	set_config('enable_sort', 'off', true), set_config('max_parallel_workers_per_gather', '0', true),
	set_config('jit', 'off', true), set_config('plan_cache_mode', 'force_generic_plan', true)`

// planLife is how long a connection keeps its plans. On a table that is still
// empty all indexes cost the same, and the planner may take the wrong one.
const planLife = time.Second

// forgetOldPlans has the connection's next statements planned anew, if that is due.
func forgetOldPlans(conn *pgx.Conn, batch *pgx.Batch) {
	const since = "plans since"
	kept := conn.PgConn().CustomData()
	if began, _ := kept[since].(time.Time); time.Since(began) > planLife {
		kept[since] = time.Now()
		batch.Queue(`DISCARD PLANS`)
	}
}

// postgresReader runs each query in one round trip, on any of a pool's connections.
type postgresReader struct{ pool pool }

func (r postgresReader) exec(ctx context.Context, query string, args []any) (result, error) {
	return driverRunner{r.pool, forPostgres}.exec(ctx, query, args)
}

func (r postgresReader) query(ctx context.Context, query string, args []any, visit func(scanner) bool) error {
	query, args, err := forPostgres(query, args)
	if err != nil {
		return err
	}
	const attempts = 3
	for attempt, answered := 1, false; ; attempt++ {
		conn, err := r.pool.Conn(ctx)
		if err != nil {
			return err
		}
		err = withPgx(conn, func(conn *pgx.Conn) error {
			var batch pgx.Batch
			forgetOldPlans(conn, &batch)
			batch.Queue(`SELECT ` + planSettings)
			batch.Queue(query, args...).Query(func(rows pgx.Rows) error {
				answered = true
				return visitRows(visit)(rows)
			})
			return conn.SendBatch(ctx, &batch).Close()
		})
		if conn.Close(); answered || attempt == attempts || !pgconn.SafeToRetry(err) || ctx.Err() != nil {
			return err
		}
	}
}

func withPgx(conn *sql.Conn, use func(*pgx.Conn) error) error {
	return conn.Raw(func(raw any) error { return use(raw.(*stdlib.Conn).Conn()) })
}

func visitRows(visit func(scanner) bool) func(pgx.Rows) error {
	return func(rows pgx.Rows) error {
		for row, more := scanner(&postgresRow{rows: rows}), true; more && rows.Next(); {
			more = visit(row)
		}
		return nil // The batch reports what is wrong with the rows.
	}
}

// postgresRow gives a [sql.RawBytes] the driver's own memory, as pgx does only for a type of its own.
type postgresRow struct {
	rows    pgx.Rows
	targets []any
}

func (r *postgresRow) Scan(into ...any) error {
	r.targets = append(r.targets[:0], into...)
	for i, target := range into {
		if raw, is := target.(*sql.RawBytes); is {
			r.targets[i] = (*pgtype.DriverBytes)(raw)
		}
	}
	return r.rows.Scan(r.targets...)
}

// postgresQueries has each query that has been translated. They are made of constants, so there are few.
var postgresQueries sync.Map

// forPostgres numbers the parameters, and makes an array of a list. It converts
// other arguments as for SQLite, since pgx has rules of its own for named types.
func forPostgres(query string, args []any) (_ string, values []any, err error) {
	values = make([]any, len(args))
	for i, arg := range args {
		if listed, is := arg.(list); is {
			values[i] = [][]byte(listed)
		} else if values[i], err = driver.DefaultParameterConverter.ConvertValue(arg); err != nil {
			return "", nil, err
		}
	}
	translated, known := postgresQueries.Load(query)
	if !known {
		translated = sqlx.Rebind(sqlx.DOLLAR, strings.Replace(query, "IN ?", "= ANY(?)", 1))
		postgresQueries.Store(query, translated)
	}
	return translated.(string), values, nil
}
