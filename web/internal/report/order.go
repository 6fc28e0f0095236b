package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// An incident lists the store's records by id, and then each source's by key: whole
// numbers by size, and then other keys. A place is a text that sorts in that order, for cursors.

const (
	// sourceMark starts the place of a source's record, and sorts after every id.
	sourceMark = "~"
	// textRank stands where a whole number has the count of its digits, and sorts after any such count.
	textRank = "txt"
)

// placeOfName turns shop:42 into ~shop:00242.
func placeOfName(name string) string {
	source, key, _ := strings.Cut(name, ":")
	rank := textRank
	if strings.Trim(key, "0123456789") == "" {
		rank = fmt.Sprintf("%03d", len(key))
	}
	return sourceMark + source + ":" + rank + key
}

func nameAt(place string) string {
	source, ranked, _ := strings.Cut(place[len(sourceMark):], ":")
	return source + ":" + ranked[len(textRank):]
}

// spell returns a record as the audit log names it, and its place.
func (t *tally) spell(r row) (record, place string) {
	if r.named == 0 {
		record = r.id.String()
		return record, record
	}
	return nameAt(t.namePlaces[r.named]), t.namePlaces[r.named]
}

func (t *tally) compare(r row, namePlace string, id ident.ID) int {
	if r.named == 0 && namePlace == "" {
		return ident.Compare(r.id, id)
	}
	return strings.Compare(t.namePlaces[r.named], namePlace)
}

func (t *tally) sort() {
	slices.SortFunc(t.rows, func(a, b row) int { return t.compare(a, t.namePlaces[b.named], b.id) })
}

// past returns the rows that lie beyond a place, or all if that is empty.
func (t *tally) past(place string, descending bool) ([]row, error) {
	if place == "" {
		return t.rows, nil
	}
	id, _ := ident.Parse(place)
	if id.String() == place {
		place = ""
	} else if !strings.HasPrefix(place, sourceMark) {
		return nil, fault.Invalid.New("starting_after or ending_before: is not a cursor of this list")
	}
	at, found := slices.BinarySearchFunc(t.rows, id, func(r row, id ident.ID) int { return t.compare(r, place, id) })
	switch {
	case descending:
		return t.rows[:at], nil
	case found:
		return t.rows[at+1:], nil
	}
	return t.rows[at:], nil
}
