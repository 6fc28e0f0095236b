// Package mysqltest runs MariaDB for tests, on a free loopback port. Call it
// from outside any synctest bubble.
package mysqltest

import (
	"database/sql"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

// Password is the password in every URL, for tests that look for leaks. A URL must escape it.
const Password = "mysqltest-p@ss/w:rd?"

// settings suit throwaway data.
var settings = []string{
	"--innodb-buffer-pool-size=16M", "--innodb-log-file-size=8M", "--innodb-flush-log-at-trx-commit=2", "--innodb-doublewrite=0",
	"--innodb-use-native-aio=0", "--debug-no-sync", "--skip-name-resolve", "--character-set-server=utf8mb4", "--max-allowed-packet=256M",
}

const makeUser = "CREATE USER IF NOT EXISTS sluice@'127.0.0.1' IDENTIFIED BY '" + Password + "';\n" +
	"GRANT ALL ON *.* TO sluice@'127.0.0.1' WITH GRANT OPTION;\n"

// Both scripts wait for their input to close, which happens even if the test binary is killed.
const (
	keeperScript  = `"$@" </dev/null >>log 2>&1 & read _; kill -9 $!; wait`
	janitorScript = `read _; rm -rf "$0" || { sleep 1; rm -rf "$0"; }`
)

// Server is one MariaDB.
type Server struct {
	daemon, folder, address string
	databases               atomic.Int64
	keeper, janitor         *script
}

// script is a shell that ends when its lifeline is closed.
type script struct {
	shell    *exec.Cmd
	lifeline io.Closer
}

var shared need.Shared[*Server]

// URL returns a new, empty database on a server that the whole test binary shares.
func URL(t testing.TB) string {
	t.Helper()
	installer, daemon := findPrograms(t)
	return shared.Get(t, func() (*Server, error) { return launch(installer, daemon) }).URL(t)
}

// Start starts a server for one test, which may stop and restart it.
func Start(t testing.TB) *Server {
	t.Helper()
	s, err := launch(findPrograms(t))
	t.Cleanup(func() {
		s.keeper.end()
		s.janitor.end()
	})
	must(t, err)
	return s
}

// URL returns a new, empty database, as a user who has every right.
func (s *Server) URL(t testing.TB) string {
	t.Helper()
	name := fmt.Sprint("test", s.databases.Add(1))
	Exec(t, s.url(""), "CREATE DATABASE "+name)
	return s.url(name)
}

// Kill stops the server as a crash would, if it is running.
func (s *Server) Kill(testing.TB) { s.keeper.end() }

// Restart kills the server, starts it on the same port, and waits until it has recovered.
func (s *Server) Restart(t testing.TB) {
	t.Helper()
	s.Kill(t)
	must(t, s.start())
}

// Exec runs statements, one at a time, and returns the first value of the last, as text.
func Exec(t testing.TB, databaseURL string, statements ...string) (value string) {
	t.Helper()
	db, err := open(databaseURL)
	must(t, err)
	defer db.Close()
	for _, statement := range statements {
		rows, err := db.Query(statement)
		must(t, err)
		if rows.Next() {
			must(t, rows.Scan(&value))
		}
		must(t, rows.Err())
		rows.Close()
	}
	return value
}

func open(databaseURL string) (*sql.DB, error) {
	parsed, err := url.Parse(databaseURL)
	if err != nil {
		return nil, err
	}
	config := mysql.NewConfig()
	config.Net, config.Addr, config.DBName, config.User = "tcp", parsed.Host, strings.TrimPrefix(parsed.Path, "/"), parsed.User.Username()
	config.Passwd, _ = parsed.User.Password()
	config.Logger = &mysql.NopLogger{}
	connector, err := mysql.NewConnector(config)
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(connector), nil
}

func (s *Server) url(database string) string {
	return (&url.URL{Scheme: "mysql", User: url.UserPassword("sluice", Password), Host: s.address, Path: "/" + database}).String()
}

func findPrograms(t testing.TB) (installer, daemon string) {
	t.Helper()
	need.Program(t, "sh")
	return need.Program(t, "mariadb-install-db"), need.Program(t, "mariadbd", "/usr/sbin", "/usr/libexec")
}

func launch(installer, daemon string) (s *Server, err error) {
	s = &Server{daemon: daemon}
	if s.folder, err = os.MkdirTemp("", "mysqltest-"); err != nil {
		return s, err
	}
	if s.janitor, err = s.run(janitorScript, s.folder); err != nil {
		return s, err
	}
	if err := os.WriteFile(filepath.Join(s.folder, "init.sql"), []byte(makeUser), 0o600); err != nil {
		return s, err
	}
	if output, err := exec.Command(installer, append(s.options(), "--skip-test-db")...).CombinedOutput(); err != nil {
		return s, fmt.Errorf("mariadb-install-db: %w\n%s", err, output)
	}
	port, err := need.FreePort()
	if err != nil {
		return s, err
	}
	s.address = fmt.Sprint("127.0.0.1:", port)
	return s, s.start()
}

func (s *Server) options() []string {
	options := append([]string{"--no-defaults", "--datadir=" + filepath.Join(s.folder, "data"), "--tmpdir=" + s.folder}, settings...)
	if os.Geteuid() == 0 {
		options = append(options, "--user=root")
	}
	return options
}

func (s *Server) start() (err error) {
	host, port, _ := net.SplitHostPort(s.address)
	command := append([]string{"sh", s.daemon}, s.options()...)
	command = append(command, "--bind-address="+host, "--port="+port, "--socket="+filepath.Join(s.folder, "socket"), "--init-file="+filepath.Join(s.folder, "init.sql"))
	if s.keeper, err = s.run(keeperScript, command...); err != nil {
		return err
	}
	db, err := open(s.url(""))
	if err != nil {
		return err
	}
	defer db.Close()
	for began := time.Now(); time.Since(began) < 2*time.Minute; time.Sleep(25 * time.Millisecond) {
		if err = db.Ping(); err == nil {
			return nil
		}
	}
	log, _ := os.ReadFile(filepath.Join(s.folder, "log"))
	return fmt.Errorf("MariaDB did not start: %w\n%s", err, log)
}

// run starts a script that outlives an interrupt, so that it can tidy up.
func (s *Server) run(text string, arguments ...string) (*script, error) {
	shell := exec.Command("sh", append([]string{"-c", "trap '' INT; " + text}, arguments...)...)
	shell.Dir = s.folder
	lifeline, err := shell.StdinPipe()
	if err != nil {
		return nil, err
	}
	return &script{shell, lifeline}, shell.Start()
}

func (s *script) end() {
	if s != nil {
		s.lifeline.Close()
		_ = s.shell.Wait() // It may have been ended before.
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
