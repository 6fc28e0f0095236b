package storage

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fair"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// ErrStale means that what a change was computed from has changed since.
var ErrStale = errors.New("changed by another request")

// database is what differs between the kinds of database.
type database interface {
	// reader runs queries outside any transaction.
	reader(ctx context.Context) session
	// write runs work in a transaction, and returns once that is durable. Other
	// writes may commit between its statements, and work may be run again.
	write(ctx context.Context, work func(tx session) error) error
	// writeFirst is write, ahead of the writes that are waiting.
	writeFirst(ctx context.Context, work func(tx session) error) error
	// writeAlone is write, while no other write on any node is under way.
	writeAlone(ctx context.Context, work func(tx session) error) error
	// snapshot runs work on the database as it stood at one moment, for however long it takes.
	snapshot(ctx context.Context, work func(db session) error) error
	// lock takes locks, in their order, until a write's transaction ends.
	lock(tx session, locks ...lock) error
	// now reads the clock that all nodes share.
	now(db session) (record.Instant, error)
	// liveSince returns when a node must have been seen, to be live now.
	liveSince(db session) (record.Instant, error)
	// forgetDeadNodes is for a node that is about to enroll.
	forgetDeadNodes(tx session) error
	close() error
}

// Store is one open store. It is safe for concurrent use.
type Store struct {
	db      database
	id      ident.ID
	master  keyring.MasterKey
	keys    keyring.Keyring
	indexes atomic.Pointer[[]index]
	loading sync.Mutex // so that an older list of indexes never replaces a newer
	// refreshed is the revision at which Refresh last loaded the keys and indexes.
	refreshed atomic.Int64
	claims    claims
	appends   appends
	bulkTurn  *fair.Pool
	closing   sync.Once
}

// newStore takes over a migrated database, and closes it on failure.
func newStore(ctx context.Context, db database, master keyring.MasterKey) (*Store, error) {
	s := &Store{db: db, master: master, bulkTurn: fair.NewPool(1, 1, 0)}
	err := db.writeAlone(ctx, s.initialize)
	if err == nil {
		err = s.loadKeys(db.reader(ctx))
	}
	if err == nil {
		err = s.loadIndexes(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, db.close())
	}
	return s, nil
}

// initialize gives a new store its id, its keys and an empty audit log.
func (s *Store) initialize(tx session) error {
	if err := tx.get(`SELECT id FROM store`).scan(&s.id); !errors.Is(err, sql.ErrNoRows) {
		return err
	}
	s.id = ident.New()
	for i, role := range []keyring.Role{keyring.Index, keyring.Data, keyring.Signing} {
		key := s.master.Generate(uint32(i+1), role)
		if err := tx.exec(`INSERT INTO keys (id, role, created, sealed) VALUES (?, ?, ?, ?)`,
			key.ID, key.Role, record.Now(), key.Sealed); err != nil {
			return err
		}
	}
	if err := s.loadKeys(tx); err != nil {
		return err
	}
	if err := s.writeHead(tx, chainHead{start: chainPoint{id: 1}, end: chainPoint{id: 1}}); err != nil {
		return err
	}
	return tx.exec(`INSERT INTO store (id, revision, next_slot) VALUES (?, 0, ?)`, s.id, record.FirstStoredSlot)
}

// ID identifies the store, for as long as it exists.
func (s *Store) ID() ident.ID { return s.id }

// Keys returns the store's keys, which also sign tokens and seal cursors.
func (s *Store) Keys() *keyring.Keyring { return &s.keys }

// Refresh takes up the keys and indexes that other processes have changed, and
// returns the store's revision. While nothing changes it is one small query.
func (s *Store) Refresh(ctx context.Context) (revision int64, err error) {
	db := s.db.reader(ctx)
	if err := db.get(`SELECT revision FROM store`).scan(&revision); err != nil {
		return 0, err
	}
	moved := revision != s.refreshed.Load()
	if moved {
		err = s.loadKeys(db)
	}
	// A backfill ends without a revision.
	if err == nil && (moved || slices.ContainsFunc(*s.indexes.Load(), index.awaitsBackfill)) {
		err = s.loadIndexes(ctx)
	}
	if err == nil {
		s.refreshed.Store(revision)
	}
	return revision, err
}

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error {
	return s.db.reader(ctx).get(`SELECT revision FROM store`).scan(new(int64))
}

// Close waits for the writes under way, and closes the database. Only the first
// call does anything.
func (s *Store) Close() (err error) {
	s.closing.Do(func() { err = s.db.close() })
	return err
}
