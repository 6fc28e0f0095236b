package storage

import (
	"errors"
	"slices"
	"sync"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// receipt identifies the last block of an append. Its end is a keyed hash of the
// block, so the block is in the chain only if that very append committed.
type receipt struct {
	block int64
	end   chainPoint
}

// appends remembers enough about failed appends that entries which are offered
// again are not chained twice, though a commit's reply was lost.
type appends struct {
	sync.Mutex
	// doubted went into the last append, which may have committed.
	doubted []*audit.Entry
	receipt receipt
	// chained turned out to be stored, though their caller was told otherwise.
	chained map[*audit.Entry]bool
	// reached is where the chain ended after this process's last append.
	reached int64
}

// unchained returns those of the entries that no earlier append has stored. The
// caller holds the head's lock, so any such append has ended one way or the other.
func (s *Store) unchained(tx session, entries []*audit.Entry) ([]*audit.Entry, error) {
	a := &s.appends
	if len(a.doubted) > 0 {
		blocks, err := collect(tx.get(selectBlocks+`WHERE first_entry = ?`, a.receipt.block), s.readBlock)
		if err != nil && !errors.Is(err, keyring.ErrUnreadable) {
			return nil, err
		}
		if err == nil && len(blocks) == 1 && s.pointAfter(blocks[0]) == a.receipt.end {
			if a.chained == nil {
				a.chained = map[*audit.Entry]bool{}
			}
			for _, entry := range a.doubted {
				a.chained[entry] = true
			}
		}
		a.doubted = nil
	}
	return slices.DeleteFunc(slices.Clone(entries), func(entry *audit.Entry) bool { return a.chained[entry] }), nil
}
