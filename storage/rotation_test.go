package storage_test

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/storage"
)

const (
	rotatePath = "/admin/keys/actions/rotate"
	resealPath = "/admin/keys/actions/reseal"
)

func TestAKeyIsRetiredOnlyOnceNothingNeedsIt(t *testing.T) {
	t.Parallel()
	// PostgreSQL keeps its own time, which a test cannot skip.
	st.Run(t, func(t *testing.T, s *st.Server) {
		if err := s.Node().Store.RecordLifetimes(t.Context(), time.Hour, 10*time.Minute); err != nil {
			t.Fatal(err)
		}
		s.Column("contact", "string", st.J{"index_type": "unique"})
		ids := s.AddUsers(st.J{"contact": "a@example.com"}, st.J{"contact": "b@example.com"})
		byContact := s.Accessor("{contact} = ANY(?)", []string{"contact", "version", "updated"})
		both := []string{"a@example.com", "b@example.com"}
		before := s.Admin.Read(byContact, both).Rows()
		cursor := s.Admin.ReadPage(byContact, "limit=1", both).Page().Next
		token := s.Admin.Tokenize("secret", s.Policy())

		for id, reason := range map[string]string{"1": "index key", "2": "newest data key", "3": "newest signing key"} {
			s.Admin.Delete("/admin/keys/"+id).Want(http.StatusConflict, reason)
		}
		s.Admin.Delete("/admin/keys/9").Want(http.StatusNotFound, "no key 9")
		s.Admin.Delete("/admin/keys/two").Want(http.StatusBadRequest, "a key's number")
		s.Admin.Post(rotatePath, st.J{"role": "index"}).Want(http.StatusBadRequest, "does not rotate")

		s.Admin.Post(rotatePath, st.J{"role": "data"}).Want(http.StatusOK, `"id":4`)
		s.Admin.Post(rotatePath, st.J{"role": "signing"}).Want(http.StatusOK, `"id":5`)
		s.Admin.Delete("/admin/keys/2").Want(http.StatusConflict, "still seals")
		s.Admin.Post(resealPath, nil).Want(http.StatusOK, `"remaining":0}`)
		s.Admin.Delete("/admin/keys/2").Want(http.StatusConflict, "until 2000-01-01T00:10:", "free cursors")
		s.Admin.ReadPage(byContact, "limit=1&starting_after="+cursor, both).Want(http.StatusOK)

		s.Restart(11 * time.Minute)
		s.Admin.Delete("/admin/keys/2").Want(http.StatusNoContent)
		s.Admin.Delete("/admin/keys/3").Want(http.StatusConflict, "sign-in tokens")
		s.Admin.Delete("/admin/keys/3?force=true").Want(http.StatusNoContent)
		s.Admin.Get("/admin/keys").Want(http.StatusUnauthorized)

		s.Admin = s.SignIn("admin", "admin-secret-for-tests")
		if after := s.Admin.Read(byContact, both).Rows(); fmt.Sprint(after) != fmt.Sprint(before) || len(after) != 2 {
			t.Errorf("got %v, want %v", after, before)
		}
		if got := s.Admin.Resolve([]string{token}); !slices.Equal(got, []string{"secret"}) {
			t.Errorf("the token resolves to %q", got)
		}
		s.Admin.Write(s.Mutator("{id} = ?", []string{"contact"}), st.Row(st.J{"contact": both[0]}), ids[1]).Want(http.StatusConflict)
		s.Admin.Get("/admin/audit?resource=data+key").Want(http.StatusOK, `"rotate"`, `"reseal"`, `"retire"`, `"subject":"admin"`)
		s.Admin.Get("/admin/audit/verify").Want(http.StatusOK, `"intact":true`)
	})
}

func TestNoRequestFailsWhileKeysRotate(t *testing.T) {
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) {
		t.Parallel()
		s := st.Start(t)
		rotateUnderTraffic(t, s, s)
	})
	t.Run("two nodes", func(t *testing.T) {
		t.Parallel()
		s := st.Start(t, st.OnPostgresAndRedis(t))
		rotateUnderTraffic(t, s, s.AddNode())
	})
}

// rotateUnderTraffic has each node sign and seal what the other at once verifies and opens.
func rotateUnderTraffic(t *testing.T, a, b *st.Server) {
	a.Column("visits", "string")
	ids := a.AddUsers(st.J{"visits": "0"}, st.J{"visits": "0"})
	a.CopyUser(ids[0], 500)
	write, read := a.Mutator("{id} = ?", []string{"visits"}), a.Accessor("{id} = ?", []string{"visits"})

	done := make(chan struct{})
	var traffic sync.WaitGroup
	defer traffic.Wait()
	defer close(done)
	for i, nodes := range [][2]*st.Server{{a, b}, {b, a}} {
		traffic.Go(func() {
			for n := 1; ; n++ {
				here := nodes[0].SignIn("admin", "admin-secret-for-tests")
				here.Write(write, st.Row(st.J{"visits": strconv.Itoa(n)}), ids[i]).Want(http.StatusOK)
				if got := nodes[1].As(here.Token).Read(read, ids[i]).Values("visits"); !slices.Equal(got, []string{strconv.Itoa(n)}) {
					t.Errorf("wrote %d, and read %q", n, got)
				}
				select {
				case <-done:
					return
				case <-time.After(5 * time.Millisecond):
				}
			}
		})
	}

	a.Admin.Post(rotatePath, st.J{"role": "signing"}).Want(http.StatusOK)
	b.Admin.Post(rotatePath, st.J{"role": "data"}).Want(http.StatusOK)
	a.Admin.Post(resealPath, nil).Want(http.StatusOK)
	var keys struct{ Data []storage.Key }
	b.Admin.Get("/admin/keys").Want(http.StatusOK).Decode(&keys)
	if old, current := keys.Data[1], keys.Data[4]; old.SealedRows != 0 || current.SealedRows < 502 {
		t.Errorf("got the data keys %+v and %+v", old, current)
	}
	backup := b.Admin.Get("/admin/backup").Want(http.StatusOK).Body
	if err := storage.RestoreSQLite(t.Context(), t.TempDir(), a.Config.MasterKey, strings.NewReader(backup)); err != nil {
		t.Error(err)
	}
	a.Admin.Get("/admin/audit/verify").Want(http.StatusOK, `"intact":true`)
}
