package mutator_test

import (
	"net/http"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestAValueThatWouldGetNoPurposeIsRefused(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("diagnosis", "string", st.J{"default_value": "none"})
	s.Column("tags", "string", st.J{"is_array": true, "constraints": st.J{"partial_updates": true}})
	s.Column("codes", "string", st.J{"is_array": true})
	user := s.AddUsers(st.J{"name": "A"})[0]
	save := s.Mutator("{id} = ?", []string{"name", "diagnosis", "tags", "codes"})
	for _, test := range []struct {
		column string
		data   st.J
	}{
		{"diagnosis", st.J{"value": "cold"}},
		{"diagnosis", st.J{"value": "cold", "purpose_deletions": []string{}}},
		{"diagnosis", st.J{"value": "cold", "purposes": st.Names("support")}},
		{"diagnosis", st.J{"value": "UCDEF-7f55f479-3822-4976-a8a9-b789d5c6f152"}},
		{"codes", st.J{"value": []string{"a"}}},
		{"tags", st.J{"value_additions": []string{"a"}}},
	} {
		row := st.Merge(st.Row(st.J{"name": "B"}), []st.J{{test.column: test.data}})
		s.Admin.Write(save, row, user).Want(http.StatusBadRequest, test.column, "purpose_additions")
		s.Admin.CreateUser(save, row).Want(http.StatusBadRequest, test.column, "purpose_additions")
		for _, noConsent := range []any{nil, []string{}} {
			test.data["purpose_additions"] = noConsent
			s.Admin.Write(save, st.J{test.column: test.data}, user).Want(http.StatusOK, user)
		}
	}
	st.WantSameJSON(t, "the profile", s.ProfileOfUser(user), st.J{"name": "A"})
	st.ExpectEqual(t, "users", s.Admin.Read(s.Accessor("ALL", []string{"id"})).Values("id"), []string{user})

	s.Admin.Write(save, st.J{"name": st.J{"value": "C"}, "diagnosis": st.J{"value": nil}, "codes": st.J{"value": []string{}}, "tags": st.J{}}, user).Want(http.StatusOK)
	st.WantSameJSON(t, "a value that has purposes", s.ProfileOfUser(user), st.J{"name": "C"})
}

func TestANewElementIsRefusedWhereTheOthersShareNoPurpose(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	column := s.Column("tags", "string", st.J{"is_array": true, "constraints": st.J{"partial_updates": true}})
	user, write := s.RetainedUser(st.J{"tags": st.J{"value_additions": []string{"a"}, "purpose_additions": st.Names("support")}})
	write(st.J{"tags": st.J{"value_additions": []string{"b"}, "purpose_additions": st.Names("marketing")}})
	write(st.J{"tags": st.J{"value_additions": []string{"b"}}})
	s.Edit(st.Columns, column, st.J{"constraints": st.J{}}).Want(http.StatusOK)

	s.Admin.Write(s.Mutator("{id} = ?", []string{"tags"}), st.J{"tags": st.J{"value": []string{"a", "b", "c"}}}, user).Want(http.StatusBadRequest, "tags", "purpose_additions")
}

func TestARowOfTheWrongShapeIsShownTheRightOneAndIsNotCounted(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("diagnosis", "string")
	once := s.Policy(st.J{"thresholds": st.J{"max_executions": 1, "max_execution_duration_seconds": 60, "announce_max_execution_failure": true}})
	save := s.Mutator("ALL", []string{"diagnosis"}, st.J{"access_policy": st.ID(once)})
	for _, data := range []any{"cold", 7, true, nil, []string{"cold"}, st.J{"code": "cold"}, st.J{"vaule": "cold", "purpose_additions": st.Names("support")}} {
		reply := s.Admin.Write(save, st.J{"diagnosis": data}).Want(http.StatusBadRequest, "row_data.diagnosis", `{\"value\": `, `\"purpose_additions\": [`)
		if strings.Contains(reply.Body, "cold") {
			t.Errorf("the error repeats the value: %s", reply.Body)
		}
	}
	s.Admin.CreateUser(save, st.J{"diagnosis": st.J{"value": "cold"}}).Want(http.StatusBadRequest, "diagnosis")
	s.Admin.CreateUser(save, st.J{"diagnosis": st.J{"Value": "cold", "Purpose_Additions": st.Names("support"), "note": 1}}).Want(http.StatusOK)
}
