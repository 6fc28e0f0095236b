package audit

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/data/binenc"
)

// appendRecordNames writes what follows the accesses: for each entry, the names of all its
// records or of none. A block that reaches no source ends before it.
func appendRecordNames(w binenc.Writer, entries []*Entry) binenc.Writer {
	if !slices.ContainsFunc(entries, (*Entry).FromSource) {
		return w
	}
	for _, e := range entries {
		names := e.sourceNames()
		w = w.Count(len(names))
		for _, name := range names {
			w = w.Text(name)
		}
	}
	return w
}

// recordNames reads them into the entries that were kept.
func (d *decoder) recordNames(kept []*Entry, firstID int64) {
	for id := firstID; len(kept) > 0; id++ {
		e := kept[0]
		if e.ID != id {
			for range d.Count() {
				d.Text()
			}
			continue
		}
		if e.RecordNames, kept = readList(d, nil, d.Text), kept[1:]; len(e.RecordNames) > 0 && len(e.RecordNames) != len(e.Records) {
			d.err = binenc.ErrDamaged
			return
		}
	}
}
