package web_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const (
	supportPurposeID   = "8c88cd01-6001-4553-b003-87559f439061"
	retentionOfStore   = "/userstore/config"
	retentionOfSupport = st.Purposes + "/" + supportPurposeID
	retentionDay       = 24 * time.Hour
)

type retainedFor struct {
	Duration int    `json:"duration"`
	Unit     string `json:"unit"`
}

type shownRetention struct {
	ID         string
	Purpose    string `json:"purpose_name"`
	Duration   retainedFor
	Default    retainedFor `json:"default_duration"`
	UseDefault bool        `json:"use_default"`
}

func retentionPath(level, state string) string { return level + "/" + state + "retentiondurations" }

func retentionBody(count int, unit string) st.J {
	return st.J{"retention_duration": st.J{"duration": retainedFor{count, unit}}}
}

func retentionIn(reply st.Reply) shownRetention {
	var body struct {
		Retention shownRetention `json:"retention_duration"`
	}
	reply.Decode(&body)
	return body.Retention
}

// retentionsIn returns a column's durations by the name of their purpose.
func retentionsIn(reply st.Reply) map[string]shownRetention {
	var body struct {
		Retentions []shownRetention `json:"retention_durations"`
	}
	reply.Want(http.StatusOK).Decode(&body)
	byPurpose := map[string]shownRetention{}
	for _, retention := range body.Retentions {
		byPurpose[retention.Purpose] = retention
	}
	return byPurpose
}

func setRetention(s *st.Server, level, state string, count int, unit string) (id string) {
	return retentionIn(s.Admin.Post(retentionPath(level, state), retentionBody(count, unit)).Want(http.StatusCreated)).ID
}

func setColumnRetentions(s *st.Server, column, state string, entries ...st.J) st.Reply {
	return s.Admin.Post(retentionPath(st.Columns+"/"+column, state), st.J{"retention_durations": entries})
}

// retainedUser makes a user, and returns its id and a function that writes to it.
func retainedUser(s *st.Server, row st.J) (id string, write func(row st.J)) {
	var columns []string
	for column := range row {
		columns = append(columns, column)
	}
	mutator := s.Mutator("{id} = ?", columns)
	s.Admin.CreateUser(mutator, row).Want(http.StatusOK).Decode(&id)
	return id, func(row st.J) { s.Admin.Write(mutator, row, id).Want(http.StatusOK, id) }
}

// retainedValues returns what a purpose sees of a column, in a state.
func retainedValues(s *st.Server, state, column, purpose string) (values []string) {
	accessor := s.Accessor("ALL", []string{column}, st.J{"data_life_cycle_state": state, "purposes": st.Names(purpose)})
	for _, row := range s.Admin.Read(accessor).Rows() {
		values = append(values, row[column])
	}
	return values
}

func TestADurationThatIsNotSetShowsWhatItInherits(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	column := s.Column("note", "string")
	for state, unset := range map[string]retainedFor{"live": {0, "indefinite"}, "softdeleted": {0, "day"}} {
		show := func(level string) shownRetention {
			return retentionIn(s.Admin.Get(retentionPath(level, state)).Want(http.StatusOK, `"max_duration":{"unit":"year","duration":10}`))
		}
		year, month, week := retainedFor{1, "year"}, retainedFor{1, "month"}, retainedFor{1, "week"}
		wantWireValue(t, "a new store", show(retentionOfStore), shownRetention{wireNilID, "", unset, unset, true})

		ofStore := setRetention(s, retentionOfStore, state, 1, "year")
		wantWireValue(t, "the store", show(retentionOfStore), shownRetention{ofStore, "", year, unset, false})
		wantWireValue(t, "a purpose", show(retentionOfSupport), shownRetention{wireNilID, "support", year, year, true})

		setRetention(s, retentionOfSupport, state, 1, "month")
		listed := retentionsIn(setColumnRetentions(s, column, state, st.J{"purpose_id": supportPurposeID, "duration": week}))
		wantWireValue(t, "entries", len(listed), 5)
		wantWireValue(t, "the column", listed["support"], shownRetention{listed["support"].ID, "support", week, month, false})
		wantWireValue(t, "its other purposes", listed["marketing"], shownRetention{wireNilID, "marketing", year, year, true})

		listed = retentionsIn(setColumnRetentions(s, column, state, st.J{"purpose_id": supportPurposeID, "use_default": true}))
		wantWireValue(t, "the column, reset", listed["support"], shownRetention{wireNilID, "support", month, month, true})
		s.Admin.Delete(retentionPath(retentionOfStore, state) + "/" + ofStore).Want(http.StatusNoContent)
		wantWireValue(t, "the store, reset", show(retentionOfStore), shownRetention{wireNilID, "", unset, unset, true})
	}
}

