package storage

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// maxAwaitingPurge is how many users with an expired consent are listed. Past it the purge is far behind, and a scan serves.
const maxAwaitingPurge = 10_000

var errConsentIndex = errors.New("a consent index does not match the users that it lists")

// consentClass is the term of a consent index: the purposes of a user's value in the column, and
// those of all the user's values. Users share few classes, so each can be judged by one of its holders.
type consentClass struct{ ofColumn, ofUser []record.Slot }

func classOf(user *record.Record, column record.Slot) (class consentClass) {
	add := func(set []record.Slot, purpose record.Slot) []record.Slot {
		if at, found := slices.BinarySearch(set, purpose); !found {
			return slices.Insert(set, at, purpose)
		}
		return set
	}
	for _, value := range user.Live {
		for _, consent := range value.Consents {
			if class.ofUser = add(class.ofUser, consent.Purpose); value.Column == column {
				class.ofColumn = add(class.ofColumn, consent.Purpose)
			}
		}
	}
	return class
}

func (c consentClass) term() string {
	w := binenc.Writer(nil).Count(len(c.ofColumn))
	for _, purpose := range slices.Concat(c.ofColumn, c.ofUser) {
		w = w.Int(int64(purpose))
	}
	return string(w)
}

// missesValue reports whether the purposes see no value in the column, and may see one in another.
func (c consentClass) missesValue(purposes []record.Slot) bool {
	lacksOne := func(set []record.Slot) bool {
		return slices.ContainsFunc(purposes, func(purpose record.Slot) bool { return !slices.Contains(set, purpose) })
	}
	return lacksOne(c.ofColumn) && !lacksOne(c.ofUser)
}

// selectClassHolders reads the first holder of each digest of an index past a given one, in the order
// of the digests. It steps from one digest to the next, and is one statement so that each holder is still one.
const selectClassHolders = `WITH RECURSIVE classes (class) AS (
		SELECT (SELECT digest FROM index_entries WHERE index_id = ? AND digest > ? ORDER BY digest LIMIT 1)
		UNION ALL
		SELECT (SELECT digest FROM index_entries WHERE index_id = ? AND digest > class ORDER BY digest LIMIT 1) FROM classes WHERE class IS NOT NULL
	), holders (class, holder) AS MATERIALIZED (
		SELECT class, (SELECT user_id FROM index_entries WHERE index_id = ? AND digest = class ORDER BY user_id LIMIT 1) FROM classes WHERE class IS NOT NULL
	)
	SELECT holder, (SELECT stamp FROM users WHERE id = holder), (SELECT sealed FROM users WHERE id = holder) FROM holders ORDER BY class`

// classesMissingValue returns the digests of the classes in which the purposes see no value.
func (s *Store) classesMissingValue(db session, ix *index, purposes []record.Slot) (missing list, err error) {
	for past, more := beforeAll(), true; more; {
		var holders []*record.Record
		if holders, more, err = s.readUsers(db.get(selectClassHolders, ix.id, past, ix.id, ix.id)); err != nil {
			return nil, err
		}
		for _, holder := range holders {
			class := classOf(holder, ix.Column)
			digest := s.digest(ix, class.term())
			if bytes.Compare(digest, past) <= 0 {
				return nil, errConsentIndex
			}
			if past = digest; class.missesValue(purposes) {
				missing = append(missing, digest)
			}
		}
	}
	return missing, nil
}

// lackingValue returns the batcher of the users in whom an order's purposes may see no value.
func (s *Store) lackingValue(ctx context.Context, db session, ix *index, order Order) (batcher, error) {
	// A class does not change until the purge. These come first, so that a user who is purged meanwhile is in one list or both.
	expired, err := column[ident.ID](db.get(`SELECT id FROM users WHERE expires <= ? ORDER BY expires LIMIT ?`, order.Now, maxAwaitingPurge+1))
	if err != nil || len(expired) > maxAwaitingPurge {
		return s.scanUsers, err
	}
	classes, err := s.classesMissingValue(db, ix, order.Purposes)
	return s.unionOf(ctx, append(s.holdersOf(ix, classes), among(expired, order.Descending))), err
}
