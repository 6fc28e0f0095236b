package storage

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// silenceLimit is how long a server may take over the smallest query, before it is given up.
const silenceLimit = 3 * time.Second

// probeQuery also tells whether the server is read-only, and when it started. A role or a database
// that is made read-only stays writable in open sessions, which a pooler keeps. So it
// reads the setting that a new session would get, unless the connection has its own.
const probeQuery = `SELECT revision, store_has_revision($1), current_setting('transaction_read_only') = 'on' OR CASE WHEN (
		SELECT split_part(setting, '=', 2)::BOOLEAN FROM pg_db_role_setting, unnest(setconfig) AS setting
		WHERE setting LIKE 'default\_transaction\_read\_only=%'
		AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
		AND setrole IN (0, (SELECT oid FROM pg_roles WHERE rolname = session_user))
		ORDER BY setrole DESC, setdatabase DESC LIMIT 1
	) THEN (SELECT source NOT IN ('client', 'session') FROM pg_settings WHERE name = 'default_transaction_read_only') ELSE FALSE END,
	extract(epoch FROM pg_postmaster_start_time())::TEXT
	FROM store`

var (
	errReadOnly    = errors.New("the server no longer takes writes")
	errOtherServer = errors.New("the server has changed")
)

func (db *postgres) lineage() *Lineage { return db.current.Load() }

// revision leaves a server that is gone, silent or read-only, by all connections at once.
func (db *postgres) revision(ctx context.Context) (int64, error) {
	lineage := db.lineage()
	revision, continued, err := db.ask(ctx, lineage.newest.Load())
	if errors.Is(err, errOtherServer) {
		db.hangUp()
		revision, continued, err = db.ask(ctx, lineage.newest.Load())
	}
	if err != nil {
		refusal, answered := errors.AsType[*pgconn.PgError](err)
		if serverStays := answered && refusal.SeverityUnlocalized == "ERROR"; !serverStays && !errors.Is(ctx.Err(), context.Canceled) {
			db.hangUp()
		}
		return 0, unavailable(err)
	}
	if continued {
		lineage.extend(revision)
		return revision, nil
	}
	next := new(Lineage)
	next.extend(revision)
	lineage.lost.Store(true)
	db.current.Store(next)
	return revision, nil
}

// ask reads the revision, and whether it is an earlier one or has been made from that.
func (db *postgres) ask(ctx context.Context, earlier int64) (revision int64, continued bool, err error) {
	conn, err := db.probe.Conn(ctx)
	if err != nil {
		return 0, false, err
	}
	defer conn.Close()
	ctx, cancel := context.WithTimeout(ctx, silenceLimit)
	defer cancel()
	var (
		readOnly bool
		server   string
	)
	if err := conn.QueryRowContext(ctx, probeQuery, earlier).Scan(&revision, &continued, &readOnly, &server); err != nil {
		return 0, false, err
	}
	known := db.server
	switch db.server = server; {
	case readOnly:
		return 0, false, errReadOnly
	case known != "" && known != server:
		return 0, false, errOtherServer
	}
	return revision, continued, nil
}

func (db *postgres) hangUp() {
	db.finder.closeSockets()
	for _, p := range []pool{db.probe, db.readers, db.writers} {
		p.SetMaxIdleConns(0) // It has no other way to drop them.
		p.SetMaxIdleConns(p.size)
	}
}

func (*postgres) failovers(db session) (all, unlogged int64, err error) {
	var now, logged int64
	err = db.get(`SELECT store_timeline_now(), timeline FROM store_timeline`).scan(&now, &logged)
	if err == nil && now < logged { // An upgrade of PostgreSQL starts the count again.
		return now - 1, 0, db.exec(`UPDATE store_timeline SET timeline = ?`, now)
	}
	return now - 1, now - logged, err
}
