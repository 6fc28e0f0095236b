package storage

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// Lockout is the latest that is stored of one subject's lockouts.
type Lockout struct {
	SubjectKey string
	// Stamp is set by the store, and grows in the order in which changes commit.
	Stamp int64
	Ends  record.Instant
	// Body is empty if the lockout has been lifted.
	Body []byte
}

func lockoutPlace(digest []byte) []byte { return append([]byte("lockout"), digest...) }

// Lockouts returns those with a stamp or a later one, in order.
func (s *Store) Lockouts(ctx context.Context, stamp int64) ([]Lockout, error) {
	var digest, sealed sql.RawBytes
	return collect(s.db.reader(ctx).get(`SELECT subject, stamp, sealed FROM lockouts WHERE stamp >= ? ORDER BY stamp`, stamp),
		func(rows scanner) (lockout Lockout, err error) {
			if err := rows.Scan(&digest, &lockout.Stamp, &sealed); err != nil {
				return lockout, err
			}
			plain, err := s.keys.Open(sealed, lockoutPlace(digest))
			if err != nil {
				return lockout, fmt.Errorf("lockout %x: %w", digest, err)
			}
			r := binenc.NewReader(plain)
			lockout.SubjectKey, lockout.Ends, lockout.Body = r.Text(), record.Instant(r.Int()), []byte(r.Text())
			return lockout, r.Err()
		})
}

// SaveLockout imposes a lockout or lifts one, and reports whether it did.
// It does neither to a subject for whom that is done already.
func (s *Store) SaveLockout(ctx context.Context, lockout Lockout) (saved bool, err error) {
	digest, lifted := s.keys.Digest(binenc.Writer("lockout").Text(lockout.SubjectKey)), len(lockout.Body) == 0
	sealed := s.keys.Seal(binenc.Writer(nil).Text(lockout.SubjectKey).Int(int64(lockout.Ends)).Text(string(lockout.Body)), lockoutPlace(digest))
	err = s.writeAudited(ctx, func(tx session) error {
		if err := s.db.lock(tx, lock{topic: lockLockouts}); err != nil {
			return err
		}
		var newest int64
		if err := tx.get(`SELECT coalesce(max(stamp), 0) FROM lockouts`).scan(&newest); err != nil {
			return err
		}
		if err := tx.exec(`DELETE FROM lockouts WHERE ends <= ?`, record.Now()); err != nil {
			return err
		}
		changed, err := tx.change(`INSERT INTO lockouts (subject, stamp, ends, lifted, sealed) VALUES (?, ?, ?, ?, ?) ON CONFLICT (subject) DO UPDATE
			SET stamp = excluded.stamp, ends = excluded.ends, lifted = excluded.lifted, sealed = excluded.sealed WHERE lockouts.lifted != excluded.lifted`,
			digest, RevisionAfter(newest), cmp.Or(int64(lockout.Ends), math.MaxInt64), lifted, sealed)
		if err == nil && !changed {
			return sql.ErrNoRows // so that no entry tells of it twice
		}
		return err
	})
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}
