package web

import (
	"cmp"
	"slices"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// retention is a duration as clients know it: at one level, whether or not it is set there.
type retention struct {
	ID          ident.ID         `json:"id"`
	Version     int              `json:"version"`
	State       catalog.State    `json:"duration_type"`
	Column      ident.ID         `json:"column_id"`
	Purpose     ident.ID         `json:"purpose_id"`
	PurposeName string           `json:"purpose_name"`
	Duration    catalog.Duration `json:"duration"`
	// Default is what a wider level gives.
	Default    catalog.Duration `json:"default_duration"`
	UseDefault bool             `json:"use_default"`
}

type oneRetention struct {
	Retention retention        `json:"retention_duration"`
	Max       catalog.Duration `json:"max_duration"`
}

type retentionList struct {
	Retentions []retention      `json:"retention_durations"`
	Max        catalog.Duration `json:"max_duration"`
}

var maxRetention = catalog.Duration{Unit: catalog.Year, Count: catalog.MaxRetentionYears}

// retentions serves the durations of one state, under the store, a purpose or a column.
type retentions struct {
	*server
	state catalog.State
	// under is the kind that the path's id names, or "" for the store.
	under catalog.Kind
}

func (s *server) retentionRoutes() (routes []route) {
	for _, state := range []catalog.State{catalog.Live, catalog.SoftDeleted} {
		for _, level := range []struct {
			under       catalog.Kind
			path, whose string
		}{{"", "", "the store's "}, {catalog.KindPurpose, "purposes/:id/", "a purpose's "}, {catalog.KindColumn, "columns/:id/", "a column's "}} {
			t, what := retentions{s, state, level.under}, level.whose+string(state)+" retention"
			path := " /userstore/config/" + level.path + string(state) + "retentiondurations"
			if level.under == catalog.KindColumn {
				routes = append(routes, on("GET"+path, auth.Admin, "List "+what+" for each purpose", t.list),
					on("POST"+path, auth.Admin, "Set "+what+" for some purposes", t.setMany))
			} else {
				routes = append(routes, on("GET"+path, auth.Admin, "Read "+what+", or its default", t.readOrDefault),
					on("POST"+path, auth.Admin, "Set "+what, t.create).created())
			}
			path += "/:duration_id"
			routes = append(routes, on("GET"+path, auth.Admin, "Read "+what, t.read),
				on("PUT"+path, auth.Admin, "Update "+what, t.update), on("DELETE"+path, auth.Admin, "Delete "+what, t.delete))
		}
	}
	return routes
}

// level is where a duration applies. Nil ids widen it.
type level struct{ column, purpose ident.ID }

func (t retentions) levelInPath(r *request, snapshot *catalog.Snapshot) (at level, err error) {
	switch t.under {
	case catalog.KindColumn:
		_, err = inPath[*catalog.Column](r, snapshot, "id")
		at.column, _ = r.pathID("id")
	case catalog.KindPurpose:
		_, err = inPath[*catalog.Purpose](r, snapshot, "id")
		at.purpose, _ = r.pathID("id")
	}
	return at, err
}

// inPath returns the level of the duration that the path names.
func (t retentions) inPath(r *request, snapshot *catalog.Snapshot) (level, error) {
	at, err := t.levelInPath(r, snapshot)
	if err != nil {
		return at, err
	}
	set, err := inPath[*catalog.Retention](r, snapshot, "duration_id")
	if err != nil {
		return at, err
	}
	if t.under == catalog.KindColumn {
		at.purpose = set.Purpose.ID
	}
	if there, _ := snapshot.RetentionAt(t.state, at.column, at.purpose); there != set {
		return at, fault.NotFound.New("there is no retention with id %s at this level", set.ID)
	}
	return at, nil
}

func (t retentions) show(snapshot *catalog.Snapshot, at level) retention {
	shown := retention{State: t.state, Column: at.column, Purpose: at.purpose, Default: catalog.DefaultRetention(t.state)}
	if purpose, found := catalog.Get[*catalog.Purpose](snapshot, at.purpose); found {
		shown.PurposeName, shown.Default = purpose.Name, snapshot.Retention(t.state, ident.Nil, ident.Nil)
	}
	if !at.column.IsNil() {
		shown.Default = snapshot.Retention(t.state, ident.Nil, at.purpose)
	}
	shown.Duration, shown.UseDefault = shown.Default, true
	if set, found := snapshot.RetentionAt(t.state, at.column, at.purpose); found {
		shown.ID, shown.Version, shown.Duration, shown.UseDefault = set.ID, set.Version, set.Duration, false
	}
	return shown
}

// define checks that a request is about the level that its path names.
func (t retentions) define(at level, given retention) (*catalog.Retention, error) {
	state := cmp.Or(given.State, t.state)
	if err := state.Normalize(); err != nil || state != t.state {
		return nil, fault.Invalid.New("duration_type: must be %s on this route", t.state)
	}
	if cmp.Or(given.Column, at.column) != at.column || cmp.Or(given.Purpose, at.purpose) != at.purpose {
		return nil, fault.Invalid.New("column_id and purpose_id: must be those of the duration's level, or not given")
	}
	def := &catalog.Retention{State: t.state, Duration: given.Duration}
	def.Column.ID, def.Purpose.ID = at.column, at.purpose
	return def, nil
}

// set sets the duration at a level, or removes it if it is to use the default.
func (t retentions) set(draft *catalog.Draft, at level, given retention) error {
	def, err := t.define(at, given)
	old, exists := draft.Base.RetentionAt(t.state, at.column, at.purpose)
	switch {
	case err != nil || given.UseDefault && !exists:
		return err
	case given.UseDefault:
		return draft.Delete(old)
	case exists:
		return draft.Update(old, def)
	default:
		return draft.Create(def)
	}
}

func (t retentions) readOrDefault(r *request, _ none) (oneRetention, error) {
	at, err := t.levelInPath(r, r.catalog)
	return oneRetention{t.show(r.catalog, at), maxRetention}, err
}

func (t retentions) read(r *request, _ none) (oneRetention, error) {
	at, err := t.inPath(r, r.catalog)
	return oneRetention{t.show(r.catalog, at), maxRetention}, err
}

func (t retentions) create(r *request, in oneRetention) (oneRetention, error) {
	if err := t.edit(r, func(draft *catalog.Draft) error {
		at, err := t.levelInPath(r, draft.Base)
		if err != nil {
			return err
		}
		def, err := t.define(at, in.Retention)
		if err != nil {
			return err
		}
		return draft.Create(def)
	}); err != nil {
		return oneRetention{}, err
	}
	return t.readOrDefault(r, none{})
}

func (t retentions) update(r *request, in oneRetention) (oneRetention, error) {
	var at level
	err := t.edit(r, func(draft *catalog.Draft) (err error) {
		if at, err = t.inPath(r, draft.Base); err != nil {
			return err
		}
		return t.set(draft, at, in.Retention)
	})
	return oneRetention{t.show(r.catalog, at), maxRetention}, err
}

func (t retentions) delete(r *request, _ none) (none, error) {
	_, err := t.update(r, oneRetention{Retention: retention{UseDefault: true}})
	return none{}, err
}

func (t retentions) list(r *request, _ none) (retentionList, error) {
	at, err := t.levelInPath(r, r.catalog)
	list := retentionList{Max: maxRetention}
	for _, purpose := range catalog.All[*catalog.Purpose](r.catalog) {
		list.Retentions = append(list.Retentions, t.show(r.catalog, level{at.column, purpose.ID}))
	}
	return list, err
}

func (t retentions) setMany(r *request, in retentionList) (retentionList, error) {
	if err := t.edit(r, func(draft *catalog.Draft) error {
		at, err := t.levelInPath(r, draft.Base)
		if err != nil {
			return err
		}
		var seen []*catalog.Purpose
		for i, given := range in.Retentions {
			ref := catalog.Ref[*catalog.Purpose]{ID: given.Purpose}
			if given.Purpose.IsNil() {
				ref.Name = given.PurposeName
			}
			purpose, err := ref.Find(draft.Base)
			if err != nil {
				return fault.In(err, "retention_durations[%d].purpose_id", i)
			}
			if slices.Contains(seen, purpose) {
				return fault.Invalid.New("retention_durations[%d]: %s is listed twice", i, catalog.Label(purpose))
			}
			if err := t.set(draft, level{at.column, purpose.ID}, given); err != nil {
				return fault.In(err, "retention_durations[%d]", i)
			}
			seen = append(seen, purpose)
		}
		return nil
	}); err != nil {
		return retentionList{}, err
	}
	return t.list(r, none{})
}
