//go:build unix

package pgtest

import (
	"os"
	"syscall"
)

const nobody = 65534

// newHome chooses who runs PostgreSQL, which refuses root, and makes them a
// folder. Each process gets its own group, so that Ctrl-C does not kill the janitor before it tidies up.
func newHome() (account *syscall.SysProcAttr, folder string, err error) {
	account = &syscall.SysProcAttr{Setpgid: true}
	if os.Geteuid() != 0 {
		folder, err = os.MkdirTemp("", "pgtest-")
		return account, folder, err
	}
	account.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	// Root's own TMPDIR may be closed to others.
	if folder, err = os.MkdirTemp("/tmp", "pgtest-"); err != nil {
		return nil, "", err
	}
	return account, folder, os.Chown(folder, nobody, nobody)
}
