package audit_test

import (
	"context"
	"database/sql"
	"errors"
	"net/http"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/storage"
)

// behindItsBack opens a server's database, as someone who holds it but not its keys could.
func behindItsBack(t *testing.T, s *st.Server) (exec func(statement string), count func(table string) int) {
	db, err := sql.Open("sqlite", "file:"+filepath.Join(s.Config.Folder, storage.SQLiteFile)+"?_pragma=busy_timeout(10000)")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	exec = func(statement string) {
		t.Helper()
		if _, err := db.Exec(statement); err != nil {
			t.Fatal(err)
		}
	}
	count = func(table string) (rows int) {
		t.Helper()
		if err := db.QueryRow("SELECT count(*) FROM " + table).Scan(&rows); err != nil {
			t.Fatal(err)
		}
		return rows
	}
	return exec, count
}

func TestVerifyFindsTampering(t *testing.T) {
	t.Parallel()
	const second = `(SELECT first_entry FROM audit_blocks ORDER BY 1 LIMIT 1 OFFSET 1)`
	for statement, problem := range map[string]string{
		`UPDATE audit_blocks SET sealed = randomblob(length(sealed)) WHERE first_entry = ` + second: "were changed",
		`UPDATE audit_blocks SET newest = 1 WHERE first_entry = ` + second:                          "were changed",
		`DELETE FROM audit_blocks WHERE first_entry = ` + second:                                    "were removed",
		`DELETE FROM audit_blocks WHERE first_entry = 1`:                                            "were removed",
		`DELETE FROM audit_blocks WHERE first_entry > ` + second:                                    "were removed",
		`DELETE FROM audit_blocks`:                                                                  "were removed",
		`DELETE FROM audit_subjects WHERE block = ` + second:                                        "hidden",
		`INSERT INTO audit_pending (sealed) VALUES (x'00')`:                                         "before it was chained",
		`DELETE FROM audit_blocks; DELETE FROM audit_head`:                                          "",
	} {
		st.Run(t, func(t *testing.T, s *st.Server) {
			accessor := s.Accessor("ALL", []string{"name"})
			for range 4 {
				s.Admin.Read(accessor).Want(http.StatusOK)
				time.Sleep(time.Second)
			}
			s.Admin.Get("/admin/audit/verify").Want(http.StatusOK, `"intact":true`)

			exec, _ := behindItsBack(t, s)
			exec(statement)

			s.Admin.Get("/admin/audit/verify").Want(http.StatusOK, `"intact":false`, problem)
			s.Admin.Read(accessor).Want(http.StatusOK)
			s.Admin.Get("/admin/audit/verify").Want(http.StatusOK, `"intact":false`) // A new entry mends nothing.
		})
	}
}

func TestADamagedBlockShowsAsAGapAndHidesNothingElse(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, agent := s.Accessor("ALL", []string{"name"}), s.NewClient()
		for range 3 {
			time.Sleep(time.Second)
			agent.Read(accessor).Want(http.StatusOK)
		}
		time.Sleep(time.Second)
		exec, _ := behindItsBack(t, s)
		exec(`UPDATE audit_blocks SET sealed = x'00' WHERE first_entry = (SELECT max(first_entry) - 1 FROM audit_blocks)`)

		entries := s.AuditEntries("subject=" + agent.ID)
		if len(entries) != 3 || entries[0].Action != "execute" || entries[1].Action != "damaged" || entries[2].Action != "execute" {
			t.Errorf("got %v, want a gap between two calls", entries)
		}
	})
}

func TestWhenEntriesReachTheDisk(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "A"})
		batched, logged := s.Accessor("ALL", []string{"name"}), s.Accessor("ALL", []string{"name"}, st.J{"is_audit_logged": true})
		mutator := s.Mutator("ALL", []string{"name"})
		time.Sleep(time.Second)
		_, count := behindItsBack(t, s)
		blocks := count("audit_blocks")

		s.Admin.Read(logged).Want(http.StatusOK)
		s.Admin.Write(mutator, st.Row(st.J{"name": "B"})).Want(http.StatusOK)
		s.Admin.Read(batched).Want(http.StatusOK)
		if got := count("audit_pending"); got != 2 {
			t.Errorf("%d entries were on disk by their replies, want those of the logged read and the write", got)
		}

		time.Sleep(time.Second)
		if pending, added := count("audit_pending"), count("audit_blocks")-blocks; pending != 0 || added != 1 {
			t.Errorf("after a second %d entries are pending and %d blocks were added, want 0 and 1", pending, added)
		}
	})
}

