package pgtest

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

// Replica is a standby that streams from a primary, asynchronously.
type Replica struct {
	*Server
	primary *Server
}

// AddReplica starts a replica of a server that [Start] made.
func (s *Server) AddReplica(t testing.TB) Replica {
	t.Helper()
	program := need.Program(t, "pg_basebackup", filepath.Dir(s.pgCtl))
	return Replica{primary: s, Server: startWith(t, replicated, func(replica *Server) error {
		copying := replica.command(program, "-d", s.url("postgres"), "-D", "data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
		if output, err := copying.CombinedOutput(); err != nil {
			return fmt.Errorf("pg_basebackup: %w\n%s", err, output)
		}
		return nil
	})}
}

// FallBehind lets the replica catch up, and then get nothing more.
func (r Replica) FallBehind(t testing.TB) {
	t.Helper()
	written := Exec(t, r.primary.url("postgres"), `SELECT pg_current_wal_flush_lsn()`)
	r.await(t, `SELECT pg_last_wal_replay_lsn() >= '`+written+`'`)
	Exec(t, r.url("postgres"), `ALTER SYSTEM SET primary_conninfo = ''`, `SELECT pg_reload_conf()`)
	r.await(t, `SELECT count(*) = 0 FROM pg_stat_wal_receiver`)
}

// Promote makes the replica a primary, and returns once it takes writes.
func (r Replica) Promote(t testing.TB) {
	t.Helper()
	must(t, r.control("promote"))
	r.await(t, `SELECT NOT pg_is_in_recovery()`)
}

func (r Replica) await(t testing.TB, condition string) {
	t.Helper()
	for start := time.Now(); Exec(t, r.url("postgres"), condition) != "t"; time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			t.Fatalf("the replica never came to pass: %s", condition)
		}
	}
}
