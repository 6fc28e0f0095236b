package storage

import (
	"context"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// assumedLifetime stands in where no node has called RecordLifetimes.
const assumedLifetime = time.Hour

// RecordLifetimes notes how long a node's sign-in tokens and free cursors live,
// so that any process can tell when a replaced key is no longer needed.
func (s *Store) RecordLifetimes(ctx context.Context, token, freeCursor time.Duration) error {
	// A data key must also outlast a request that has sealed with it, and is yet to commit.
	lifetimes := map[keyring.Role]time.Duration{keyring.Signing: token, keyring.Data: max(freeCursor, requestGrace)}
	return s.db.writeAlone(ctx, func(tx session) error {
		keys, err := readKeys(tx)
		if err != nil {
			return err
		}
		now, err := s.db.now(tx)
		if err != nil {
			return err
		}
		for role, lifetime := range lifetimes {
			key := keys.current(role)
			// What was made under the earlier setting keeps its life.
			neededUntil := max(key.neededUntil, now+record.Instant(key.lifetimeMicros))
			if err := tx.exec(`UPDATE keys SET lifetime = ?, needed_until = ? WHERE id = ?`, lifetime.Microseconds(), neededUntil, key.ID); err != nil {
				return err
			}
		}
		return nil
	})
}

// RetireKey deletes a replaced key that nothing needs. Force deletes a replaced
// signing key at once, which ends the sign-in tokens that it signed.
func (s *Store) RetireKey(ctx context.Context, id uint32, force bool) error {
	keys, err := readKeys(s.db.reader(ctx))
	if err != nil {
		return err
	}
	key, found := keys.newest(func(key storedKey) bool { return key.ID == id })
	if !found {
		return fault.NotFound.New("there is no key %d", id)
	}
	audit.From(ctx).Open(actionRetire, key.audited())
	if err := checkRetirable(key, keys.state(key), force); err != nil {
		return err
	}
	if !force {
		if err := s.checkUnneeded(ctx, key); err != nil {
			return err
		}
	}
	// The long check holds no lock: a key that nothing needs never comes to be needed again.
	return s.changeKeys(ctx, func(tx session, _ storedKeys, _ record.Instant) error {
		return tx.exec(`DELETE FROM keys WHERE id = ?`, id)
	})
}

func checkRetirable(key storedKey, state KeyState, force bool) error {
	switch {
	case key.Role == keyring.Index:
		return fault.Conflict.New("key %d is the index key, which does not rotate", key.ID)
	case state != keyReplaced:
		return fault.Conflict.New("key %d is the newest %s key; run `sluice keys rotate-%[2]s` first", key.ID, key.Role)
	case force && key.Role == keyring.Data:
		return fault.Invalid.New("only a signing key can be retired by force: what a data key has sealed would be lost")
	}
	return nil
}

func (s *Store) checkUnneeded(ctx context.Context, key storedKey) error {
	// The time is read first, so that no write under the key can land behind the count.
	now, err := s.db.now(s.db.reader(ctx))
	if err != nil {
		return err
	}
	live := "sign-in tokens (--force ends them now)"
	if key.Role == keyring.Data {
		live = "free cursors"
		if rows, err := s.countSealedNow(ctx, sealedBy(key.ID)); err != nil {
			return err
		} else if rows > 0 {
			return fault.Conflict.New("key %d still seals %d rows; run `sluice keys reseal` first", key.ID, rows)
		}
	}
	if now < key.neededUntil {
		return fault.Conflict.New("key %d is needed until %s, by %s", key.ID, key.freeAt().Format(time.RFC3339), live)
	}
	return nil
}
