package web

import (
	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

type oneRetention struct {
	Retention catalog.LevelDuration `json:"retention_duration"`
	Max       catalog.Duration      `json:"max_duration"`
}

type retentionList struct {
	Retentions []catalog.LevelDuration `json:"retention_durations"`
	Max        catalog.Duration        `json:"max_duration"`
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

func (t retentions) levelInPath(r *request, snapshot *catalog.Snapshot) (at catalog.Level, err error) {
	at.State = t.state
	switch t.under {
	case catalog.KindColumn:
		_, err = inPath[*catalog.Column](r, snapshot, "id")
		at.Column, _ = r.pathID("id")
	case catalog.KindPurpose:
		_, err = inPath[*catalog.Purpose](r, snapshot, "id")
		at.Purpose, _ = r.pathID("id")
	}
	return at, err
}

// inPath returns the level of the duration that the path names.
func (t retentions) inPath(r *request, snapshot *catalog.Snapshot) (catalog.Level, error) {
	at, err := t.levelInPath(r, snapshot)
	if err != nil {
		return at, err
	}
	set, err := inPath[*catalog.Retention](r, snapshot, "duration_id")
	if err != nil {
		return at, err
	}
	if t.under == catalog.KindColumn {
		at.Purpose = set.Purpose.ID
	}
	if there, _ := snapshot.RetentionAt(t.state, at.Column, at.Purpose); there != set {
		return at, fault.NotFound.New("there is no retention with id %s at this level", set.ID)
	}
	return at, nil
}

func (t retentions) readOrDefault(r *request, _ none) (oneRetention, error) {
	at, err := t.levelInPath(r, r.catalog)
	return oneRetention{r.catalog.DurationAt(at), maxRetention}, err
}

func (t retentions) read(r *request, _ none) (oneRetention, error) {
	at, err := t.inPath(r, r.catalog)
	return oneRetention{r.catalog.DurationAt(at), maxRetention}, err
}

func (t retentions) create(r *request, in oneRetention) (oneRetention, error) {
	if err := t.edit(r, func(draft *catalog.Draft) error {
		at, err := t.levelInPath(r, draft.Base)
		if err != nil {
			return err
		}
		return draft.CreateDuration(at, in.Retention)
	}); err != nil {
		return oneRetention{}, err
	}
	return t.readOrDefault(r, none{})
}

func (t retentions) update(r *request, in oneRetention) (oneRetention, error) {
	var at catalog.Level
	in.Retention.ID = ident.Nil // The path says which it is.
	err := t.edit(r, func(draft *catalog.Draft) (err error) {
		if at, err = t.inPath(r, draft.Base); err != nil {
			return err
		}
		return draft.SetDuration(at, in.Retention)
	})
	return oneRetention{r.catalog.DurationAt(at), maxRetention}, err
}

func (t retentions) delete(r *request, _ none) (none, error) {
	_, err := t.update(r, oneRetention{Retention: catalog.LevelDuration{UseDefault: true}})
	return none{}, err
}

func (t retentions) list(r *request, _ none) (retentionList, error) {
	at, err := t.levelInPath(r, r.catalog)
	return retentionList{r.catalog.ColumnDurations(at), maxRetention}, err
}

// setMany replies with those that were sent, in their order.
func (t retentions) setMany(r *request, in retentionList) (retentionList, error) {
	var levels []catalog.Level
	err := t.edit(r, func(draft *catalog.Draft) error {
		at, err := t.levelInPath(r, draft.Base)
		if err == nil {
			levels, err = draft.SetColumnDurations(at, in.Retentions)
		}
		return err
	})
	set := retentionList{make([]catalog.LevelDuration, len(levels)), maxRetention}
	for i, at := range levels {
		set.Retentions[i] = r.catalog.DurationAt(at)
	}
	return set, err
}
