package storage

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"

	"github.com/sluice-vault/sluice/internal/data/record"
)

const (
	// A scan of up to shortScanRows is a call like any other. The rest of a longer one is spread over the cores.
	shortScanRows = 4 * maxBatchRows
	// More workers would only wait for the one query that runs at a time.
	maxScanWorkers = 8
)

// scan visits everyone from where a search starts, but for those whom it sifts out.
func (s *Store) scan(ctx context.Context, db session, search Search, yield func(*record.Record, error) bool) {
	long, read := &longScan{store: s, db: db, sift: search.Sift}, 0
	defer long.end()
	readAll(ctx, db, func(db session, span span) ([]*record.Record, []byte, error) {
		if read += span.rows; read <= shortScanRows {
			return s.scanUsers(db, span)
		}
		return long.next(span)
	}, search)(yield)
}

// longScan reads batches one after another, opens them side by side, and gives them in their order.
type longScan struct {
	store *Store
	db    session
	sift  func([]*record.Record) []*record.Record

	workers sync.WaitGroup
	stop    context.CancelFunc
	stopped context.Context
	// room has a place for each batch that is read and not yet taken, so that sending to batches never waits.
	room    chan struct{}
	batches chan *scannedBatch

	// reading is held for a query, and guards span.
	reading sync.Mutex
	span    span
}

type scannedBatch struct {
	rows   []sealedUser
	users  []*record.Record
	rest   []byte
	err    error
	opened chan struct{}
}

// next takes its span from the first call, and goes on from there.
func (l *longScan) next(span span) ([]*record.Record, []byte, error) {
	if l.stop == nil {
		l.start(span)
	}
	select {
	case batch := <-l.batches:
		<-batch.opened
		<-l.room
		return batch.users, batch.rest, batch.err
	case <-l.stopped.Done():
		return nil, nil, l.stopped.Err()
	}
}

func (l *longScan) start(span span) {
	workers := min(l.store.cores.Count(), maxScanWorkers)
	l.span, l.room, l.batches = span, make(chan struct{}, 2*workers), make(chan *scannedBatch, 2*workers)
	// The queries keep the caller's context, since to cancel one costs its connection.
	l.stopped, l.stop = context.WithCancel(l.db.ctx)
	for range workers {
		l.workers.Go(l.work)
	}
}

func (l *longScan) end() {
	if l.stop != nil {
		l.stop()
		l.workers.Wait()
	}
}

func (l *longScan) work() {
	for more := true; more; {
		select {
		case l.room <- struct{}{}:
		case <-l.stopped.Done():
			return
		}
		more = false
		_ = l.store.cores.Run(l.stopped, func() { // It fails only once the scan has stopped.
			if batch := l.read(); batch != nil {
				l.open(batch)
				more = true
			}
		})
	}
}

// read returns nil at the end.
func (l *longScan) read() *scannedBatch {
	l.reading.Lock()
	defer l.reading.Unlock()
	if l.span.past == nil {
		return nil
	}
	var cut bool
	batch := &scannedBatch{opened: make(chan struct{})}
	// All the batches that wait are no larger than one of a plain search.
	batch.rows, cut, batch.err = readSealedUsers(l.span.ofEveryone(l.db), maxBatchBytes/cap(l.room))
	if batch.err == nil && (cut || len(batch.rows) == l.span.rows) {
		last := batch.rows[len(batch.rows)-1].id
		batch.rest = last[:]
	}
	if l.span.past = batch.rest; cut { // PostgreSQL would send the rows that are left over all the same.
		l.span.rows = len(batch.rows)
	} else {
		l.span.rows = min(2*l.span.rows, maxBatchRows)
	}
	l.batches <- batch
	return batch
}

func (l *longScan) open(batch *scannedBatch) {
	defer close(batch.opened)
	defer func() { // No request's handler is there to recover it.
		if cause := recover(); cause != nil {
			batch.err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	if batch.err == nil {
		batch.users, batch.err = l.store.openUsers(batch.rows)
	}
	if batch.rows = nil; batch.err == nil && l.sift != nil {
		batch.users = l.sift(batch.users)
	}
}
