package main

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const (
	initializeLine = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"test","version":"1"}}}`
	listLine       = `{"jsonrpc":"2.0","id":2,"method":"tools/list"}`
	callLine       = `{"jsonrpc":"2.0","id":3,"method":"tools/call","params":{"name":"Everyone"}}`
)

// relayUnderTest is `sluice mcp` on a fake clock.
type relayUnderTest struct {
	in       io.WriteCloser
	out, log output
	read     int
	ended    chan error
}

func startRelay(t *testing.T, config client.Config) *relayUnderTest {
	lines, in := io.Pipe()
	r := &relayUnderTest{in: in, ended: make(chan error, 1)}
	go func() { r.ended <- relayMCP(t.Context(), config, lines, terminal{&r.out, &r.log}) }()
	t.Cleanup(func() { in.Close() })
	return r
}

// say returns what the relay has written since the last time, once it has dealt with a line.
func (r *relayUnderTest) say(line string) string {
	_, _ = io.WriteString(r.in, line+"\n")
	time.Sleep(time.Second)
	synctest.Wait()
	news := r.out.String()[r.read:]
	r.read += len(news)
	return news
}

// outage is a network that can be cut.
type outage struct {
	down atomic.Bool
	next http.RoundTripper
}

func (o *outage) RoundTrip(r *http.Request) (*http.Response, error) {
	if o.down.Load() {
		return nil, errors.New("connection refused")
	}
	return o.next.RoundTrip(r)
}

func TestMCPOutlastsAnOutageAndItsToken(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Accessor("ALL", []string{"id"}, st.AsTool("Everyone"))
		config, network := newAgent(s, "agent", "data"), &outage{next: s.HTTP.Transport}
		config.HTTPClient = &http.Client{Transport: network}
		network.down.Store(true)
		relay := startRelay(t, config)
		wantTexts(t, relay.say(initializeLine), `"error":`, "the server is unavailable", "connection refused")
		wantTexts(t, relay.log.String(), "will try again")
		network.down.Store(false)
		wantTexts(t, relay.say(initializeLine), `"listChanged":true`)
		time.Sleep(2 * time.Minute)
		wantTexts(t, relay.say(callLine), `"rows":[]`)
		network.down.Store(true)
		wantTexts(t, relay.say(callLine), `"isError":true`, "the server is unavailable")
		network.down.Store(false)
		wantTexts(t, relay.say(callLine), `"rows":[]`)
		must(t, cmp.Or(relay.in.Close(), <-relay.ended))
	}, func(config *node.Config) { config.TokenTTL = time.Minute })
}

func TestMCPTellsOfToolsThatChange(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		relay := startRelay(t, newAgent(s, "agent", "data"))
		relay.say(initializeLine)
		wantTexts(t, relay.say(listLine), `"tools":[]`)
		s.Accessor("ALL", []string{"id"}, st.AsTool("Everyone"))
		time.Sleep(3 * toolsWatchInterval)
		st.ExpectEqual(t, "notices", strings.Count(relay.say(""), toolsChanged), 1)
		wantTexts(t, relay.say(listLine), "Everyone")
		time.Sleep(toolsWatchInterval)
		st.ExpectEqual(t, "after no change", relay.say(""), "")
	})
}

func TestMCPAnswersBadLinesAndGoesOn(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		relay := startRelay(t, newAgent(s, "agent", "data"))
		for line, want := range map[string]string{
			"hello":              "not valid JSON",
			"[" + listLine + "]": "not a batch",
			strings.Repeat("x", maxMCPLineBytes+9000):     "limit of 4 MiB",
			`{"jsonrpc":"2.0","id":"a","method":"x\ny"}`:  "no such method",
			`{"jsonrpc":"2.0","id":"a","method":7}`:       "are strings",
			strings.Replace(callLine, "Everyone", "Ü", 1): "unknown tool",
			"\ufeff" + listLine + "\r":                    `"tools":[]`,
		} {
			wantTexts(t, relay.say(line), want)
		}
		st.ExpectEqual(t, "a notification's reply", relay.say(`{"jsonrpc":"2.0","method":"notifications/initialized"}`), "")
	})
}

func TestMCPAnswersAllThatCameBeforeTheEndOfItsInput(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	command := mcpProcess(t, s, bearerTokenVariable+"="+s.NewClient().Token)
	command.Stdin = strings.NewReader(strings.Repeat(listLine+"\n", 99) + listLine)
	printed, err := command.Output()
	must(t, err)
	first, _, _ := strings.Cut(string(printed), "\n")
	wantTexts(t, first, `"tools":[]`)
	st.ExpectEqual(t, "the output", string(printed), strings.Repeat(first+"\n", 100))
}

func TestMCPRefusesAnAdmin(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	admin := newAgent(s, "boss", "admin")
	for _, test := range []struct {
		variables []string
		want      string
	}{
		{[]string{bearerTokenVariable + "=" + s.Admin.Token}, "an admin's credentials"},
		{[]string{"SLUICE_CLIENT_ID=" + admin.ClientID, clientSecretVariable + "=" + admin.ClientSecret}, "an admin's credentials"},
		{[]string{"SLUICE_CLIENT_ID=" + admin.ClientID, clientSecretVariable + "=wrong"}, "sign in"},
		{[]string{bearerTokenVariable + "=" + s.NewClient(st.J{"scopes": []string{"audit"}}).Token}, "needs the scope data"},
	} {
		var log strings.Builder
		command := mcpProcess(t, s, test.variables...)
		command.Stdin, command.Stderr = strings.NewReader(listLine), &log
		printed, _ := command.Output()
		st.ExpectEqual(t, "exit code and output", []any{command.ProcessState.ExitCode(), string(printed)}, []any{exitDenied, ""})
		wantTexts(t, log.String(), test.want)
	}
}

func TestMCPRefusesAnAdminThatItCouldNotCheckAtTheStart(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Accessor("ALL", []string{"id"}, st.AsTool("Everyone"))
		network := &outage{next: s.HTTP.Transport}
		network.down.Store(true)
		relay := startRelay(t, client.Config{URL: s.URL, BearerToken: s.Admin.Token, HTTPClient: &http.Client{Transport: network}})
		relay.say("")
		network.down.Store(false)
		wantTexts(t, relay.say(callLine), `"isError":true`, "an admin's credentials")
		st.ExpectEqual(t, "exit code", exitCode(<-relay.ended), exitDenied)
	})
}
