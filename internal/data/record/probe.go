package record

// IndexKind is a way of finding records by a column's values.
type IndexKind string

// The kinds of index.
const (
	// IndexEqual finds the records that hold a value.
	IndexEqual IndexKind = "equal"
	// IndexTrigram finds the records whose values hold some runs of three characters.
	IndexTrigram IndexKind = "trigram"
	// IndexEqualCaseless and IndexTrigramCaseless do the same on what datatype.Caseless makes of the values.
	IndexEqualCaseless   IndexKind = "equal_caseless"
	IndexTrigramCaseless IndexKind = "trigram_caseless"
)

// IndexKinds returns the two kinds that serve a column.
func IndexKinds(caseless bool) (equal, trigram IndexKind) {
	if caseless {
		return IndexEqualCaseless, IndexTrigramCaseless
	}
	return IndexEqual, IndexTrigram
}

// OfTrigrams reports whether the index holds trigrams, and not whole values.
func (k IndexKind) OfTrigrams() bool { return k == IndexTrigram || k == IndexTrigramCaseless }

// Caseless reports whether the index ignores letter case.
func (k IndexKind) Caseless() bool { return k == IndexEqualCaseless || k == IndexTrigramCaseless }

// Probe is one look-up in an index. It may find more records than match, never
// fewer. An IndexEqual probe on SlotID needs no index.
type Probe struct {
	Column Slot
	Kind   IndexKind
	// Terms are canonical values, of which a record must hold any (IndexEqual),
	// or the results of Trigrams, of which it must hold all (IndexTrigram).
	// For a caseless index they are already caseless.
	Terms []string
	// Ranges take their place for a range index. A record must hold a value in any.
	Ranges Ranges
}
