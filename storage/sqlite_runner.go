package storage

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"math/bits"
	"slices"
	"strings"
	"sync"

	"github.com/sluice-vault/sluice/storage/internal/sqliteconn"
)

// forSQLite gives each value of a list a parameter. It pads the list to a power
// of two with NULL, so that few statements are ever prepared.
func forSQLite(query string, args []any) (string, []any, error) {
	at := slices.IndexFunc(args, func(arg any) bool { _, is := arg.(list); return is })
	if at < 0 {
		return query, args, nil
	}
	values := args[at].(list)
	padded := 1 << bits.Len(uint(len(values)-1))
	spelled := append(make([]any, 0, len(args)+padded), args[:at]...)
	for i := range values {
		spelled = append(spelled, &values[i])
	}
	query = strings.Replace(query, "IN ?", "IN "+placeholders(padded), 1)
	query = strings.Replace(query, "VALUES ?", "VALUES (?)"+strings.Repeat(", (?)", padded-1), 1)
	return query, append(spelled[:at+padded], args[at+1:]...), nil
}

// sqliteRunner runs statements on one connection. It heeds no context, since none of them runs for long.
type sqliteRunner struct{ conn *sqliteconn.Conn }

func (r sqliteRunner) exec(_ context.Context, query string, args []any) (result, error) {
	query, args, _ = forSQLite(query, args)
	rows, err := r.conn.Exec(query, args)
	return driver.RowsAffected(rows), err
}

func (r sqliteRunner) query(_ context.Context, query string, args []any, visit func(scanner) bool) error {
	query, args, _ = forSQLite(query, args)
	return r.conn.Query(query, args, func(row *sqliteconn.Row) bool { return visit(row) })
}

// sqliteReaders is a runner whose queries wait in order for one of a few connections.
type sqliteReaders struct {
	path  string
	turns chan struct{}

	mu sync.Mutex
	// idle is a stack, so that a light load opens one connection and keeps its cache warm.
	idle   []*sqliteconn.Conn
	closed bool
}

func (p *sqliteReaders) exec(ctx context.Context, query string, args []any) (done result, err error) {
	err = p.use(func(conn sqliteRunner) (err error) {
		done, err = conn.exec(ctx, query, args)
		return err
	})
	return done, err
}

func (p *sqliteReaders) query(ctx context.Context, query string, args []any, visit func(scanner) bool) error {
	return p.use(func(conn sqliteRunner) error { return conn.query(ctx, query, args, visit) })
}

func (p *sqliteReaders) use(work func(sqliteRunner) error) error {
	p.turns <- struct{}{}
	defer func() { <-p.turns }()
	conn, err := p.take()
	if err != nil {
		return err
	}
	defer p.giveBack(conn)
	return work(sqliteRunner{conn})
}

func (p *sqliteReaders) take() (conn *sqliteconn.Conn, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch last := len(p.idle) - 1; {
	case p.closed:
		return nil, sql.ErrConnDone
	case last < 0:
		return sqliteconn.Open(p.path, sqlitePragmas)
	default:
		conn, p.idle = p.idle[last], p.idle[:last]
		return conn, nil
	}
}

func (p *sqliteReaders) giveBack(conn *sqliteconn.Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, conn)
}

// close waits for the queries under way.
func (p *sqliteReaders) close() (err error) {
	for range cap(p.turns) {
		p.turns <- struct{}{}
		defer func() { <-p.turns }()
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.idle {
		err = errors.Join(err, conn.Close())
	}
	p.idle, p.closed = nil, true
	return err
}
