package storage

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// keySpread outlasts the time for which a node serves without checking its keys.
const keySpread = 2 * time.Second

var errKeysChanged = fault.Conflict.New("someone else changed the keys meanwhile; try again")

// RotateKey replaces the data key or the signing key, and returns the new key's
// id once every node uses it. No node uses it before all have learnt it. The
// next call completes a rotation that was interrupted.
func (s *Store) RotateKey(ctx context.Context, role keyring.Role) (id uint32, err error) {
	if role != keyring.Data && role != keyring.Signing {
		return 0, fault.Invalid.New("role: must be data or signing; the index key does not rotate")
	}
	key, err := s.addPendingKey(ctx, role)
	if err == nil {
		err = awaitSpread(ctx)
	}
	if err == nil {
		err = s.activateKey(ctx, key)
	}
	if err == nil {
		err = awaitSpread(ctx)
	}
	return key.ID, err
}

func awaitSpread(ctx context.Context) error {
	select {
	case <-time.After(keySpread):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// addPendingKey returns the role's pending key, which it makes if there is none.
func (s *Store) addPendingKey(ctx context.Context, role keyring.Role) (storedKey, error) {
	keys, err := readKeys(s.db.reader(ctx))
	if err != nil {
		return storedKey{}, err
	}
	if key, found := keys.newest(func(key storedKey) bool { return key.Role == role && key.Pending }); found {
		return key, nil
	}
	failovers, _, err := s.db.failovers(s.db.reader(ctx))
	if err != nil {
		return storedKey{}, err
	}
	// No id is given out twice: the last key is never retired, and those that a failover may have lost are skipped.
	last := keys[len(keys)-1].ID
	if failovers > 0 {
		last = max(last, uint32(sinceEpoch()/time.Second)) // A rotation takes seconds.
	}
	key := storedKey{Wrapped: s.master.Generate(last+1, role)}
	audit.From(ctx).Open(audit.Create, key.audited())
	return key, s.changeKeys(ctx, func(tx session, keys storedKeys, now record.Instant) error {
		if keys[len(keys)-1].ID >= key.ID {
			return errKeysChanged
		}
		if err := s.checkAllHoldMaster(tx, keys); err != nil {
			return err
		}
		return tx.exec(`INSERT INTO keys (id, role, created, sealed, pending) VALUES (?, ?, ?, ?, ?)`, key.ID, role, now, key.Sealed, true)
	})
}

// checkAllHoldMaster refuses a new key that some node could not unwrap.
func (s *Store) checkAllHoldMaster(tx session, keys storedKeys) error {
	const advice = "the master key has changed, so no key can rotate until these nodes restart with the new one: %s"
	index := keys.current(keyring.Index)
	if !s.master.Wraps(index.Wrapped) {
		return fault.Conflict.New(advice, "this node")
	}
	nodes, err := s.liveNodes(tx)
	var behind []string
	for _, node := range nodes {
		if record.At(node.Started) < index.rewrapped {
			behind = append(behind, node.Name)
		}
	}
	if behind != nil {
		return fault.Conflict.New(advice, strings.Join(behind, ", "))
	}
	return err
}

func (s *Store) activateKey(ctx context.Context, key storedKey) error {
	audit.From(ctx).Open(actionRotate, key.audited())
	return s.changeKeys(ctx, func(tx session, keys storedKeys, now record.Instant) error {
		old := keys.current(key.Role)
		if old.ID >= key.ID {
			return nil // A rotation that ran beside this one got there first.
		}
		// Nodes go on using the old key for a moment, and their clocks differ a little.
		lastUse := now + record.Instant(2*keySpread.Microseconds())
		neededUntil := max(old.neededUntil, lastUse+record.Instant(cmp.Or(old.lifetimeMicros, assumedLifetime.Microseconds())))
		if err := tx.exec(`UPDATE keys SET needed_until = ? WHERE id = ?`, neededUntil, old.ID); err != nil {
			return err
		}
		return tx.exec(`UPDATE keys SET pending = ?, lifetime = ? WHERE id = ?`, false, old.lifetimeMicros, key.ID)
	})
}

// ChangeMasterKey wraps every key by the next master key, all or none. Nodes
// that are running carry on with the keys that they hold.
func (s *Store) ChangeMasterKey(ctx context.Context, next keyring.MasterKey) error {
	if next == s.master {
		return fault.Invalid.New("the new master key is the one in use")
	}
	audit.From(ctx).Open(actionRotate, audit.Resource{Kind: "key", Name: "master key"})
	return s.changeKeys(ctx, func(tx session, keys storedKeys, now record.Instant) error {
		for _, key := range keys {
			if key.Pending { // A node that has yet to load it never could.
				return fault.Conflict.New("a rotation of the %s key is not complete; finish it with `sluice keys rotate-%[1]s`", key.Role)
			}
			rewrapped, err := s.master.Rewrap(key.Wrapped, next)
			if err != nil {
				return err
			}
			if err := tx.exec(`UPDATE keys SET sealed = ?, rewrapped = ? WHERE id = ?`, rewrapped.Sealed, now, key.ID); err != nil {
				return err
			}
		}
		return nil
	})
}
