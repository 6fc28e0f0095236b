package main

import (
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

func wantOutput(t *testing.T, p *process, want string) {
	t.Helper()
	if got := p.out.String(); got != want {
		t.Errorf("got the output:\n%s\nwant:\n%s", got, want)
	}
}

func TestVersion(t *testing.T) {
	t.Parallel()
	line := launch(t, "version").wantExit(0).out.String()
	wantTexts(t, line, "sluice ", runtime.Version(), runtime.GOOS+"/"+runtime.GOARCH)
	wantOutput(t, launch(t, "--version").wantExit(0), line)
	wantTexts(t, launch(t, "version", "--json").wantExit(0).out.String(), `"go": "`+runtime.Version()+`"`)
}

func TestEveryCommandHasASectionAndAnExample(t *testing.T) {
	t.Parallel()
	for _, command := range newParser().Model.Leaves(true) {
		if command.ClosestGroup() == nil || !strings.Contains(command.Detail, "Example") {
			t.Errorf("%s lacks a place in helpSections, or an example", command.FullPath())
		}
	}
}

func TestTheReferenceNamesEveryCommandAndSetting(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/cli.md")
	must(t, err)
	for _, command := range newParser().Model.Leaves(true) {
		wanted := []string{"`" + command.FullPath()}
		for _, flag := range command.Flags {
			if command.Name != "serve" {
				wanted = append(wanted, "`--"+flag.Name)
			} else if row := "| `--" + flag.Name + "` | `" + flag.Envs[0] + "` |"; flag.HasDefault {
				wanted = append(wanted, row+" `"+flag.Default+"` |")
			} else {
				wanted = append(wanted, row)
			}
		}
		for _, text := range wanted {
			if !strings.Contains(string(page), text) {
				t.Errorf("docs/cli.md lacks, for %s: %s", command.FullPath(), text)
			}
		}
	}
}

func TestAStrayVariableSetsNoPerCallFlag(t *testing.T) {
	t.Setenv("SLUICE_JSON", "true")
	t.Setenv("SLUICE_VERSION", "1.2.3")
	wantOutput(t, launch(t, "version").wantExit(0), thisBuild().String()+"\n")

	var variables []string
	for _, command := range withDescendants(newParser().Model.Node) {
		for _, flag := range command.Flags {
			if command.Name != "serve" {
				variables = append(variables, flag.Tag.Envs...)
			}
		}
	}
	slices.Sort(variables)
	const want = "SLUICE_ADMIN_CLIENT_ID SLUICE_CLIENT_ID SLUICE_DATA SLUICE_DATABASE_URL SLUICE_MASTER_KEY_COMMAND SLUICE_MASTER_KEY_FILE SLUICE_URL"
	if got := strings.Join(slices.Compact(variables), " "); got != want {
		t.Errorf("got the variables %s, want %s", got, want)
	}
}

func TestCompletionsFollowTheModel(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"res":                      "restore\nreset-admin\nresolve\n",
		"clients ":                 "list\ncreate\nrotate\ndelete\n",
		"clients create x --s":     "--scope\n",
		"serve --log-format ":      "json\ntext\n",
		"serve --log-format = t":   "text\n",
		"serve --demo --log-f":     "--log-format\n",
		"completion z":             "zsh\n",
		"serve --master-key-file ": "",
		"check ":                   "",
	} {
		wantOutput(t, launch(t, strings.Split(completeWord+" "+line, " ")...).wantExit(0), want)
	}
	launch(t, "completion", "csh").wantExit(exitUsage, "bash")
}

func TestTheBashScriptPassesTheWordsUpToTheCursor(t *testing.T) {
	t.Parallel()
	script := launch(t, "completion", "bash").wantExit(0).out.String() + `
sluice() { printf '<%s>\n' "$@"; }
COMP_WORDS=(sluice clients "" later) COMP_CWORD=2
_sluice
echo "${COMPREPLY[@]}"`
	got, err := exec.Command(need.Program(t, "bash"), "-c", script).CombinedOutput()
	must(t, err)
	wantTexts(t, string(got), "<"+completeWord+"> <clients> <>\n")
}

func TestHelpIsACommandToo(t *testing.T) {
	t.Parallel()
	wantOutput(t, launch(t, "help").wantExit(0), launch(t, "--help").wantExit(0).out.String())
	wantTexts(t, launch(t, "help", "import").wantExit(0).out.String(), "--mutator")
}

func TestValuesThatNoServerTakesAreUsageErrors(t *testing.T) {
	t.Parallel()
	for _, line := range []string{
		"audit list --outcome x", "audit list --limit 2000", "audit export --since soon", "audit list --record 7", "read A --limit 2000",
		"clients rotate z --grace 31d", "clients rotate z --grace 5", "read A --csv --json", "trace A --limit 2000", "incident x --since soon",
		"incident x --json --format csv", "users erase someone --yes", "write M", "write M --set email", "write M 1 --create --set a=b",
		"write M --set a=b --clear a", "write M --clear a --purpose p",
		"clients create z --scope dta", "exposure --max=-1", "exposure --max-per-day=-1", "import f --mutator m --purpose p --encoding klingon",
	} {
		launch(t, strings.Fields(line)...).wantExit(exitUsage)
	}
}
