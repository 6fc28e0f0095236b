package storage

import (
	"context"
	"database/sql"
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fair"
	"github.com/sluice-vault/sluice/internal/fair/trips"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// ErrStale means that what a change was computed from has changed since.
var ErrStale = errors.New("changed by another request")

const noRevision = -1

// database is what differs between the kinds of database.
type database interface {
	// reader runs queries outside any transaction.
	reader(ctx context.Context) session
	// write runs work in a transaction, and returns once that is durable. Other
	// writes may commit between its statements, and work may be run again.
	write(ctx context.Context, work func(tx session) error) error
	// writeFirst is write, ahead of the writes that are waiting.
	writeFirst(ctx context.Context, work func(tx session) error) error
	// writeGroup is write, for several small writes as one. It fails rather than wait long for another write's lock.
	writeGroup(ctx context.Context, work func(tx session) error) error
	// writeAlone is write, while no other write on any node is under way.
	writeAlone(ctx context.Context, work func(tx session) error) error
	// snapshot runs work on the database as it stood at one moment, for however long it takes.
	snapshot(ctx context.Context, work func(db session) error) error
	// lock takes locks, in their order, until a write's transaction ends.
	lock(tx session, locks ...lock) error
	// revision reads the store's, from a database that can be written to, and keeps the lineage up.
	revision(ctx context.Context) (int64, error)
	lineage() *Lineage
	// failovers returns how many the database has been through in all, and since the audit log last grew.
	failovers(db session) (all, unlogged int64, err error)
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
	schema  schema
	id      ident.ID
	master  keyring.MasterKey
	keys    keyring.Keyring
	indexes atomic.Pointer[[]index]
	// refreshing keeps an older list of indexes from replacing a newer.
	refreshing sync.Mutex
	// refreshed is the revision at which Refresh last loaded the keys and indexes.
	refreshed int64
	claims    claims
	appends   appends
	cores     *fair.Cores
	bulkTurn  *fair.Pool
	// Calls that wait at once share a commit or a query. The look-ups are nil on SQLite, where a query is no trip.
	smallWrites           *trips.Line[*write]
	userLookups           *trips.Line[*userLookup]
	shortPeeks, longPeeks *trips.Line[*tokenLookup]
	closing               sync.Once
}

// newStore takes over a migrated database, and closes it on failure.
func newStore(ctx context.Context, db database, schema schema, master keyring.MasterKey) (*Store, error) {
	s := &Store{db: db, schema: schema, master: master, refreshed: noRevision, cores: fair.NewCores(runtime.GOMAXPROCS(0)), bulkTurn: fair.NewPool(1, 1, 0)}
	s.smallWrites = trips.NewLine(maxGroupWrites, s.commitTogether)
	if schema == postgresSchema {
		s.userLookups = trips.NewLine(maxSharedLookups, s.lookUpUsers)
		s.shortPeeks, s.longPeeks = trips.NewLine(maxSharedLookups, s.lookUpTokens), trips.NewLine(maxSharedLongPeeks, s.lookUpTokens)
	}
	err := db.writeAlone(ctx, s.initialize)
	if err == nil {
		_, err = s.Refresh(ctx)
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
	if err := s.loadKeysIn(tx); err != nil {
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
	s.refreshing.Lock()
	defer s.refreshing.Unlock()
	for {
		if revision, err = s.db.revision(ctx); err != nil {
			return 0, err
		}
		// A node of format 1 ends a backfill without a revision.
		if revision == s.refreshed && !slices.ContainsFunc(*s.indexes.Load(), index.awaitsBackfill) {
			return revision, nil
		}
		s.refreshed = noRevision
		if err = s.loadIndexes(ctx); err == nil {
			err = s.loadKeysAt(s.db.reader(ctx), revision)
		}
		if err == nil {
			s.refreshed = revision
		}
		if !errors.Is(err, ErrStale) {
			return revision, err
		}
	}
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
