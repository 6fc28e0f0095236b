package mutator_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const retentionDay = 24 * time.Hour

func TestTheNarrowestLiveRetentionEndsEachConsent(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		note := s.Column("note", "string")
		s.SetRetention(st.RetentionOfStore, "live", 2, "day")
		s.SetRetention(st.RetentionOfSupport, "live", 1, "week")
		s.SetColumnRetentions(note, "live", st.J{"purpose_name": "support", "duration": st.RetainedFor{Duration: 1, Unit: "hour"}}).Want(http.StatusOK)
		s.RetainedUser(st.Row(st.J{"name": "Customer 1", "note": "Note 1"}, "support", "marketing"))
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
			st.WantDeepEqual(t, "a second before", s.RetainedValues("live", end.column, end.purpose), []string{end.value})
			time.Sleep(time.Second) // Less than the purge's interval.
			st.WantDeepEqual(t, "at the end", s.RetainedValues("live", end.column, end.purpose), nil)
		}
	})
}

func TestLiveRetentionCountsFromTheLastWrite(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.RetainedUser(st.Row(st.J{"nickname": "Before the limit"}, "support"))
		s.SetRetention(st.RetentionOfStore, "live", 10, "day")
		_, write := s.RetainedUser(st.Row(st.J{"name": "Customer 1", "email": "customer1@example.com"}, "support", "marketing"))

		s.Restart(6 * retentionDay)
		write(st.J{"name": st.J{"value": "Customer 1"}, "email": st.J{"purpose_additions": st.Names("support")}})
		s.Restart(6 * retentionDay)
		st.WantDeepEqual(t, "a value that was written again", s.RetainedValues("live", "name", "marketing"), []string{"Customer 1"})
		st.WantDeepEqual(t, "a consent that was given again", s.RetainedValues("live", "email", "support"), []string{"customer1@example.com"})
		st.WantDeepEqual(t, "a consent that was not", s.RetainedValues("live", "email", "marketing"), nil)
		st.WantDeepEqual(t, "a value from before the limit", s.RetainedValues("live", "nickname", "support"), []string{"Before the limit"})
	})
}

func TestReplacedAndDeletedValuesAreKeptForTheirRetention(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		_, write := s.RetainedUser(st.Row(st.J{"name": "Name 0"}, "support", "marketing"))
		write(st.J{"name": st.J{"value": "Name 1"}})
		st.WantDeepEqual(t, "by default", s.RetainedValues("softdeleted", "name", "support"), nil)

		s.SetRetention(st.RetentionOfSupport, "softdeleted", 30, "day")
		write(st.J{"name": st.J{"value": "Name 2"}})
		s.Restart(10 * retentionDay)
		write(st.J{"name": st.J{"value": nil}})
		st.WantDeepEqual(t, "support", s.RetainedValues("softdeleted", "name", "support"), []string{`["Name 1","Name 2"]`})
		st.WantDeepEqual(t, "a purpose without retention", s.RetainedValues("softdeleted", "name", "marketing"), nil)
		st.WantDeepEqual(t, "live", s.RetainedValues("live", "name", "support"), nil)

		byOldName := s.Accessor("{name} = ?", []string{"name"}, st.J{"data_life_cycle_state": "softdeleted", "purposes": st.Names("support")})
		st.WantDeepEqual(t, "rows for an old name", len(s.Admin.Read(byOldName, "Name 1").Rows()), 1)
		s.Restart(20 * retentionDay)
		st.WantDeepEqual(t, "rows for an expired name", len(s.Admin.Read(byOldName, "Name 1").Rows()), 0)
		st.WantDeepEqual(t, "after 30 days", s.RetainedValues("softdeleted", "name", "support"), []string{`["Name 2"]`})
		s.Restart(10 * retentionDay)
		st.WantDeepEqual(t, "after 40 days", s.RetainedValues("softdeleted", "name", "support"), nil)
	})
}

func TestExpiredConsentsSoftDeleteNothing(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.SetRetention(st.RetentionOfStore, "softdeleted", 0, "indefinite")
		s.SetRetention(st.RetentionOfStore, "live", 1, "day")
		_, write := s.RetainedUser(st.Row(st.J{"name": "Customer 1"}, "support", "marketing"))
		s.Restart(retentionDay)
		write(st.Row(st.J{"name": "Customer 2"}, "support"))
		for _, purpose := range []string{"support", "marketing"} {
			st.WantDeepEqual(t, purpose, s.RetainedValues("softdeleted", "name", purpose), nil)
		}
	})
}

func TestWhatHasExpiredIsPurgedFromTheStore(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.SetRetention(st.RetentionOfStore, "live", 1, "hour")
		s.SetRetention(st.RetentionOfStore, "softdeleted", 1, "hour")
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
