// Package pgtest runs PostgreSQL for tests, on a free loopback port. Call it
// from outside any synctest bubble.
package pgtest

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

// Password is the password in every URL, for tests that look for leaks.
const Password = "pgtest-password"

// settings suit throwaway data. Without fsync a commit still survives a crash
// of PostgreSQL, though not one of the machine.
const settings = "-c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off -c full_page_writes=off " +
	"-c wal_init_zero=off -c autovacuum=off -c max_connections=300 -c shared_buffers=32MB -c dynamic_shared_memory_type=mmap"

// A server that has no replica writes less.
const (
	alone      = "-c wal_level=minimal -c max_wal_senders=0"
	replicated = "-c wal_level=logical -c wal_retrieve_retry_interval=50ms"
)

// janitorScript tidies up once its input closes, which happens even if the test binary is killed.
const janitorScript = `read _; "$0" stop -s -m immediate -D data; rm -rf "$1"`

// Server is one PostgreSQL.
type Server struct {
	pgCtl, folder string
	replication   string
	port          int
	account       *syscall.SysProcAttr
	databases     atomic.Int64
	janitor       *exec.Cmd
	lifeline      io.Closer
}

var shared need.Shared[*Server]

// URL returns a new, empty database on a server that the whole test binary shares.
func URL(t testing.TB) string {
	t.Helper()
	pgCtl := findPgCtl(t)
	return shared.Get(t, func() (*Server, error) { return launch(pgCtl, alone, (*Server).initialize) }).URL(t)
}

// Start starts a server for one test, which may stop and restart it.
func Start(t testing.TB) *Server {
	t.Helper()
	return startWith(t, replicated, (*Server).initialize)
}

func startWith(t testing.TB, replication string, fill func(*Server) error) *Server {
	t.Helper()
	s, err := launch(findPgCtl(t), replication, fill)
	must(t, err)
	t.Cleanup(func() {
		s.lifeline.Close()
		must(t, s.janitor.Wait())
	})
	return s
}

// URL returns a new, empty database.
func (s *Server) URL(t testing.TB) string {
	t.Helper()
	ctx, name := context.Background(), fmt.Sprint("test", s.databases.Add(1))
	conn, err := pgx.Connect(ctx, s.url("postgres"))
	must(t, err)
	defer conn.Close(ctx)
	create := "CREATE DATABASE " + name
	// Without fsync, copying files takes half as long. Before version 15 it is the only way.
	if conn.PgConn().ParameterStatus("server_version") >= "15" {
		create += " STRATEGY FILE_COPY"
	}
	_, err = conn.Exec(ctx, create)
	must(t, err)
	return s.url(name)
}

// Kill stops the server as a crash would, if it is running.
func (s *Server) Kill(t testing.TB) {
	t.Helper()
	if s.control("status") == nil {
		must(t, s.control("stop", "-m", "immediate"))
	}
}

// Restart kills the server, starts it on the same port, and waits until it has recovered.
func (s *Server) Restart(t testing.TB) {
	t.Helper()
	s.Kill(t)
	must(t, s.start())
}

// Address returns the server's host and port.
func (s *Server) Address() string { return fmt.Sprintf("127.0.0.1:%d", s.port) }

func (s *Server) url(database string) string {
	return fmt.Sprintf("postgres://sluice:%s@%s/%s?sslmode=disable", Password, s.Address(), database)
}

// Exec runs statements, one at a time, and returns the first value of the last, as text.
func Exec(t testing.TB, url string, statements ...string) (value string) {
	t.Helper()
	ctx := context.Background()
	conn, err := pgconn.Connect(ctx, url)
	must(t, err)
	defer conn.Close(ctx)
	for _, statement := range statements {
		result := conn.ExecParams(ctx, statement, nil, nil, nil, nil).Read()
		if must(t, result.Err); len(result.Rows) > 0 {
			value = string(result.Rows[0][0])
		}
	}
	return value
}

func findPgCtl(t testing.TB) string {
	t.Helper()
	need.Program(t, "sh")
	return need.Program(t, "pg_ctl", "/usr/lib/postgresql/*/bin", "/usr/pgsql-*/bin", "/opt/homebrew/opt/postgresql*/bin")
}

func (s *Server) initialize() error {
	return s.control("init", "-o", "--username=sluice --auth=trust --no-sync --no-locale --encoding=UTF8")
}

// launch starts a server on the data folder that fill makes.
func launch(pgCtl, replication string, fill func(*Server) error) (s *Server, err error) {
	s = &Server{pgCtl: pgCtl, replication: replication}
	if s.account, s.folder, err = newHome(); err != nil {
		return nil, err
	}
	s.janitor = s.command("sh", "-c", janitorScript, pgCtl, s.folder)
	if s.lifeline, err = s.janitor.StdinPipe(); err != nil {
		return nil, err
	}
	if err := s.janitor.Start(); err != nil {
		return nil, err
	}
	if err := fill(s); err != nil {
		return nil, err
	}
	for range 3 { // Another test can take the port before PostgreSQL does.
		if s.port, err = need.FreePort(); err == nil {
			err = s.start()
		}
		if err == nil {
			break
		}
	}
	return s, err
}

func (s *Server) start() error {
	return s.control("start", "-l", "log", "-o", fmt.Sprintf("-p %d %s %s", s.port, settings, s.replication))
}

func (s *Server) control(args ...string) error {
	if output, err := s.command(s.pgCtl, append(args, "-D", "data")...).CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(s.folder, "log"))
		return fmt.Errorf("pg_ctl %s: %w\n%s%s", args[0], err, output, log)
	}
	return nil
}

func (s *Server) command(program string, args ...string) *exec.Cmd {
	command := exec.Command(program, args...)
	command.Dir, command.SysProcAttr = s.folder, s.account
	return command
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
