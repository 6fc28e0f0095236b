package storage

import (
	"context"
	"slices"
	"strconv"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// maxAwaitingPurge is how many users with an expired consent are listed. Past it the purge is far behind, and a scan serves.
const maxAwaitingPurge = 10_000

// purposesMissing returns the purposes that see some value of a user, but none in a column.
func purposesMissing(user *record.Record, column record.Slot) []record.Slot {
	var ofColumn, ofOthers []record.Slot
	for _, value := range user.Live {
		for _, consent := range value.Consents {
			if value.Column == column {
				ofColumn = append(ofColumn, consent.Purpose)
			} else if !slices.Contains(ofOthers, consent.Purpose) {
				ofOthers = append(ofOthers, consent.Purpose)
			}
		}
	}
	return slices.DeleteFunc(ofOthers, func(purpose record.Slot) bool { return slices.Contains(ofColumn, purpose) })
}

func purposeTerms(purposes []record.Slot) (terms []string) {
	for _, purpose := range purposes {
		terms = append(terms, strconv.Itoa(int(purpose)))
	}
	return terms
}

// lackingValue returns the batcher of the users in whom an order's purposes may see no value.
func (s *Store) lackingValue(ctx context.Context, db session, ix *index, order Order) (batcher, error) {
	// The index learns of an expiry at the purge. These come first, so that a user who is purged meanwhile is in one list or both.
	expired, err := column[ident.ID](db.get(`SELECT id FROM users WHERE expires <= ? ORDER BY expires LIMIT ?`, order.Now, maxAwaitingPurge+1))
	if err != nil || len(expired) > maxAwaitingPurge {
		return s.scanUsers, err
	}
	listed := s.holdersOf(ix, s.digests(ix, purposeTerms(order.Purposes)))
	return s.unionOf(ctx, append(listed, among(expired, order.Descending))), nil
}
