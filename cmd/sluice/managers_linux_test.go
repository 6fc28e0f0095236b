package main

import (
	"os"
	"os/exec"
	"regexp"
	"syscall"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

func TestSIGHUPDoesNotKill(t *testing.T) {
	t.Parallel()
	n := spawnNode(t, "--data", t.TempDir())
	must(t, syscall.Kill(n.pid, syscall.SIGHUP))
	n.call(n.token, "GET", purposes, "", 200)
	must(t, syscall.Kill(n.pid, syscall.SIGTERM))
	n.wantExit(0, "shutting down")
}

func TestTheUnitRestartsAfterAnyFailure(t *testing.T) {
	t.Parallel()
	unit, err := os.ReadFile("deploy/sluice.service")
	must(t, err)
	settings := regexp.MustCompile(`(?m)^(Restart|RestartPreventExitStatus|SuccessExitStatus)=.*`).FindAllString(string(unit), -1)
	if len(settings) != 1 || settings[0] != "Restart=on-failure" {
		t.Errorf("got %q, under which a panic's exit status of 2 may not restart it", settings)
	}
}

func TestTheBinaryBringsItsOwnTimeZones(t *testing.T) {
	t.Parallel()
	packages, err := exec.Command(need.Program(t, "go"), "list", "-deps", ".").Output()
	must(t, err)
	wantTexts(t, string(packages), "time/tzdata")
}
