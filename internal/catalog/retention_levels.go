package catalog

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// Level is where a duration applies. Nil ids widen it.
type Level struct {
	State           State
	Column, Purpose ident.ID
}

// LevelDuration is a duration as clients know it: at one level, whether or not it is set there.
type LevelDuration struct {
	ID          ident.ID `json:"id"`
	Version     int      `json:"version"`
	State       State    `json:"duration_type"`
	Column      ident.ID `json:"column_id"`
	Purpose     ident.ID `json:"purpose_id"`
	PurposeName string   `json:"purpose_name"`
	Duration    Duration `json:"duration"`
	// Default is what a wider level gives.
	Default    Duration `json:"default_duration"`
	UseDefault bool     `json:"use_default"`
}

// DurationAt returns what a level sets, and what it inherits.
func (s *Snapshot) DurationAt(at Level) LevelDuration {
	shown := LevelDuration{State: at.State, Column: at.Column, Purpose: at.Purpose, Default: DefaultRetention(at.State)}
	if purpose, found := Get[*Purpose](s, at.Purpose); found {
		shown.PurposeName, shown.Default = purpose.Name, s.Retention(at.State, ident.Nil, ident.Nil)
	}
	if !at.Column.IsNil() {
		shown.Default = s.Retention(at.State, ident.Nil, at.Purpose)
	}
	shown.Duration, shown.UseDefault = shown.Default, true
	if set, found := s.RetentionAt(at.State, at.Column, at.Purpose); found {
		shown.ID, shown.Version, shown.Duration, shown.UseDefault = set.ID, set.Version, set.Duration, false
	}
	return shown
}

// ColumnDurations returns the duration of a level's column for each purpose.
func (s *Snapshot) ColumnDurations(at Level) (durations []LevelDuration) {
	for _, purpose := range All[*Purpose](s) {
		at.Purpose = purpose.ID
		durations = append(durations, s.DurationAt(at))
	}
	return durations
}

// define checks that what a client gave is about the level.
func (at Level) define(given LevelDuration) (*Retention, error) {
	state := cmp.Or(given.State, at.State)
	if err := state.Normalize(); err != nil || state != at.State {
		return nil, fault.Invalid.New("duration_type: must be %s on this route", at.State)
	}
	if cmp.Or(given.Column, at.Column) != at.Column || cmp.Or(given.Purpose, at.Purpose) != at.Purpose {
		return nil, fault.Invalid.New("column_id and purpose_id: must be those of the duration's level, or not given")
	}
	def := &Retention{Meta: Meta{ID: given.ID}, State: at.State, Duration: given.Duration}
	def.Column.ID, def.Purpose.ID = at.Column, at.Purpose
	return def, nil
}

// CreateDuration sets the duration at a level that has none.
func (d *Draft) CreateDuration(at Level, given LevelDuration) error {
	def, err := at.define(given)
	if err != nil {
		return err
	}
	return d.Create(def)
}

// SetDuration sets the duration at a level, or removes it if it is to use the default.
// One that is given with a new id takes the place of the old one.
func (d *Draft) SetDuration(at Level, given LevelDuration) error {
	def, err := at.define(given)
	old, exists := d.Base.RetentionAt(at.State, at.Column, at.Purpose)
	switch {
	case err != nil || given.UseDefault && !exists:
		return err
	case given.UseDefault:
		return d.Delete(old)
	case exists && (given.ID.IsNil() || given.ID == old.ID):
		return d.Update(old, def)
	case exists:
		return cmp.Or(d.Delete(old), d.Create(def))
	default:
		return d.Create(def)
	}
}

// SetColumnDurations sets the durations of a level's column, each for the purpose
// that it names, and returns their levels.
func (d *Draft) SetColumnDurations(at Level, durations []LevelDuration) (levels []Level, err error) {
	for i, given := range durations {
		ref := Ref[*Purpose]{ID: given.Purpose}
		if given.Purpose.IsNil() {
			ref.Name = given.PurposeName
		}
		purpose, err := ref.Find(d.Base)
		if err != nil {
			return nil, fault.In(err, "retention_durations[%d].purpose_id", i)
		}
		if at.Purpose = purpose.ID; slices.Contains(levels, at) {
			return nil, fault.Invalid.New("retention_durations[%d]: %s is listed twice", i, Label(purpose))
		}
		if err := d.SetDuration(at, given); err != nil {
			return nil, fault.In(err, "retention_durations[%d]", i)
		}
		levels = append(levels, at)
	}
	return levels, nil
}
