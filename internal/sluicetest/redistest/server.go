// Package redistest runs real Redis processes for tests, each on a free
// loopback port, and ends them with the test. Without Redis, and on Windows,
// the test is skipped.
package redistest

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

const (
	host = "127.0.0.1"

	// startAttempts allows for other processes taking a port that was free.
	startAttempts = 5
)

// Server is one Redis process, which saves nothing. Its methods belong on the
// test's own goroutine.
type Server struct {
	Addr string // host:port
	URL  string // redis://host:port

	t       testing.TB
	program program
	path    string
	config  string
	process *exec.Cmd // nil once killed
}

// program is an executable, and what it logs once it listens.
type program struct{ name, ready string }

var (
	redisServer   = program{"redis-server", "Ready to accept connections"}
	redisSentinel = program{"redis-sentinel", "+monitor"}
)

// Start runs a single Redis, with any further lines for its redis.conf. It
// uses no clock and leaves no goroutine, so it also works in a synctest bubble.
func Start(t testing.TB, settings ...string) *Server {
	t.Helper()
	return start(t, redisServer, func() []string { return settings })
}

func start(t testing.TB, p program, settings func() []string) *Server {
	t.Helper()
	if stopSignal == nil {
		t.Skip("Redis does not run on this system")
	}
	path, dir := need.Program(t, p.name), t.TempDir()
	s := &Server{t: t, program: p, path: path, config: filepath.Join(dir, "redis.conf")}
	t.Cleanup(s.Kill)

	var err error
	for range startAttempts {
		port := FreePort(t)
		s.Addr = net.JoinHostPort(host, port)
		s.URL = "redis://" + s.Addr
		lines := append([]string{"bind " + host, "port " + port, "dir " + strconv.Quote(dir)}, settings()...)
		if p == redisServer {
			lines = append(lines, `save ""`, "repl-diskless-sync-delay 0")
		}
		must(t, os.WriteFile(s.config, []byte(strings.Join(lines, "\n")), 0o600))
		if err = s.launch(); err == nil {
			break
		}
	}
	must(t, err)
	return s
}

// launch starts the process and reads its log until it listens.
func (s *Server) launch() error {
	process := exec.Command(s.path, s.config)
	output, err := process.StdoutPipe()
	if err != nil {
		return err
	}
	process.Stderr = process.Stdout
	if err := process.Start(); err != nil {
		return err
	}
	s.process = process
	defer output.Close() // Redis does not mind logging to a closed pipe.

	var log strings.Builder
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if strings.Contains(lines.Text(), s.program.ready) {
			return nil
		}
		fmt.Fprintln(&log, lines.Text())
	}
	s.Kill()
	return fmt.Errorf("%s did not start:\n%s", s.program.name, &log)
}

// Kill ends the process at once, as a crash would.
func (s *Server) Kill() {
	if s.process == nil {
		return
	}
	_ = s.process.Process.Kill() // It may have ended by itself.
	_ = s.process.Wait()         // This reports the kill.
	s.process = nil
}

// Restart kills the process, if it is running, and starts an empty one on the same port.
func (s *Server) Restart() {
	s.t.Helper()
	s.Kill()
	must(s.t, s.launch())
}

// Stall freezes the process: connections stay open, and nothing is answered.
func (s *Server) Stall() {
	s.t.Helper()
	must(s.t, s.process.Process.Signal(stopSignal))
}

// Resume undoes Stall.
func (s *Server) Resume() {
	s.t.Helper()
	must(s.t, s.process.Process.Signal(continueSignal))
}

// FreePort returns a loopback port that was free a moment ago.
func FreePort(t testing.TB) string {
	t.Helper()
	return portOf(need.FreeAddress(t))
}

func portOf(addr string) string { return strings.TrimPrefix(addr, host+":") }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("redistest: %v", err)
	}
}