func TestAColumnsDurationsCanBeWrittenBackAsTheyWereRead(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	column := s.Column("note", "string")
	set := setColumnRetentions(s, column, "live", st.J{"purpose_name": "support", "duration": retainedFor{2, "day"}})
	again := s.Admin.Post(retentionPath(st.Columns+"/"+column, "live"), set.Body)
	wantWireValue(t, "durations", retentionsIn(again), retentionsIn(set))
}

func TestBadDurationsAreRefused(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	live, column := retentionPath(retentionOfStore, "live"), s.Column("note", "string")
	for bad, message := range map[retainedFor]string{
		{11, "year"}: "10 years", {121, "month"}: "10 years", {3654, "day"}: "10 years", {-1, "hour"}: "10 years",
		{1, "minute"}: "unit must be", {1, ""}: "unit must be", {0, "day"}: "would lose every value",
	} {
		s.Admin.Post(live, retentionBody(bad.Duration, bad.Unit)).Want(http.StatusBadRequest, message)
	}
	day := retainedFor{1, "day"}
	s.Admin.Post(live, st.J{"retention_duration": st.J{"duration": day, "duration_type": "softdeleted"}}).Want(http.StatusBadRequest, "duration_type")
	s.Admin.Post(live, st.J{"retention_duration": st.J{"duration": day, "purpose_id": supportPurposeID}}).Want(http.StatusBadRequest, "purpose_id")

	id := setRetention(s, retentionOfStore, "live", 10, "year")
	s.Admin.Post(live, retentionBody(10, "year")).Want(http.StatusConflict, id, `"identical":true`)
	s.Admin.Post(live, retentionBody(1, "day")).Want(http.StatusConflict, id, `"identical":false`)
	for _, elsewhere := range []string{retentionPath(retentionOfStore, "softdeleted"), retentionPath(retentionOfSupport, "live"), retentionPath(st.Columns+"/"+column, "live")} {
		s.Admin.Get(elsewhere + "/" + id).Want(http.StatusNotFound)
		s.Admin.Delete(elsewhere + "/" + id).Want(http.StatusNotFound)
	}
	s.Admin.Get(retentionPath(st.Columns+"/"+id, "live")).Want(http.StatusNotFound)

	good := st.J{"purpose_name": "support", "duration": day}
	setColumnRetentions(s, column, "live", good, good).Want(http.StatusBadRequest, "listed twice")
	setColumnRetentions(s, column, "live", good, st.J{"duration": day}).Want(http.StatusBadRequest, "retention_durations[1].purpose_id")
	wantWireValue(t, "after refusals, support uses the default", retentionsIn(setColumnRetentions(s, column, "live"))["support"].UseDefault, true)
}

func TestAPurposeOrColumnTakesItsDurationsWithIt(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	purpose, column := s.Define(st.Purposes), s.Column("note", "string")
	setRetention(s, st.Purposes+"/"+purpose, "live", 1, "day")
	day := retainedFor{1, "day"}
	setColumnRetentions(s, column, "live", st.J{"purpose_id": purpose, "duration": day}, st.J{"purpose_name": "support", "duration": day}).Want(http.StatusOK)

	s.Admin.Delete(st.Purposes + "/" + purpose).Want(http.StatusNoContent)
	s.Admin.Delete(st.Columns + "/" + column).Want(http.StatusNoContent)
	s.Define(st.Purposes, st.ID(purpose))
	s.Admin.Get(retentionPath(st.Purposes+"/"+purpose, "live")).Want(http.StatusOK, `"use_default":true`)
}

func TestTheNarrowestLiveRetentionEndsEachConsent(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		note := s.Column("note", "string")
		setRetention(s, retentionOfStore, "live", 2, "day")
		setRetention(s, retentionOfSupport, "live", 1, "week")
		setColumnRetentions(s, note, "live", st.J{"purpose_name": "support", "duration": retainedFor{1, "hour"}}).Want(http.StatusOK)
		retainedUser(s, st.Row(st.J{"name": "Customer 1", "note": "Note 1"}, "support", "marketing"))
		written := time.Now()

		for _, end := range []struct {
			after                  time.Duration
			column, purpose, value string
		}{
			{time.Hour, "note", "support", "Note 1"},
			{2 * retentionDay, "note", "marketing", "Note 1"},
			{7 * retentionDay, "name", "support", "Customer 1"},
		} {
			s.Restart(time.Until(written.Add(end.after - time.Second)))
			wantWireValue(t, "a second before", retainedValues(s, "live", end.column, end.purpose), []string{end.value})
			time.Sleep(time.Second) // Less than the purge's interval.
			wantWireValue(t, "at the end", retainedValues(s, "live", end.column, end.purpose), nil)
		}
	})
}

