package record

// IndexKind is a way of finding records by a column's values.
type IndexKind string

// The kinds of index.
const (
	// IndexEqual finds the records that hold a value.
	IndexEqual IndexKind = "equal"
	// IndexTrigram finds the records whose values hold some runs of three characters.
	IndexTrigram IndexKind = "trigram"
)

// Probe is one look-up in an index. It may find more records than match, never
// fewer. An IndexEqual probe on SlotID needs no index.
type Probe struct {
	Column Slot
	Kind   IndexKind
	// Terms are canonical values, of which a record must hold any (IndexEqual),
	// or the results of Trigrams, of which it must hold all (IndexTrigram).
	Terms []string
}
