package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
)

const (
	firstKey  = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAE="
	secondKey = "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAI="
)

func secretFile(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "a secret")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestVariablesMayEndInALineBreak(t *testing.T) {
	for name, value := range map[string]string{
		"ADMIN_CLIENT_ID": "root\n", "ADMIN_CLIENT_SECRET": "a-long-secret-of-a-test\r\n", "MAX_IN_FLIGHT": "8\n", "DATA": t.TempDir() + "\n", "LOG_FORMAT": "text\n",
		"CLIENT_ID": "root\n", "CLIENT_SECRET": "a-long-secret-of-a-test\n",
	} {
		t.Setenv("SLUICE_"+name, value)
	}
	server := serve(t)
	server.call(server.signIn("root", "a-long-secret-of-a-test"), "GET", "/admin/clients", "", 200)
	t.Setenv("SLUICE_URL", server.url+"\n")
	wantTexts(t, launch(t, "clients", "list", "--json").wantExit(0).out.String(), `"root"`)
}

func TestSecretsComeFromFiles(t *testing.T) {
	for name, content := range map[string]string{
		"MASTER_KEY": firstKey + "\n", "DATABASE_URL": pgtest.URL(t) + "\n", "ADMIN_CLIENT_SECRET": "\ufeffa-long-secret-of-a-test\r\n",
		"CLIENT_ID": "admin", "CLIENT_SECRET": "a-long-secret-of-a-test",
	} {
		t.Setenv("SLUICE_"+name+"_FILE", secretFile(t, content))
	}
	data := t.TempDir()
	server := serve(t, "--data", data)
	launch(t, "keys", "list", "--url", server.url).wantExit(0)
	launch(t, "keys", "list").wantExit(0)
	wantEmptyFolder(t, data)

	for path, want := range map[string]string{secretFile(t, "\n"): "one line", secretFile(t, "a\nb"): "one line", filepath.Join(data, "absent"): "absent"} {
		t.Setenv("SLUICE_ADMIN_CLIENT_SECRET_FILE", path)
		launchServer(t).wantExit(exitFailed, "SLUICE_ADMIN_CLIENT_SECRET_FILE", want)
	}
	t.Setenv("SLUICE_ADMIN_CLIENT_SECRET", "another")
	launchServer(t).wantExit(exitFailed, "not both")
}

func TestTheMasterKeyComesFromACommand(t *testing.T) {
	t.Parallel()
	need.Program(t, "sh")
	data := t.TempDir()
	for command, want := range map[string]string{
		"sh -c 'echo " + firstKey + "; echo hidden >&2; exit 3'": "exit status 3", "echo hidden": "printed no key", "yes hidden": "more than a key",
		"echo " + firstKey + " | cat": "no shell", "echo $(echo " + firstKey + ")": "--master-key-command", "no-such-program hidden": "not found", "": "a program",
		"TOKEN=hidden vault read": "not found", "'vault read -token hidden'": "not found", "'/bin/vault read hidden'": "no such file",
	} {
		failed := launchServer(t, "--data", data, "--master-key-command", command).wantExit(exitFailed, want)
		if told := failed.log.String() + failed.out.String(); strings.Contains(told, "hidden") || strings.Contains(told, firstKey) {
			t.Errorf("%s: its secrets show in %q", command, told)
		}
		wantEmptyFolder(t, data)
	}

	first, second := "cat '"+secretFile(t, firstKey+"\n")+"'", "echo "+secondKey
	serve(t, "--data", data, "--master-key-command", first).stop()
	launch(t, "keys", "change-master", "--data", data, "--master-key-command", first).wantExit(exitFailed, "needs a home")
	launch(t, "keys", "change-master", "--data", data, "--master-key-command", first, "--new-master-key-command", second).wantExit(0)
	backup := filepath.Join(t.TempDir(), "backup")
	launch(t, "backup", backup, "--data", data, "--master-key-command", second).wantExit(0)
	launch(t, "restore", backup, "--data", t.TempDir(), "--master-key-command", second).wantExit(0)
	if _, err := os.Stat(filepath.Join(data, "master.key")); err == nil {
		t.Error("a key file was made")
	}
}

func TestAMasterKeyOfOneEmptyLineMakesNoNewKey(t *testing.T) {
	t.Setenv(masterKeyVariable, "\n")
	launchServer(t, "--data", t.TempDir()).wantRefusal(exitFailed, masterKeyVariable)
}
