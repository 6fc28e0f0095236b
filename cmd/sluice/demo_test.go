package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

func TestTheDemosCommandsWorkWhenPasted(t *testing.T) {
	sh := need.Program(t, "sh")
	need.Program(t, "curl")
	scratch := t.TempDir()
	t.Setenv("TMPDIR", scratch)
	t.Chdir(scratch)
	demo := serve(t, "--demo")
	wantTexts(t, demo.out.String(), "1000 synthetic customers at "+demo.url)

	// What each step prints, as a pattern.
	wants := []string{
		`\{"data":\[".*Customer 0042.*\+\* \*\*\* \*\*\* 0142.*\nHTTP 200\n`,
		`\{"error":".*result threshold exceeded.*\nHTTP 400\n`,
		`\{"data":\[\],.*\nHTTP 200\n`,
		`\[\{"data":"4111 1111 1111 1111","token":"[0-9a-f-]{36}"\}\]\n`,
		`(HTTP 200\n){10}(HTTP 429\n){3}(HTTP 403\n){2}`,
		`\{"data":\[".*Customer 0101.*\nHTTP 200\n`,
		`record,.*\n([0-9a-f-]{36},.*email.*,phone,.*\n){10}`,
		`\{"max_records_per_hour":200,"max_records_per_day":200,.*"excepted_clients":\[\]\}\n`,
		`\{.*"structuredContent":\{"rows":\[\{"name":"Member 42","tier":"gold","phone":"\+\* \*\*\* \*\*\* 0142"\}\].*\n+`,
	}
	prelude := regexp.MustCompile(`(?m)^AGENT=(.+\n)+`).FindString(demo.out.String())
	steps := regexp.MustCompile(`(?m)^(# \d.*)\n(.+\n)+`).FindAllStringSubmatch(demo.out.String(), -1)
	if len(steps) != len(wants) {
		t.Fatalf("got %d steps, want %d:\n%s", len(steps), len(wants), &demo.out)
	}
	for i, step := range steps {
		text, comment := step[0], step[1]
		if strings.ContainsAny(comment, "'\"`()") {
			t.Errorf("zsh, which has no comments at its prompt, would trip over: %s", comment)
		}
		shell := exec.CommandContext(t.Context(), sh, "-c", prelude+text)
		shell.Env = []string{"PATH=" + os.Getenv("PATH"), "CURL_HOME=" + scratch, "HOME=" + scratch} // No proxy, and no .curlrc.
		got, err := shell.CombinedOutput()
		if err != nil || !regexp.MustCompile(`^`+wants[i]+`$`).Match(got) {
			t.Errorf("%s\ngot %v:\n%s\nwant %s", comment, err, got, wants[i])
		}
	}

	wantTexts(t, demo.call(demo.signInAsPrinted(), "GET", "/userstore/config/accessors", "", 200), "GetCustomer")
	demo.stop()
	wantEmptyFolder(t, scratch)
}
