package catalog

import (
	"cmp"
	"fmt"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

// State is a stage in a value's life.
type State string

// The states of a value.
const (
	Live        State = "live"
	SoftDeleted State = "softdeleted"
)

// Normalize replaces the older spellings of a state, and refuses unknown ones.
func (s *State) Normalize() error {
	switch *s {
	case "", Live, "predelete":
		*s = Live
	case SoftDeleted, "postdelete":
		*s = SoftDeleted
	default:
		return fault.Invalid.New("must be %s or %s", Live, SoftDeleted)
	}
	return nil
}

// Unit is a unit of a Duration.
type Unit string

// The units of a duration.
const (
	Hour       Unit = "hour"
	Day        Unit = "day"
	Week       Unit = "week"
	Month      Unit = "month"
	Year       Unit = "year"
	Indefinite Unit = "indefinite"
)

// MaxRetentionYears bounds every duration but the indefinite one.
const MaxRetentionYears = 10

// Duration is how long a value is kept.
type Duration struct {
	Unit  Unit `json:"unit"`
	Count int  `json:"duration"`
}

// From returns when the duration ends.
func (d Duration) From(start record.Instant) record.Instant {
	t := start.Time()
	switch d.Unit {
	case Hour:
		t = t.Add(time.Duration(d.Count) * time.Hour)
	case Day:
		t = t.AddDate(0, 0, d.Count)
	case Week:
		t = t.AddDate(0, 0, 7*d.Count)
	case Month:
		t = t.AddDate(0, d.Count, 0)
	case Year:
		t = t.AddDate(d.Count, 0, 0)
	default:
		return record.Never
	}
	return record.At(t)
}

func (d *Duration) check(state State) error {
	const days = MaxRetentionYears*365 + 3 // with the most leap days that they can hold
	longest, known := map[Unit]int{Hour: 24 * days, Day: days, Week: days / 7, Month: 12 * MaxRetentionYears, Year: MaxRetentionYears}[d.Unit]
	switch {
	case d.Unit == Indefinite:
		d.Count = 0
	case !known:
		return fault.Invalid.New("unit must be hour, day, week, month, year or indefinite")
	case d.Count < 0 || d.Count > longest:
		return fault.Invalid.New("must be from 0 to the maximum of %d years", MaxRetentionYears)
	case d.Count == 0 && state == Live:
		return fault.Invalid.New("a live retention of 0 would lose every value as it is written")
	}
	return nil
}

// Retention sets a duration for the store, for a purpose, or for a column and purpose.
type Retention struct {
	Meta
	State    State         `json:"state"`
	Column   Ref[*Column]  `json:"column"`
	Purpose  Ref[*Purpose] `json:"purpose"`
	Duration Duration      `json:"duration"`
}

// Kind implements Definition.
func (*Retention) Kind() Kind { return KindRetention }

func (r *Retention) key() string { return retentionKey(r.State, r.Column.ID, r.Purpose.ID) }

func retentionKey(state State, column, purpose ident.ID) string {
	return string(state) + string(column[:]) + string(purpose[:])
}

func (r *Retention) link(l *linker) error {
	if err := cmp.Or(
		optional(l, "column", &r.Column),
		optional(l, "purpose", &r.Purpose),
		fault.In(r.Duration.check(r.State), "duration"),
	); err != nil {
		return err
	}
	switch {
	case r.Purpose.IsZero() && r.Column.IsZero():
		r.Name = fmt.Sprintf("%s, for the store", r.State)
	case r.Column.IsZero():
		r.Name = fmt.Sprintf("%s, for %s", r.State, r.Purpose.Name)
	case r.Purpose.IsZero():
		return fault.Invalid.New("purpose_id: is required for a column's duration")
	case r.Column.To.IsSystem:
		return systemError(r.Column.To)
	default:
		r.Name = fmt.Sprintf("%s, for %s in %s", r.State, r.Purpose.Name, r.Column.Name)
	}
	return nil
}

// RetentionAt returns the retention set at exactly one level. A nil id widens
// the level: to the purpose, and then to the store.
func (s *Snapshot) RetentionAt(state State, column, purpose ident.ID) (*Retention, bool) {
	return keyed[*Retention](s, retentionKey(state, column, purpose))
}

// Retention returns the duration in force at a level: the narrowest that is set.
func (s *Snapshot) Retention(state State, column, purpose ident.ID) Duration {
	if len(s.kinds[KindRetention].all) > 0 {
		for _, level := range [][2]ident.ID{{column, purpose}, {ident.Nil, purpose}, {}} {
			if set, found := s.RetentionAt(state, level[0], level[1]); found {
				return set.Duration
			}
		}
	}
	return DefaultRetention(state)
}

// DefaultRetention is the duration where none is set.
func DefaultRetention(state State) Duration {
	if state == Live {
		return Duration{Unit: Indefinite}
	}
	return Duration{Unit: Day}
}
