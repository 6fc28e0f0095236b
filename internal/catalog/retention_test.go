package catalog_test

import (
	"net/http"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestADurationThatIsNotSetShowsWhatItInherits(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	column := s.Column("note", "string")
	for state, unset := range map[string]st.RetainedFor{"live": {Duration: 0, Unit: "indefinite"}, "softdeleted": {Duration: 0, Unit: "day"}} {
		show := func(level string) st.ShownRetention {
			return st.RetentionIn(s.Admin.Get(st.RetentionPath(level, state)).Want(http.StatusOK, `"max_duration":{"unit":"year","duration":10}`))
		}
		year, month, week := st.RetainedFor{Duration: 1, Unit: "year"}, st.RetainedFor{Duration: 1, Unit: "month"}, st.RetainedFor{Duration: 1, Unit: "week"}
		st.WantDeepEqual(t, "a new store", show(st.RetentionOfStore), st.ShownRetention{ID: st.NilID, Purpose: "", Duration: unset, Default: unset, UseDefault: true})

		ofStore := s.SetRetention(st.RetentionOfStore, state, 1, "year")
		st.WantDeepEqual(t, "the store", show(st.RetentionOfStore), st.ShownRetention{ID: ofStore, Purpose: "", Duration: year, Default: unset, UseDefault: false})
		st.WantDeepEqual(t, "a purpose", show(st.RetentionOfSupport), st.ShownRetention{ID: st.NilID, Purpose: "support", Duration: year, Default: year, UseDefault: true})

		s.SetRetention(st.RetentionOfSupport, state, 1, "month")
		s.SetColumnRetentions(column, state, st.J{"purpose_id": st.SupportPurposeID, "duration": week}).Want(http.StatusOK)
		listed := st.RetentionsIn(s.Admin.Get(st.RetentionPath(st.Columns+"/"+column, state)))
		st.WantDeepEqual(t, "entries", len(listed), 5)
		st.WantDeepEqual(t, "the column", listed["support"], st.ShownRetention{ID: listed["support"].ID, Purpose: "support", Duration: week, Default: month, UseDefault: false})
		st.WantDeepEqual(t, "its other purposes", listed["marketing"], st.ShownRetention{ID: st.NilID, Purpose: "marketing", Duration: year, Default: year, UseDefault: true})

		listed = st.RetentionsIn(s.SetColumnRetentions(column, state, st.J{"purpose_id": st.SupportPurposeID, "use_default": true}))
		st.WantDeepEqual(t, "the column, reset", listed["support"], st.ShownRetention{ID: st.NilID, Purpose: "support", Duration: month, Default: month, UseDefault: true})
		s.Admin.Delete(st.RetentionPath(st.RetentionOfStore, state) + "/" + ofStore).Want(http.StatusNoContent)
		st.WantDeepEqual(t, "the store, reset", show(st.RetentionOfStore), st.ShownRetention{ID: st.NilID, Purpose: "", Duration: unset, Default: unset, UseDefault: true})
	}
}

func TestAColumnsDurationsCanBeWrittenBackAsTheyWereRead(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	column := s.Column("note", "string")
	s.SetColumnRetentions(column, "live", st.J{"purpose_name": "support", "duration": st.RetainedFor{Duration: 2, Unit: "day"}}).Want(http.StatusOK)
	set := s.Admin.Get(st.RetentionPath(st.Columns+"/"+column, "live"))
	again := s.Admin.Post(st.RetentionPath(st.Columns+"/"+column, "live"), set.Body)
	st.WantDeepEqual(t, "durations", st.RetentionsIn(again), st.RetentionsIn(set))
}

func TestBadDurationsAreRefused(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	live, column := st.RetentionPath(st.RetentionOfStore, "live"), s.Column("note", "string")
	for bad, message := range map[st.RetainedFor]string{
		{Duration: 11, Unit: "year"}: "10 years", {Duration: 121, Unit: "month"}: "10 years", {Duration: 3654, Unit: "day"}: "10 years", {Duration: -1, Unit: "hour"}: "10 years",
		{Duration: 1, Unit: "minute"}: "unit must be", {Duration: 1, Unit: ""}: "unit must be", {Duration: 0, Unit: "day"}: "would lose every value",
	} {
		s.Admin.Post(live, st.RetentionBody(bad.Duration, bad.Unit)).Want(http.StatusBadRequest, message)
	}
	day := st.RetainedFor{Duration: 1, Unit: "day"}
	s.Admin.Post(live, st.J{"retention_duration": st.J{"duration": day, "duration_type": "softdeleted"}}).Want(http.StatusBadRequest, "duration_type")
	s.Admin.Post(live, st.J{"retention_duration": st.J{"duration": day, "purpose_id": st.SupportPurposeID}}).Want(http.StatusBadRequest, "purpose_id")

	id := s.SetRetention(st.RetentionOfStore, "live", 10, "year")
	s.Admin.Post(live, st.RetentionBody(10, "year")).Want(http.StatusConflict, id, `"identical":true`)
	s.Admin.Post(live, st.RetentionBody(1, "day")).Want(http.StatusConflict, id, `"identical":false`)
	for _, elsewhere := range []string{st.RetentionPath(st.RetentionOfStore, "softdeleted"), st.RetentionPath(st.RetentionOfSupport, "live"), st.RetentionPath(st.Columns+"/"+column, "live")} {
		s.Admin.Get(elsewhere + "/" + id).Want(http.StatusNotFound)
		s.Admin.Delete(elsewhere + "/" + id).Want(http.StatusNotFound)
	}
	s.Admin.Get(st.RetentionPath(st.Columns+"/"+id, "live")).Want(http.StatusNotFound)

	good := st.J{"purpose_name": "support", "duration": day}
	s.SetColumnRetentions(column, "live", good, good).Want(http.StatusBadRequest, "listed twice")
	s.SetColumnRetentions(column, "live", good, st.J{"duration": day}).Want(http.StatusBadRequest, "retention_durations[1].purpose_id")
	st.WantDeepEqual(t, "after refusals, support uses the default", st.RetentionsIn(s.Admin.Get(st.RetentionPath(st.Columns+"/"+column, "live")))["support"].UseDefault, true)
}

func TestAPurposeOrColumnTakesItsDurationsWithIt(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	purpose, column := s.Define(st.Purposes), s.Column("note", "string")
	s.SetRetention(st.Purposes+"/"+purpose, "live", 1, "day")
	day := st.RetainedFor{Duration: 1, Unit: "day"}
	s.SetColumnRetentions(column, "live", st.J{"purpose_id": purpose, "duration": day}, st.J{"purpose_name": "support", "duration": day}).Want(http.StatusOK)

	s.Admin.Delete(st.Purposes + "/" + purpose).Want(http.StatusNoContent)
	s.Admin.Delete(st.Columns + "/" + column).Want(http.StatusNoContent)
	s.Define(st.Purposes, st.ID(purpose))
	s.Admin.Get(st.RetentionPath(st.Purposes+"/"+purpose, "live")).Want(http.StatusOK, `"use_default":true`)
}
