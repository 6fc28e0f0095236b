package storage

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

const selectUsers = `SELECT id, stamp, sealed FROM users `

// maxSharedLookups is how many calls can share one query.
const maxSharedLookups = 64

// userLookup is one call's part in such a query. Each call opens its own row, so a damaged one fails no other.
type userLookup struct {
	id     ident.ID
	stamp  int64
	sealed []byte // nil if there is no such user
}

// User reads one user, which may be gone. It returns nil if there is none.
func (s *Store) User(ctx context.Context, id ident.ID) (*record.Record, error) {
	if s.userLookups == nil {
		return s.user(s.db.reader(ctx), id)
	}
	found := &userLookup{id: id}
	if err := s.userLookups.Do(ctx, found); err != nil || found.sealed == nil {
		return nil, err
	}
	return s.openUser(id, found.stamp, found.sealed)
}

func (s *Store) lookUpUsers(ctx context.Context, lookups []*userLookup) error {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	ids := make(list, len(lookups))
	for i, lookup := range lookups {
		ids[i] = lookup.id[:]
	}
	var (
		id     sql.RawBytes
		stamp  int64
		sealed []byte
	)
	return s.db.reader(ctx).get(selectUsers+`WHERE id IN ?`, ids).each(func(row scanner) error {
		err := row.Scan(&id, &stamp, &sealed)
		for _, lookup := range lookups {
			if bytes.Equal(lookup.id[:], id) {
				lookup.stamp, lookup.sealed = stamp, sealed
			}
		}
		return err
	})
}

func (s *Store) user(db session, id ident.ID) (*record.Record, error) {
	users, _, err := s.readUsers(db.get(selectUsers+`WHERE id = ?`, id[:]))
	if len(users) == 0 {
		return nil, err
	}
	return users[0], err
}

// usersByID reads those of some users that exist, in the order of their ids, and
// reports whether it stopped for their size. It is not for transactions.
func (s *Store) usersByID(db session, ids []ident.ID, descending bool) (users []*record.Record, cut bool, err error) {
	switch {
	case len(ids) == 1:
		user, err := s.User(db.ctx, ids[0])
		if user == nil {
			return nil, false, err
		}
		return []*record.Record{user}, false, nil
	case descending:
		return s.readUsers(db.get(selectUsers+`WHERE id IN ? ORDER BY id DESC`, listOf(ids)))
	default:
		return s.readUsers(db.get(selectUsers+`WHERE id IN ? ORDER BY id`, listOf(ids)))
	}
}

// readUsers opens a query's rows, and reports whether it stopped for their size.
func (s *Store) readUsers(query selection) (users []*record.Record, cut bool, err error) {
	var (
		id, sealed sql.RawBytes
		stamp      int64
		size       int
	)
	into := []any{&id, &stamp, &sealed}
	err = query.each(func(row scanner) error {
		if err := row.Scan(into...); err != nil {
			return err
		}
		if len(id) != len(ident.Nil) {
			return fmt.Errorf("user %x: the id is damaged", id)
		}
		user, err := s.openUser(ident.ID(id), stamp, sealed)
		if err != nil {
			return err
		}
		users = append(users, user)
		if size += len(sealed); size > maxBatchBytes {
			cut = true
			return errEnough
		}
		return nil
	})
	return users, cut, err
}

func (s *Store) openUser(id ident.ID, stamp int64, sealed []byte) (user *record.Record, err error) {
	plain, err := s.keys.Open(sealed, userPlace(id))
	if err == nil {
		user, err = record.Decode(plain)
	}
	if err != nil {
		return nil, fmt.Errorf("user %s: %w", id, err)
	}
	user.ID, user.Stamp = id, stamp
	return user, nil
}

func userPlace(id ident.ID) []byte { return append(append(make([]byte, 0, 20), "user"...), id[:]...) }
