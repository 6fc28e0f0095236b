package mutator_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestAWithdrawnPurposeRetainsAValueThatStays(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.SetRetention(st.RetentionOfSupport, "softdeleted", 1, "hour")
		_, write := s.RetainedUser(st.Row(st.J{"name": "A"}, "operational", "support", "marketing"))
		write(st.Row(st.J{"name": "A"}, "support"))
		st.ExpectEqual(t, "after writing it again", s.RetainedValues("softdeleted", "name", "support"), nil)

		write(st.J{"name": st.J{"purpose_deletions": st.Names("support", "marketing")}})
		for view, want := range map[[2]string][]string{
			{"softdeleted", "support"}: {`["A"]`}, {"softdeleted", "marketing"}: nil, {"softdeleted", "operational"}: nil,
			{"live", "support"}: nil, {"live", "operational"}: {"A"},
		} {
			st.ExpectEqual(t, fmt.Sprint(view), s.RetainedValues(view[0], "name", view[1]), want)
		}
		s.Restart(time.Hour)
		st.ExpectEqual(t, "after the retention", s.RetainedValues("softdeleted", "name", "support"), nil)
	})
}

func TestRemovingOneOfTwoEqualElementsRetainsIt(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.SetRetention(st.RetentionOfStore, "softdeleted", 1, "day")
	s.Column("tags", "string", st.J{"is_array": true})
	_, write := s.RetainedUser(st.Row(st.J{"tags": []string{"a", "b", "a"}}))
	write(st.Row(st.J{"tags": []string{"b", "a"}}))
	st.ExpectEqual(t, "retained", s.RetainedValues("softdeleted", "tags", "operational"), []string{`["a"]`})
	st.ExpectEqual(t, "live", s.RetainedValues("live", "tags", "operational"), []string{`["b","a"]`})
}

func TestAWithdrawalIsNotRefusedForTheRoomThatItsCopyTakes(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.SetRetention(st.RetentionOfStore, "softdeleted", 1, "day")
	purposes := []string{"operational"}
	for i := range 17 {
		purposes = append(purposes, fmt.Sprint("p", i))
		s.Define(st.Purposes, st.Name(purposes[i+1]))
	}
	user, write := s.RetainedUser(st.Row(st.J{"nickname": strings.Repeat("x", 1<<20)}, purposes...))
	for _, purpose := range purposes[1:] {
		write(st.J{"nickname": st.J{"purpose_deletions": st.Names(purpose)}})
	}
	s.Admin.Write(s.Mutator("{id} = ?", []string{"name"}), st.Row(st.J{"name": "A"}), user).Want(http.StatusBadRequest, "would pass the limit")
}