func TestLiveRetentionCountsFromTheLastWrite(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		retainedUser(s, st.Row(st.J{"nickname": "Before the limit"}, "support"))
		setRetention(s, retentionOfStore, "live", 10, "day")
		_, write := retainedUser(s, st.Row(st.J{"name": "Customer 1", "email": "customer1@example.com"}, "support", "marketing"))

		s.Restart(6 * retentionDay)
		write(st.J{"name": st.J{"value": "Customer 1"}, "email": st.J{"purpose_additions": st.Names("support")}})
		s.Restart(6 * retentionDay)
		wantWireValue(t, "a value that was written again", retainedValues(s, "live", "name", "marketing"), []string{"Customer 1"})
		wantWireValue(t, "a consent that was given again", retainedValues(s, "live", "email", "support"), []string{"customer1@example.com"})
		wantWireValue(t, "a consent that was not", retainedValues(s, "live", "email", "marketing"), nil)
		wantWireValue(t, "a value from before the limit", retainedValues(s, "live", "nickname", "support"), []string{"Before the limit"})
	})
}

func TestReplacedAndDeletedValuesAreKeptForTheirRetention(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		_, write := retainedUser(s, st.Row(st.J{"name": "Name 0"}, "support", "marketing"))
		write(st.J{"name": st.J{"value": "Name 1"}})
		wantWireValue(t, "by default", retainedValues(s, "softdeleted", "name", "support"), nil)

		setRetention(s, retentionOfSupport, "softdeleted", 30, "day")
		write(st.J{"name": st.J{"value": "Name 2"}})
		s.Restart(10 * retentionDay)
		write(st.J{"name": st.J{"value": nil}})
		wantWireValue(t, "support", retainedValues(s, "softdeleted", "name", "support"), []string{`["Name 1","Name 2"]`})
		wantWireValue(t, "a purpose without retention", retainedValues(s, "softdeleted", "name", "marketing"), nil)
		wantWireValue(t, "live", retainedValues(s, "live", "name", "support"), nil)

		byOldName := s.Accessor("{name} = ?", []string{"name"}, st.J{"data_life_cycle_state": "softdeleted", "purposes": st.Names("support")})
		wantWireValue(t, "rows for an old name", len(s.Admin.Read(byOldName, "Name 1").Rows()), 1)
		s.Restart(20 * retentionDay)
		wantWireValue(t, "rows for an expired name", len(s.Admin.Read(byOldName, "Name 1").Rows()), 0)
		wantWireValue(t, "after 30 days", retainedValues(s, "softdeleted", "name", "support"), []string{`["Name 2"]`})
		s.Restart(10 * retentionDay)
		wantWireValue(t, "after 40 days", retainedValues(s, "softdeleted", "name", "support"), nil)
	})
}

func TestWithdrawnAndExpiredConsentsSoftDeleteNothing(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		setRetention(s, retentionOfStore, "softdeleted", 0, "indefinite")
		setRetention(s, retentionOfStore, "live", 1, "day")
		_, write := retainedUser(s, st.Row(st.J{"name": "Customer 1"}, "support", "marketing"))
		write(st.J{"name": st.J{"purpose_deletions": st.Names("marketing")}})
		s.Restart(retentionDay)
		write(st.Row(st.J{"name": "Customer 2"}, "support"))
		for _, purpose := range []string{"support", "marketing"} {
			wantWireValue(t, purpose, retainedValues(s, "softdeleted", "name", purpose), nil)
		}
	})
}

func TestWhatHasExpiredIsPurgedFromTheStore(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		setRetention(s, retentionOfStore, "live", 1, "hour")
		setRetention(s, retentionOfStore, "softdeleted", 1, "hour")
		users := s.AddUsers(st.J{"external_alias": "alias-1"}, st.J{"external_alias": "alias-2"})
		s.Admin.Delete("/authn/users/" + users[1]).Want(http.StatusNoContent)
		stored := func() (records, values int) {
			for _, id := range users {
				if user, err := s.Node().Store.User(t.Context(), ident.Must(id)); err != nil {
					t.Fatal(err)
				} else if user != nil {
					records, values = records+1, values+len(user.Live)+len(user.SoftDeleted)
				}
			}
			return records, values
		}

		s.Restart(time.Hour - time.Second)
		if records, values := stored(); records != 2 || values != 2 {
			t.Errorf("before the end: got %d records with %d values, want 2 with 2", records, values)
		}
		time.Sleep(10 * time.Second)
		if records, values := stored(); records != 1 || values != 0 {
			t.Errorf("after it: got %d records with %d values, want 1 with 0", records, values)
		}
		s.AddUsers(st.J{"external_alias": "alias-1"}) // The unique value is free again.
	})
}
