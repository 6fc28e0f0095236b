package storage

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// The actions that the audit log has for keys and backups.
const (
	actionRotate  audit.Action = "rotate"
	actionReseal  audit.Action = "reseal"
	actionRetire  audit.Action = "retire"
	actionBackup  audit.Action = "backup"
	actionRestore audit.Action = "restore"
)

// KeyState is where a key is in its life.
type KeyState string

// The states of a key, in their order.
const (
	// keyPending is known to nodes, and not yet used.
	keyPending KeyState = "pending"
	keyCurrent KeyState = "current"
	// keyReplaced still opens and verifies, until it is retired.
	keyReplaced KeyState = "replaced"
)

// Key describes one of the keys that the master key wraps.
type Key struct {
	ID      uint32       `json:"id"`
	Role    keyring.Role `json:"role"`
	State   KeyState     `json:"state"`
	Created time.Time    `json:"created"`
	// SealedRows is how many rows a data key has sealed.
	SealedRows int64 `json:"sealed_rows"`
	// NeededUntil is when the last sign-in token or free cursor made with a replaced key ends.
	NeededUntil *time.Time `json:"needed_until"`
}

// storedKey is a row of the table of keys.
type storedKey struct {
	keyring.Wrapped
	neededUntil, rewrapped record.Instant
	lifetimeMicros         int64
	// revision is the store's, as the row was read.
	revision int64
}

// storedKeys is all the rows, oldest first.
type storedKeys []storedKey

func readKeys(db session) (storedKeys, error) {
	keys, err := collect(db.get(`SELECT id, role, pending, sealed, created, needed_until, rewrapped, lifetime,
		coalesce((SELECT revision FROM store), 0) FROM keys ORDER BY id`),
		func(rows scanner) (key storedKey, err error) {
			err = rows.Scan(&key.ID, &key.Role, &key.Pending, &key.Sealed, &key.Created, &key.neededUntil, &key.rewrapped, &key.lifetimeMicros, &key.revision)
			return key, err
		})
	if err != nil {
		return nil, fmt.Errorf("read the keys: %w", err)
	}
	return keys, nil
}

// loadKeysAt returns ErrStale if the store is at another revision. No key may be
// in use before the lineage holds it, or a write would not notice its loss.
func (s *Store) loadKeysAt(db session, revision int64) error {
	return s.keys.Load(s.master, func() ([]keyring.Wrapped, error) {
		keys, err := readKeys(db)
		if len(keys) > 0 && keys[0].revision != revision {
			return nil, ErrStale
		}
		return keys.wrapped(), err
	})
}

// loadKeysIn loads the keys within a write, whose database is known to have the lineage.
func (s *Store) loadKeysIn(tx session) error {
	return s.keys.Load(s.master, func() ([]keyring.Wrapped, error) {
		keys, err := readKeys(tx)
		if len(keys) > 0 {
			boundLineage(tx.ctx, s.Lineage()).extend(keys[0].revision)
		}
		return keys.wrapped(), err
	})
}

func (keys storedKeys) wrapped() (wrapped []keyring.Wrapped) {
	for _, key := range keys {
		wrapped = append(wrapped, key.Wrapped)
	}
	return wrapped
}

// newest returns the last key that passes a test.
func (keys storedKeys) newest(passes func(storedKey) bool) (key storedKey, found bool) {
	for _, key := range slices.Backward(keys) {
		if passes(key) {
			return key, true
		}
	}
	return storedKey{}, false
}

// current returns the key in use for a role. A store that opens has one.
func (keys storedKeys) current(role keyring.Role) storedKey {
	key, _ := keys.newest(func(key storedKey) bool { return key.Role == role && !key.Pending })
	return key
}

func (keys storedKeys) state(key storedKey) KeyState {
	switch {
	case key.Pending:
		return keyPending
	case key.ID == keys.current(key.Role).ID:
		return keyCurrent
	default:
		return keyReplaced
	}
}

// freeAt is neededUntil rounded up, since people are shown whole seconds.
func (key storedKey) freeAt() time.Time {
	return key.neededUntil.Time().Add(time.Second).Truncate(time.Second)
}

// audited names a key in the audit log: its role is the resource, and its id the version.
func (key storedKey) audited() audit.Resource {
	return audit.Resource{Kind: "key", Name: string(key.Role) + " key", Version: int(key.ID)}
}

// ListKeys describes the keys, oldest first. It reads every sealed row, to count them.
func (s *Store) ListKeys(ctx context.Context) (list []Key, err error) {
	err = s.inSnapshot(ctx, func(db session) error {
		keys, err := readKeys(db)
		if err != nil {
			return err
		}
		for _, key := range keys {
			listed := Key{ID: key.ID, Role: key.Role, State: keys.state(key), Created: record.Instant(key.Created).Time()}
			if listed.State == keyReplaced {
				listed.NeededUntil = new(key.freeAt())
			}
			if key.Role == keyring.Data {
				if listed.SealedRows, err = countSealed(db, sealedBy(key.ID)); err != nil {
					return err
				}
			}
			list = append(list, listed)
		}
		return nil
	})
	return list, err
}

// changeKeys commits a change to the keys, with the trail's entries, and has
// every node load them again.
func (s *Store) changeKeys(ctx context.Context, change func(tx session, keys storedKeys, now record.Instant) error) error {
	if err := s.writeAudited(ctx, func(tx session) error {
		if err := advanceRevision(tx); err != nil {
			return err
		}
		keys, err := readKeys(tx)
		if err != nil {
			return err
		}
		now, err := s.db.now(tx)
		if err != nil {
			return err
		}
		return change(tx, keys, now)
	}); err != nil {
		return err
	}
	_, err := s.Refresh(context.WithoutCancel(ctx))
	return err
}
