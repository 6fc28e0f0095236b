package users_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const findPath = "/admin/users/actions/find"

func TestFindGivesAndAuditsTheHoldersAlone(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		s.Admin.Post("/userstore/config/softdeletedretentiondurations", st.J{"retention_duration": st.J{"duration": st.J{"unit": "indefinite"}}}).Want(http.StatusCreated)
		s.Column("tags", "string", st.J{"is_array": true, "ignore_case": true, "index_type": "indexed"})
		s.Column("age", "integer")
		ids := s.AddUsers(st.J{"name": "Ann", "tags": []string{"Red", "blue"}, "age": 30}, st.J{"name": "Bo", "tags": []string{"red"}, "age": 31})
		finder := s.NewClient(st.J{"scopes": []string{"admin"}})
		find := func(search st.J) []string {
			var found struct {
				IDs []string `json:"user_ids"`
			}
			finder.Post(findPath, search).Want(http.StatusOK, `"user_ids":[`).Decode(&found)
			return found.IDs
		}
		st.ExpectEqual(t, "by a scan", find(st.J{"column": "NAME", "value": "Bo"}), ids[1:])
		st.WantAudit(t, s, "subject="+finder.ID, st.AuditEntry{Action: "read", Outcome: "allowed", Count: 1, Records: ids[1:]})
		st.ExpectEqual(t, "by an element", find(st.J{"column": "tags", "value": "RED"}), slices.Sorted(slices.Values(ids)))
		st.ExpectEqual(t, "by a number", find(st.J{"column": "age", "value": 30}), ids[:1])
		st.ExpectEqual(t, "by a number's text", find(st.J{"column": "age", "value": "30"}), ids[:1])
		st.ExpectEqual(t, "by id", find(st.J{"column": "id", "value": ids[0]}), ids[:1])

		s.Admin.Delete(st.DirectUsers + "/" + ids[0]).Want(http.StatusNoContent)
		st.ExpectEqual(t, "a deleted user", find(st.J{"column": "tags", "value": "blue"}), []string{})
		st.ExpectEqual(t, "a retained value", find(st.J{"column": "tags", "value": "blue", "soft_deleted": true}), ids[:1])

		finder.Post(findPath, st.J{"column": "surname", "value": "Bo"}).Want(http.StatusBadRequest, "column: there is no column")
		finder.Post(findPath, st.J{"column": "name"}).Want(http.StatusBadRequest, "value: is required")
		finder.Post(findPath, st.J{"column": "age", "value": "old"}).Want(http.StatusBadRequest, "value: ")
		s.NewClient().Post(findPath, st.J{"column": "name", "value": "Bo"}).Want(http.StatusForbidden)
	})
}

func TestUsersAreFilteredByEmail(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids := s.AddUsers(st.J{"email": "ann+shop@example.com"}, st.J{"email": "bo@example.com"})
		for query, want := range map[string][]string{
			"ann%2Bshop@example.com": ids[:1], "ann+shop@example.com": ids[:1], "bo@example.com&sort_key=created,id": ids[1:], "cy@example.com": nil,
		} {
			var page struct{ Data []struct{ ID string } }
			s.Admin.Get(st.DirectUsers + "?email=" + query).Want(http.StatusOK).Decode(&page)
			var got []string
			for _, user := range page.Data {
				got = append(got, user.ID)
			}
			st.ExpectEqual(t, query, got, want)
		}
		s.Admin.Get(st.DirectUsers+"?email=").Want(http.StatusBadRequest, "email: is required")
	})
}

func TestErasuresAreListedAfterTheLogHasLostThem(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		type erasure struct {
			ID   string
			Time time.Time
		}
		ids := s.AddUsers(st.J{"name": "Ann"}, st.J{"name": "Bo"}, st.J{"name": "Cy"})
		var want, got []erasure
		erase := func(id string) {
			time.Sleep(time.Second)
			s.Admin.Delete(st.DirectUsers + "/" + id + "?erase=true").Want(http.StatusNoContent)
			want = append(want, erasure{id, time.Now()})
		}
		erase(ids[0])
		erase(ids[1])
		s.Admin.Delete(st.DirectUsers + "/" + ids[1] + "?erase=true").Want(http.StatusNotFound)
		s.Admin.Delete(st.DirectUsers + "/" + ids[2]).Want(http.StatusNoContent)
		s.Admin.Post(st.DirectUsers, st.J{"id": ids[0], "profile": st.J{}}).Want(http.StatusCreated)
		erase(ids[0])
		s.Admin.Get("/admin/audit").Want(http.StatusOK, `"erase"`)
		s.Restart(48 * time.Hour)
		time.Sleep(10 * time.Second)
		st.WantAudit(t, s, "resource=users")

		for next := ""; next != "end"; {
			var page struct {
				Data []erasure
				Next string
			}
			s.Admin.Get("/admin/erasures?limit=2&starting_after=" + next).Want(http.StatusOK).Decode(&page)
			got, next = append(got, page.Data...), page.Next
		}
		st.ExpectEqual(t, "erasures", got, want)
		s.Admin.Get("/admin/erasures?starting_after=id:x").Want(http.StatusBadRequest, "is not a cursor")
		s.NewClient().Get("/admin/erasures").Want(http.StatusForbidden)
	}, func(config *node.Config) { config.AuditRetention = 24 * time.Hour })
}
