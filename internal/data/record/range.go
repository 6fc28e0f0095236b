package record

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

// The kinds of index that find records by ranges of values, and give them in the order of those.
const (
	IndexIntegerRange   IndexKind = "range_integer"
	IndexDateRange      IndexKind = "range_date"
	IndexTimestampRange IndexKind = "range_timestamp"
	// IndexMissing finds the records in which a purpose sees no value of a single-valued
	// column. They sort first, and a range index cannot tell who they are.
	IndexMissing IndexKind = "missing"
)

const (
	microsInDay = 24 * 60 * 60 * 1_000_000
	// The years 1 to 9999 hold every date and timestamp.
	daysBefore1970 = 719_162
	daysInAllYears = 3_652_059
)

// RangeKind returns the kind of range index that serves a type, if any does.
func RangeKind(t *datatype.Type) (kind IndexKind, found bool) {
	switch t.Kind {
	case datatype.Integer:
		return IndexIntegerRange, true
	case datatype.Date:
		return IndexDateRange, true
	case datatype.Timestamp:
		return IndexTimestampRange, true
	default:
		return "", false
	}
}

// OfRanges reports whether it is a range index.
func (k IndexKind) OfRanges() bool {
	return k == IndexIntegerRange || k == IndexDateRange || k == IndexTimestampRange
}

// Rank is how many values of its type sort before a value.
type Rank uint64

// MaxRank is the end of a range that has none.
const MaxRank Rank = math.MaxUint64

// LastRank is that of the greatest value that a range index can hold.
func (k IndexKind) LastRank() Rank {
	switch k {
	case IndexDateRange:
		return daysInAllYears - 1
	case IndexTimestampRange:
		return daysInAllYears*microsInDay - 1
	default:
		return MaxRank
	}
}

// Rank ranks a canonical value for a range index. A date can be compared with
// a later time of its day, which gets the date's rank and is not exact.
func (k IndexKind) Rank(canonical string) (rank Rank, exact bool) {
	if k == IndexIntegerRange {
		n, _ := strconv.ParseInt(canonical, 10, 64)
		return Rank(n) ^ 1<<63, true
	}
	layout := time.RFC3339Nano
	if len(canonical) == len(time.DateOnly) {
		layout = time.DateOnly
	}
	at, _ := time.Parse(layout, canonical)
	micros := Rank(at.UnixMicro() + daysBefore1970*microsInDay)
	if k == IndexDateRange {
		return micros / microsInDay, micros%microsInDay == 0
	}
	return micros, true
}

// Range is the ranks from Low to High, both included.
type Range struct{ Low, High Rank }

// Holds reports whether a rank is in the range.
func (r Range) Holds(rank Rank) bool { return r.Low <= rank && rank <= r.High }

// Ranges is a set of ranks. Its ranges are in order, and do not overlap.
type Ranges []Range

// UnionOf makes a set of any ranges. It reuses their slice.
func UnionOf(ranges []Range) Ranges {
	slices.SortFunc(ranges, func(a, b Range) int { return cmp.Compare(a.Low, b.Low) })
	union := ranges[:0]
	for _, next := range ranges {
		if last := len(union) - 1; last >= 0 && next.Low <= union[last].High {
			union[last].High = max(union[last].High, next.High)
		} else {
			union = append(union, next)
		}
	}
	return union
}

// Holds reports whether a rank is in the set.
func (rs Ranges) Holds(rank Rank) bool {
	at, _ := slices.BinarySearchFunc(rs, rank, func(r Range, rank Rank) int { return cmp.Compare(r.High, rank) })
	return at < len(rs) && rs[at].Holds(rank)
}

// Intersect returns the ranks that are in both sets.
func (rs Ranges) Intersect(other Ranges) (both Ranges) {
	for len(rs) > 0 && len(other) > 0 {
		if shared := (Range{max(rs[0].Low, other[0].Low), min(rs[0].High, other[0].High)}); shared.Low <= shared.High {
			both = append(both, shared)
		}
		if rs[0].High < other[0].High {
			rs = rs[1:]
		} else {
			other = other[1:]
		}
	}
	return both
}
