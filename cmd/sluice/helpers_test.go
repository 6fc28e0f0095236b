package main

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

// TestMain keeps the developer's own settings away from the tests.
func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		runAsChild()
	}
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "SLUICE_") {
			os.Unsetenv(name)
		}
	}
	need.Overlap(m)
}

// output is a stream that a test reads while a command writes it.
type output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// process is one run of the command.
type process struct {
	t        *testing.T
	out, log output
	// signal does what SIGTERM does.
	signal func()
	done   chan struct{}
	code   int

	url    string
	client *http.Client
}

func launch(t *testing.T, args ...string) *process {
	ctx, cancel := context.WithCancel(t.Context())
	p := &process{t: t, signal: cancel, done: make(chan struct{}), client: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}}
	go func() {
		defer close(p.done)
		p.code = run(ctx, args, terminal{&p.out, &p.log})
	}()
	t.Cleanup(func() { <-p.done })
	return p
}

// serve starts a server on a free loopback port, and waits until it listens.
func serve(t *testing.T, args ...string) *process {
	t.Helper()
	return launchServer(t, args...).listening()
}

func launchServer(t *testing.T, args ...string) *process {
	return launch(t, append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
}

func (p *process) listening() *process {
	p.t.Helper()
	p.url = p.awaitLog(`listening.*?(https?://[\d.:]+)`)[1]
	return p
}

func (p *process) awaitLog(pattern string) []string {
	p.t.Helper()
	wanted := regexp.MustCompile(pattern)
	for ended := false; !ended; {
		select {
		case <-p.done:
			ended = true
		case <-time.After(5 * time.Millisecond):
		}
		if match := wanted.FindStringSubmatch(p.log.String()); match != nil {
			return match
		}
	}
	p.t.Fatalf("exit code %d, and no %s in the log:\n%s", p.code, pattern, &p.log)
	return nil
}

// wantExit waits for the end, and checks the code and some texts in the log.
func (p *process) wantExit(code int, texts ...string) *process {
	p.t.Helper()
	if <-p.done; p.code != code {
		p.t.Fatalf("got exit code %d, want %d:\n%s", p.code, code, &p.log)
	}
	wantTexts(p.t, p.log.String(), texts...)
	return p
}

// wantRefusal is wantExit for a server that must not start, and stops one that does.
func (p *process) wantRefusal(code int, texts ...string) {
	p.t.Helper()
	p.awaitLog(`sluice: |listening`)
	p.signal()
	p.wantExit(code, texts...)
}

func (p *process) stop() {
	p.t.Helper()
	p.signal()
	p.wantExit(0)
}

// printed returns the value of a variable that the command told its user to export.
func (p *process) printed(variable string) string {
	p.t.Helper()
	match := regexp.MustCompile(`export ` + variable + `=(.+)`).FindStringSubmatch(p.out.String())
	if match == nil {
		p.t.Fatalf("%s was not printed:\n%s", variable, &p.out)
	}
	return match[1]
}

// call sends a request, checks the status, and returns the reply's body.
func (p *process) call(token, method, path, body string, status int) string {
	p.t.Helper()
	request, err := http.NewRequest(method, p.url+path, strings.NewReader(body))
	must(p.t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := p.client.Do(request)
	must(p.t, err)
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	must(p.t, err)
	if response.StatusCode != status {
		p.t.Fatalf("%s %s: got %d, want %d: %s", method, path, response.StatusCode, status, reply)
	}
	return string(reply)
}

func signInForm(id, secret string) string {
	return url.Values{"grant_type": {"client_credentials"}, "client_id": {id}, "client_secret": {secret}}.Encode()
}

func (p *process) signIn(id, secret string) (token string) {
	p.t.Helper()
	var grant struct {
		Token string `json:"access_token"`
	}
	must(p.t, json.Unmarshal([]byte(p.call("", "POST", "/oidc/token", signInForm(id, secret), 200)), &grant))
	return grant.Token
}

func (p *process) signInAsPrinted() (token string) {
	p.t.Helper()
	return p.signIn(p.printed("SLUICE_CLIENT_ID"), p.printed("SLUICE_CLIENT_SECRET"))
}

func wantTexts(t *testing.T, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Errorf("want %q in:\n%s", text, got)
		}
	}
}

func wantEmptyFolder(t *testing.T, folder string) {
	t.Helper()
	if left, err := os.ReadDir(folder); err != nil || len(left) > 0 {
		t.Errorf("want an empty folder, got %v, %v", left, err)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
