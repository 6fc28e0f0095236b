package storage

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

const selectUsers = `SELECT id, stamp, sealed FROM users `

// User reads one user, which may be gone. It returns nil if there is none.
func (s *Store) User(ctx context.Context, id ident.ID) (*record.Record, error) {
	return s.user(s.db.reader(ctx), id)
}

func (s *Store) user(db session, id ident.ID) (*record.Record, error) {
	users, _, err := s.readUsers(db.get(selectUsers+`WHERE id = ?`, id[:]))
	if len(users) == 0 {
		return nil, err
	}
	return users[0], err
}

// usersByID reads those of some users that exist, in the order of their ids, and
// reports whether it stopped for their size.
func (s *Store) usersByID(db session, ids []ident.ID, descending bool) (users []*record.Record, cut bool, err error) {
	switch {
	case len(ids) == 1:
		return s.readUsers(db.get(selectUsers+`WHERE id = ?`, ids[0][:]))
	case descending:
		return s.readUsers(db.get(selectUsers+`WHERE id IN ? ORDER BY id DESC`, listOf(ids)))
	default:
		return s.readUsers(db.get(selectUsers+`WHERE id IN ? ORDER BY id`, listOf(ids)))
	}
}

// readUsers opens a query's rows, and reports whether it stopped for their size.
func (s *Store) readUsers(query selection) (users []*record.Record, cut bool, err error) {
	var (
		id     ident.ID
		stamp  int64
		sealed sql.RawBytes
		size   int
	)
	err = query.each(func(rows scanner) error {
		if err := rows.Scan(&id, &stamp, &sealed); err != nil {
			return err
		}
		user, err := s.openUser(id, sealed)
		if err != nil {
			return fmt.Errorf("user %s: %w", id, err)
		}
		user.ID, user.Stamp = id, stamp
		users = append(users, user)
		if size += len(sealed); size > maxBatchBytes {
			cut = true
			return errEnough
		}
		return nil
	})
	return users, cut, err
}

func (s *Store) openUser(id ident.ID, sealed []byte) (*record.Record, error) {
	plain, err := s.keys.Open(sealed, userPlace(id))
	if err != nil {
		return nil, err
	}
	return record.Decode(plain)
}

func userPlace(id ident.ID) []byte { return append(append(make([]byte, 0, 20), "user"...), id[:]...) }
