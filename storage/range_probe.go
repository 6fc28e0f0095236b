package storage

import (
	"context"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/record"
)

const (
	// A scan reads about this many users in the time that an index takes for one.
	scanAdvantage = 5
	// minDensitySample is the fewest users by which a range is judged to be dense.
	minDensitySample = 64
)

// inRanges returns the batcher of the users who have a value in some ranges.
func (s *Store) inRanges(ctx context.Context, db session, ix *index, ranges record.Ranges, descending bool) (batcher, error) {
	digests := s.bucketDigests(ix, cover(ix.Kind, ranges))
	var few []heldEntry
	for some := range slices.Chunk(scrambled(digests), maxListed) {
		entries, err := s.readEntries(db, ix, some, allIDs(), maxBatchRows+1-len(few))
		if err != nil {
			return nil, err
		}
		if few = append(few, entries...); len(few) > maxBatchRows {
			return s.scanWhileDense(ix, ranges, s.unionOf(ctx, s.holdersOf(ix, digests))), nil
		}
	}
	return s.unionOf(ctx, []candidates{among(usersOf(few), descending)}), nil
}

// scanWhileDense scans for as long as so many users are in the ranges that the index would be slower.
func (s *Store) scanWhileDense(ix *index, ranges record.Ranges, byIndex batcher) batcher {
	isInside := func(value string) bool {
		rank, _ := ix.Kind.Rank(value)
		return ranges.Holds(rank)
	}
	dense := true
	return func(db session, span span) ([]*record.Record, []byte, error) {
		if !dense {
			return byIndex(db, span)
		}
		span.rows = max(span.rows, minDensitySample)
		users, rest, err := s.scanUsers(db, span)
		scanned := len(users)
		users = slices.DeleteFunc(users, func(user *record.Record) bool { return !slices.ContainsFunc(ix.texts(user), isInside) })
		dense = len(users)*scanAdvantage >= scanned
		return users, rest, err
	}
}
