package storage

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"math"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

const selectUsers = `SELECT id, stamp, sealed FROM users `

// maxSharedLookups is how many calls can share one query.
const maxSharedLookups = 64

// userLookup is one call's part in such a query. Each call opens its own row, so a damaged one fails no other.
type userLookup struct {
	sealedUser
	found bool
}

// User reads one user, which may be gone. It returns nil if there is none.
func (s *Store) User(ctx context.Context, id ident.ID) (*record.Record, error) {
	s.cores.NoteCall()
	if s.userLookups == nil {
		return s.user(s.db.reader(ctx), id)
	}
	lookup := &userLookup{sealedUser: sealedUser{id: id}}
	if err := s.userLookups.Do(ctx, lookup); err != nil || !lookup.found {
		return nil, err
	}
	return s.opener().user(lookup.sealedUser)
}

func (s *Store) lookUpUsers(ctx context.Context, lookups []*userLookup) error {
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	ids := make(list, len(lookups))
	for i, lookup := range lookups {
		ids[i] = lookup.id[:]
	}
	rows, _, err := readSealedUsers(s.db.reader(ctx).get(selectUsers+`WHERE id IN ?`, ids), math.MaxInt)
	for _, row := range rows {
		for _, lookup := range lookups {
			if lookup.id == row.id {
				*lookup = userLookup{row, true}
			}
		}
	}
	return err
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

// sealedUser is a user's row as it is stored.
type sealedUser struct {
	id     ident.ID
	stamp  int64
	sealed []byte
}

// readUsers opens a query's rows, and reports whether it stopped for their size.
func (s *Store) readUsers(query selection) (users []*record.Record, cut bool, err error) {
	rows, cut, err := readSealedUsers(query, maxBatchBytes)
	if err == nil {
		users, err = s.openUsers(rows)
	}
	return users, cut, err
}

// readSealedUsers opens nothing, and so lets go of the connection soon.
func readSealedUsers(query selection, mostBytes int) (rows []sealedUser, cut bool, err error) {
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
		rows = append(rows, sealedUser{ident.ID(id), stamp, bytes.Clone(sealed)})
		if size += len(sealed); size > mostBytes {
			cut = true
			return errEnough
		}
		return nil
	})
	return rows, cut, err
}

func (s *Store) openUsers(rows []sealedUser) (users []*record.Record, err error) {
	users = make([]*record.Record, len(rows))
	opener := s.opener()
	for i, row := range rows {
		if users[i], err = opener.user(row); err != nil {
			return nil, err
		}
	}
	return users, nil
}
