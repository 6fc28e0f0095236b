package storage

import (
	"cmp"
	"context"
	"database/sql"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/storage/internal/sqliteconn"
)

const (
	// groupTime bounds how long a group keeps taking more writes.
	groupTime       = 5 * time.Millisecond
	checkpointPages = 4000
)

// groupWriter runs every write on one connection. Writes that wait together
// commit together, and share one sync of the disk. If one fails, the others are
// run again without it, which costs less than a savepoint for each.
type groupWriter struct {
	conn *sqliteconn.Conn
	// Writes in urgent go before those in queue.
	queue, urgent chan *pendingWrite
	stop, done    chan struct{}
	// cache is the pragma that last sized it.
	cache string
}

type pendingWrite struct {
	work     func(session) error
	err      error
	finished chan struct{}
}

func newGroupWriter(conn *sqliteconn.Conn) *groupWriter {
	w := &groupWriter{
		conn:  conn,
		queue: make(chan *pendingWrite), urgent: make(chan *pendingWrite), stop: make(chan struct{}), done: make(chan struct{}),
	}
	go w.run()
	return w
}

func (w *groupWriter) write(ctx context.Context, queue chan<- *pendingWrite, work func(session) error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	write := &pendingWrite{work: work, finished: make(chan struct{})}
	select {
	case queue <- write:
		// Once taken it may commit, so the caller must learn how it ended.
		<-write.finished
		return write.err
	case <-ctx.Done():
		return ctx.Err()
	case <-w.stop:
		return unavailable(sql.ErrConnDone)
	}
}

// withCache returns work that first sizes the cache.
func (w *groupWriter) withCache(pragma string, work func(session) error) func(session) error {
	return func(tx session) error {
		if w.cache != pragma {
			if err := tx.exec(pragma); err != nil {
				return err
			}
			w.cache = pragma
		}
		return work(tx)
	}
}

func (w *groupWriter) run() {
	defer close(w.done)
	for first := w.await(); first != nil; first = w.await() {
		group, err := w.commit(first)
		for _, write := range group {
			write.err = cmp.Or(err, write.err)
			close(write.finished)
		}
		w.checkpoint()
	}
}

// checkpoint moves a long log into the database. SQLite would do so inside
// a commit, whose callers can meanwhile be making their next write ready.
func (w *groupWriter) checkpoint() {
	if pages, err := w.conn.LogPages(); err == nil && pages >= checkpointPages {
		_, _ = w.conn.Exec(`PRAGMA wal_checkpoint(PASSIVE)`, nil) // The log keeps what it cannot move, and the next commit tries again.
	}
}

// await returns the next write, or nil once the writer is closed.
func (w *groupWriter) await() (next *pendingWrite) {
	select {
	case next = <-w.urgent:
		return next
	default:
	}
	select {
	case next = <-w.urgent:
	case next = <-w.queue:
	case <-w.stop:
	}
	return next
}

// commit runs first, and the writes that arrive meanwhile, in one transaction.
// An error is of the whole group.
func (w *groupWriter) commit(first *pendingWrite) (group []*pendingWrite, err error) {
	tx, start := session{context.Background(), withoutUndo{sqliteRunner{w.conn}}}, time.Now()
	group = append(group, first)
	for {
		if err := tx.exec(`BEGIN IMMEDIATE`); err != nil {
			return group, err
		}
		failed := false
		for i := 0; i < len(group) && !failed; i++ {
			if write := group[i]; write.err == nil {
				write.err = write.work(tx)
				failed = write.err != nil
			}
			if !failed && time.Since(start) < groupTime {
				group = w.admit(group)
			}
		}
		if !failed {
			if err = tx.exec(`COMMIT`); err == nil {
				return group, nil
			}
		}
		_ = tx.exec(`ROLLBACK`) // After some errors, such as a full disk, SQLite has done so already.
		if !failed {
			return group, err
		}
	}
}

// withoutUndo is a runner for a transaction that any failure rolls back whole. A plain
// INSERT of several rows would copy each page that it changes, so that it could undo itself alone.
type withoutUndo struct{ runner }

func (r withoutUndo) exec(ctx context.Context, query string, args []any) (result, error) {
	if rest, inserts := strings.CutPrefix(query, "INSERT INTO "); inserts {
		query = "INSERT OR FAIL INTO " + rest
	}
	return r.runner.exec(ctx, query, args)
}

// admit adds a write to a group, if one is waiting.
func (w *groupWriter) admit(group []*pendingWrite) []*pendingWrite {
	select {
	case next := <-w.queue:
		return append(group, next)
	default:
		return group
	}
}

func (w *groupWriter) close() error {
	close(w.stop)
	<-w.done
	return w.conn.Close()
}
