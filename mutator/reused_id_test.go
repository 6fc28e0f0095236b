package mutator_test

import (
	"net/http"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestADeletedUsersIDIsTakenWhileAnythingOfThatUserRemains(t *testing.T) {
	t.Parallel()
	for remains, leave := range map[string]func(s *st.Server, id string){
		"retained values": func(s *st.Server, _ string) { s.SetRetention(st.RetentionOfStore, "softdeleted", 1, "hour") },
		"a token by reference": func(s *st.Server, id string) {
			s.TokenReader("name", s.RandomTokenizer("tokenizebyreference", st.J{"token_ttl_seconds": 3600}))(id)
		},
		"a token by value": func(s *st.Server, id string) {
			s.TokenReader("name", s.RandomTokenizer("tokenizebyvalue", st.J{"token_ttl_seconds": 3600}))(id)
		},
	} {
		t.Run(remains, func(t *testing.T) {
			t.Parallel()
			st.RunOnBothStacks(t, func(_ *testing.T, s *st.Server) {
				ids, mutator := s.AddUsers(st.J{"name": "Erased"}, st.J{"name": "Expired"}), s.Mutator("{id} = ?", []string{"name"})
				create := func(id string) st.Reply {
					return s.Admin.Post("/userstore/api/users", st.J{"mutator_id": mutator, "id": id, "row_data": st.Row(st.J{"name": "Heir"})})
				}
				leave(s, ids[0])
				if remains != "retained values" {
					leave(s, ids[1])
				}
				for _, id := range ids {
					s.Admin.Delete(st.DirectUsers + "/" + id).Want(http.StatusNoContent)

					create(id).Want(http.StatusConflict, "deleted user")
					s.Admin.Post(st.DirectUsers, st.J{"id": id}).Want(http.StatusConflict, "deleted user")
					for _, key := range []string{"", "id"} {
						batch := st.J{"mutator": mutator, "purposes": []string{"support"}, "key": key, "columns": []string{"id", "name"}, "rows": [][]string{{id, "Heir"}}}
						s.Admin.Post("/admin/import", batch).Want(http.StatusOK, `"written":false`, "deleted user")
					}
				}

				s.Admin.Delete(st.DirectUsers + "/" + ids[0] + "?erase=true").Want(http.StatusNoContent)
				create(ids[0]).Want(http.StatusOK, ids[0])
				s.Restart(time.Hour + time.Second)
				create(ids[1]).Want(http.StatusOK, ids[1])
			})
		})
	}
}
