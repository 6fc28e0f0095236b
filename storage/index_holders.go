package storage

import (
	"slices"
	"sort"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

const (
	// windowEntries is the most entries that a holderList reads at once. It must
	// exceed maxListed, so that a window that is too large has two under one digest.
	windowEntries = 2 * maxListed
	// A window that is too large is cut to about this fraction.
	windowCut = 8
)

// heldEntry is an entry as it is read.
type heldEntry struct {
	digest string
	user   ident.ID
}

// idWindow is the ids from just past one bound to another, in a span's direction.
type idWindow struct {
	past, last []byte
	descending bool
}

func allIDs() idWindow { return idWindow{past: beforeAll(), last: afterAll()} }

// readEntries reads up to so many of the entries under some digests. They are in no
// order, since the database would have to read them all to sort them.
func (s *Store) readEntries(db session, ix *index, digests list, window idWindow, most int) ([]heldEntry, error) {
	within := `user_id > ? AND user_id <= ? `
	if window.descending {
		within = `user_id < ? AND user_id >= ? `
	}
	from := s.schema.listedWhere("index_entries", "digest", `index_id = ? AND `+within)
	return collect(db.get(`SELECT digest, user_id FROM `+from+`LIMIT ?`, digests, ix.id, window.past, window.last, most),
		func(rows scanner) (heldEntry, error) {
			var (
				digest []byte
				user   ident.ID
			)
			err := rows.Scan(&digest, &user)
			return heldEntry{string(digest), user}, err
		})
}

func countByDigest(entries []heldEntry) map[string]int {
	counts := map[string]int{}
	for _, e := range entries {
		counts[e.digest]++
	}
	return counts
}

func usersOf(entries []heldEntry) []ident.ID {
	users := make([]ident.ID, len(entries))
	for i, e := range entries {
		users[i] = e.user
	}
	return users
}

// holderList lists the holders of some digests in the order of their ids, at a cost that
// follows how many are taken. If they are few, one query reads them all. Otherwise it reads
// a window of ids at a time, and keeps what it has read. A window ends after so many
// holders of one crowded digest, the guide, which works however the ids are spread.
type holderList struct {
	store   *Store
	index   *index
	digests list
	guide   []byte
	stride  int

	known []ident.ID
	// reached is how far known is whole, or nil at the start.
	reached []byte
	ended   bool
}

// holdersOf returns lists whose union is the holders of any of the digests. Their spans must only advance.
func (s *Store) holdersOf(ix *index, digests list) (sources []candidates) {
	for some := range slices.Chunk(scrambled(digests), maxListed) {
		if len(some) == 1 {
			sources = append(sources, holdersOfOne(ix, some[0]))
		} else {
			sources = append(sources, (&holderList{store: s, index: ix, digests: some}).next)
		}
	}
	return sources
}

func holdersOfOne(ix *index, digest []byte) candidates {
	return func(db session, span span) ([]ident.ID, error) {
		return column[ident.ID](db.get(`SELECT user_id FROM index_entries WHERE index_id = ? AND digest = ? AND `+span.clause("user_id"),
			ix.id, digest, span.past, span.rows))
	}
}

func (h *holderList) next(db session, span span) ([]ident.ID, error) {
	h.known = h.known[sort.Search(len(h.known), func(i int) bool { return span.compare(h.known[i][:], span.past) > 0 }):]
	if h.reached == nil || span.compare(h.reached, span.past) < 0 {
		h.reached = span.past
	}
	for len(h.known) < span.rows && !h.ended {
		if err := h.readWindow(db, span); err != nil {
			return nil, err
		}
	}
	return h.known[:min(len(h.known), span.rows)], nil
}

// readWindow adds the next window to what is known, or else makes that window smaller.
func (h *holderList) readWindow(db session, along span) error {
	window, isLast := idWindow{h.reached, afterAll(), along.descending}, true
	if along.descending {
		window.last = beforeAll()
	}
	if h.guide != nil {
		ahead, err := holdersOfOne(h.index, h.guide)(db, span{h.reached, along.descending, h.stride})
		if err != nil {
			return err
		}
		if len(ahead) == h.stride {
			window.last, isLast = ahead[h.stride-1][:], false
		}
	}
	entries, err := h.store.readEntries(db, h.index, h.digests, window, windowEntries+1)
	if err != nil {
		return err
	}
	if len(entries) > windowEntries {
		most := 0
		for digest, count := range countByDigest(entries) {
			if count > most {
				h.guide, most = []byte(digest), count
			}
		}
		h.stride = max(1, most/windowCut)
		return nil
	}
	if len(entries) < windowEntries/3 {
		h.stride *= 2
	}
	h.known = append(h.known, along.sorted(usersOf(entries))...)
	h.reached, h.ended = window.last, isLast
	return nil
}
