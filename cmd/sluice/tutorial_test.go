package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

func TestTheTutorialWorksAsWritten(t *testing.T) {
	t.Parallel()
	followPage(t, "tutorial.md", t.TempDir(), serve(t, "--data", t.TempDir()))
}

func TestThePageOnAgentsWorksAsWritten(t *testing.T) {
	need.Program(t, "sqlite3")
	need.Program(t, "curl")
	folder := t.TempDir()
	t.Setenv("SLUICE_SOURCE_SHOP", "sqlite:"+filepath.Join(folder, "shop.db"))
	followPage(t, "agents.md", folder, serve(t, "--data", t.TempDir()))
}

// followPage runs a page's sh blocks in one shell. A text block lists what the block before it prints.
func followPage(t *testing.T, name, folder string, server *process) {
	shell := need.Program(t, "bash")
	page, err := os.ReadFile(filepath.Join("../../docs", name))
	must(t, err)
	binary, err := os.Executable()
	must(t, err)

	// The test binary is sluice for as long as its input stays open.
	script := fmt.Sprintf("sluice() { %s=1 %q \"$@\" <&3; }\n", childVariable, binary)
	var printed []string
	for _, block := range regexp.MustCompile("(?s)```(sh|text)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		if block[1] == "text" {
			printed = append(printed, strings.Split(strings.TrimSpace(block[2]), "\n")...)
		} else if !strings.Contains(block[2], "sluice serve") {
			script += block[2]
		}
	}
	input, held, err := os.Pipe()
	must(t, err)
	defer input.Close()
	defer held.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, shell, "-c", script)
	command.Dir, command.ExtraFiles = folder, []*os.File{input}
	command.Env = append(os.Environ(), "SLUICE_URL="+server.url,
		"SLUICE_CLIENT_ID="+server.printed("SLUICE_CLIENT_ID"), "SLUICE_CLIENT_SECRET="+server.printed("SLUICE_CLIENT_SECRET"))
	output, _ := command.CombinedOutput() // Some steps are meant to fail.

	wantTexts(t, string(output), printed...)
}
