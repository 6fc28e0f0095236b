package pgtest

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

const bouncerSettings = `[databases]
* = host=127.0.0.1 port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = trust
auth_file = users.txt
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
server_login_retry = 1
log_connections = 0
log_disconnections = 0
`

// StartPgBouncer pools transactions in front of an address, and returns its own.
func StartPgBouncer(t testing.TB, serverAddress string) (address string) {
	t.Helper()
	program := need.Program(t, "pgbouncer", "/usr/sbin")
	account, folder, err := newHome()
	must(t, err)
	t.Cleanup(func() { os.RemoveAll(folder) })
	port, err := need.FreePort()
	must(t, err)
	_, serverPort, _ := net.SplitHostPort(serverAddress)
	for name, text := range map[string]string{"users.txt": `"sluice" ""`, "pgbouncer.ini": fmt.Sprintf(bouncerSettings, serverPort, port)} {
		must(t, os.WriteFile(filepath.Join(folder, name), []byte(text+"\n"), 0o644))
	}
	address = fmt.Sprintf("127.0.0.1:%d", port)
	need.Listening(t, (&Server{folder: folder, account: account}).command(program, "pgbouncer.ini"), address)
	return address
}