func TestWithAuditBeforeReplyEverySignedInCallIsOnDiskByItsReply(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "A"})
		accessor, token := s.OneCallAMinute("Once"), s.Admin.Tokenize("value", s.Policy())
		time.Sleep(time.Second)
		_, count := behindItsBack(t, s)

		for i, call := range []func(){
			func() { s.Admin.Read(accessor).Want(http.StatusOK) },
			func() { s.Admin.Read(accessor).Want(http.StatusTooManyRequests) },
			func() { s.Admin.Resolve([]string{token}) },
			func() { s.Admin.Resolve([]string{"guess"}) },
			func() { s.Admin.TokensOfValue("value", "UUID", "AllowAll") },
		} {
			call()
			st.ExpectEqual(t, "entries on disk", count("audit_pending"), i+1)
		}
	}, func(config *node.Config) { config.AuditBeforeReply = true })
}

func TestCallsFailWhileTheAuditLogCannotBeWritten(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		ids := s.AddUsers(st.J{"name": "A"})
		accessor, mutator, agent := s.Accessor("ALL", []string{"name"}), s.Mutator("ALL", []string{"name"}), s.NewClient()
		exec, _ := behindItsBack(t, s)
		agent.Read(accessor).Want(http.StatusOK)
		for _, table := range []string{"audit_blocks", "audit_pending"} {
			exec(`CREATE TRIGGER full_` + table + ` BEFORE INSERT ON ` + table + ` BEGIN SELECT raise(ABORT, 'full'); END`)
		}
		time.Sleep(time.Second)

		agent.Read(accessor).Want(http.StatusServiceUnavailable, "audit log")
		agent.Write(mutator, st.Row(st.J{"name": "B"})).Want(http.StatusServiceUnavailable)
		s.As("").Get("/readyz").Want(http.StatusServiceUnavailable)

		exec(`DROP TRIGGER full_audit_blocks; DROP TRIGGER full_audit_pending`)
		if rows := agent.Read(accessor).Rows(); rows[0]["name"] != "A" {
			t.Errorf("a write went through without its entry: %v", rows)
		}
		served := st.AuditEntry{Action: "execute", Outcome: "allowed", Count: 1, Records: ids}
		st.WantAudit(t, s, "subject="+agent.ID, served, served)
	})
}

func TestOldEntriesAreDeletedAndTheChainStillVerifies(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		accessor, early, late := s.Accessor("ALL", []string{"name"}), s.NewClient(), s.NewClient()
		early.Read(accessor).Want(http.StatusOK)
		s.Restart(20 * time.Hour)
		late.Read(accessor).Want(http.StatusOK)
		s.Restart(20 * time.Hour)
		time.Sleep(time.Minute)

		st.WantAudit(t, s, "subject="+early.ID)
		st.WantAudit(t, s, "", st.AuditEntry{Action: "execute", Outcome: "allowed", Count: 1})
		s.Admin.Get("/admin/audit/verify").Want(http.StatusOK, `"intact":true`, `"entries":1,`)
	}, func(config *node.Config) { config.AuditRetention = 24 * time.Hour })
}

// stalledStore takes no entries until it is released.
type stalledStore struct {
	audit.Store
	released chan struct{}
}

func (s stalledStore) AppendAudit(context.Context, []*audit.Entry) error {
	<-s.released
	return nil
}

func TestNoReadIsServedWhileTheLogIsOverASecondBehind(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		store := stalledStore{released: make(chan struct{})}
		log := audit.NewLog(store)
		read := func() error {
			var trail audit.Trail
			trail.Open(audit.Execute, audit.Resource{}).Outcome = audit.Allowed
			return log.Record(t.Context(), &trail)
		}
		st.ExpectEqual(t, "at first", read(), nil)
		go log.Flush(t.Context())
		time.Sleep(time.Second)
		st.ExpectEqual(t, "a second behind", read(), nil)

		time.Sleep(time.Millisecond)
		if err := read(); !errors.Is(err, fault.Unavailable) {
			t.Errorf("over a second behind, a read got %v", err)
		}

		close(store.released)
		time.AfterFunc(time.Second, func() { _ = log.Flush(t.Context()) })
		st.ExpectEqual(t, "once it has caught up", read(), nil)
		time.Sleep(time.Second)
	})
}
