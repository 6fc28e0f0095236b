package mutator_test

import (
	"net/http"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// normalizing creates a mutator whose normalizer of name leaves a note in the log, and throws at "bad".
func normalizing(s *st.Server, policy string) string {
	normalizer := s.Transformer("transform", "auditLog('normalized'); if (data == 'bad') throw new Error(); return data")
	columns := []st.J{{"column": st.Name("name"), "normalizer": st.ID(normalizer)}, {"column": st.Name("email_verified")}}
	return s.Mutator("{nickname} = ?", nil, st.UnderPolicy(policy), st.J{"name": "Rename", "columns": columns})
}

func wantNormalized(t *testing.T, s *st.Server, want int) {
	t.Helper()
	got := 0
	for _, entry := range s.AuditEntries("resource=Rename") {
		got += len(entry.Notes)
	}
	if got != want {
		t.Errorf("the normalizer ran %d times, want %d", got, want)
	}
}

func TestNormalizersRunOnlyInAnAdmittedCall(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		mutator := normalizing(s, s.Policy(st.WithThresholds(st.ExecutionLimit(2, 60, true))))
		bad := st.Row(st.J{"name": "bad"})
		for _, malformed := range []st.J{{"name": "good", "email_verified": "perhaps"}, {"name": []int{1}}, {"name": "good", "unknown": 1}} {
			s.Admin.Write(mutator, st.Row(malformed), "nobody").Want(http.StatusBadRequest)
		}
		s.Admin.Write(mutator, bad, "nobody").Want(http.StatusBadRequest, "row_data.name: value: transformer")
		s.Admin.CreateUser(mutator, bad).Want(http.StatusBadRequest, "row_data.name: value: transformer")
		s.Admin.Write(mutator, bad, "nobody").Want(http.StatusTooManyRequests)
		s.Admin.CreateUser(mutator, bad).Want(http.StatusTooManyRequests)
		wantNormalized(t, s, 2)
	})
}

func TestANormalizerDoesNotBetrayASilentLimit(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"nickname": "one"}, st.J{"nickname": "two"}, st.J{"nickname": "two"})
		limits := st.WithThresholds(st.ExecutionLimit(5, 60, false), st.ResultLimit(1, false))
		mutator, bad := normalizing(s, s.ScriptPolicy("return !context.client.denied", limits)), st.Row(st.J{"name": "bad"})

		nothing := s.Admin.Write(mutator, bad, "nobody").Want(http.StatusOK).Body
		s.Admin.Write(mutator, bad, "two").Want(http.StatusOK, nothing)
		s.Admin.Post("/userstore/api/users", st.J{"mutator_id": mutator, "row_data": bad, "context": st.J{"denied": true}}).Want(http.StatusOK, st.NilID)
		s.Admin.Write(mutator, bad, "one").Want(http.StatusBadRequest, "transformer")
		s.Admin.CreateUser(mutator, bad).Want(http.StatusBadRequest, "transformer")

		s.Admin.Write(mutator, bad, "one").Want(http.StatusOK, nothing)
		s.Admin.CreateUser(mutator, bad).Want(http.StatusOK, st.NilID)
		wantNormalized(t, s, 2)
	})
}
