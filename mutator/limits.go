package mutator

import (
	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

// MaxRecords is the most users that one mutation can change. It is one
// transaction, and is held in memory.
const MaxRecords = 10_000

const (
	maxMutationBytes = 64 << 20
	maxRecordBytes   = 16 << 20
	// maxIndexEntries keeps a transaction to about a second, since all other writes wait for it.
	maxIndexEntries = 200_000
)

var (
	errMutationTooLarge = fault.Invalid.New("one mutation can change at most %d records and %d MiB; narrow its selector", MaxRecords, maxMutationBytes>>20)
	errMutationEntries  = fault.Invalid.New("one mutation can change at most %d index entries; narrow its selector", maxIndexEntries)
	errUserEntries      = fault.Invalid.New("one user can have at most %d index entries, and one write can change that many", maxIndexEntries)

	errBatchTooLarge = fault.Invalid.New(batch.TooLarge+"hold at most %d rows, whose users take at most %d MiB", MaxRecords, maxMutationBytes>>20)
	errBatchEntries  = fault.Invalid.New(batch.TooLarge+"change at most %d index entries; send fewer rows", maxIndexEntries)
)

// entriesOf counts the index entries that a change to one user adds and removes.
// It bounds what a user has as well, so that a deletion is short and need never be refused.
func (s *Service) entriesOf(change storage.Change) (int, error) {
	removed, added := s.store.CountEntries(change)
	if added > 0 && removed+added > maxIndexEntries {
		return 0, errUserEntries
	}
	// A small record cannot be near the limit, and is spared a second count.
	if added > removed && change.After.Size() > maxIndexEntries/2 {
		if _, held := s.store.CountEntries(storage.Change{After: change.After}); held > maxIndexEntries {
			return 0, errUserEntries
		}
	}
	return removed + added, nil
}
