package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// childVariable makes the test binary run as the sluice command.
const childVariable = "RUN_AS_SLUICE"

// runAsChild is main, until the test that started it is gone.
func runAsChild() {
	if os.Args[1] == "mcp" { // It reads its input, and ends with it.
		main()
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(exitFailed)
	}()
	main()
}

// liveNode is a server in a process of its own, and an admin's token for it.
type liveNode struct {
	*process
	token string
	pid   int
}

func spawnNode(t *testing.T, args ...string) liveNode {
	t.Helper()
	const secret = "admin-secret-for-tests"
	binary, err := os.Executable()
	must(t, err)
	command := exec.Command(binary, append([]string{"serve", "--listen", "127.0.0.1:0"}, args...)...)
	command.Env = append(os.Environ(), childVariable+"=1", masterKeyVariable+"="+masterKeyOf("k"), adminSecretVariable+"="+secret)
	p := &process{t: t, done: make(chan struct{}), client: &http.Client{Timeout: time.Minute}}
	p.signal = func() { _ = command.Process.Kill() }
	command.Stdout, command.Stderr = &p.out, &p.log
	_, err = command.StdinPipe()
	must(t, err)
	must(t, command.Start())
	go func() {
		defer close(p.done)
		_ = command.Wait() // It ends by being killed.
	}()
	n := liveNode{process: p, pid: command.Process.Pid}
	t.Cleanup(func() {
		if n.kill(); strings.Contains(p.log.String(), "DATA RACE") {
			t.Error(p.log.String())
		}
	})
	n.token = p.listening().signIn("admin", secret)
	return n
}

func (n liveNode) kill() {
	n.signal()
	<-n.done
}

// try returns a request's status, or 0 if there was no reply.
func (n liveNode) try(method, path, body string) int {
	request, _ := http.NewRequest(method, n.url+path, strings.NewReader(body))
	request.Header.Set("Authorization", "Bearer "+n.token)
	response, err := n.client.Do(request)
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	_, _ = io.Copy(io.Discard, response.Body)
	return response.StatusCode
}

// define makes a definition and returns its id.
func (n liveNode) define(path, body string) string {
	n.t.Helper()
	var made struct{ ID string }
	must(n.t, json.Unmarshal([]byte(n.call(n.token, "POST", path, body, 201)), &made))
	return made.ID
}

func (n liveNode) awaitReady() {
	n.t.Helper()
	eventually(n.t, "the node is ready", func() bool { return n.try("GET", "/readyz", "") == 200 })
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// accessorOf makes an accessor of a column of all users, and returns the body that calls it.
func (n liveNode) accessorOf(column, policy string) string {
	n.t.Helper()
	return fmt.Sprintf(`{"accessor_id": %q}`, n.define("/userstore/config/accessors", fmt.Sprintf(`{"accessor": {"name": "read_%s",
		"selector_config": {"where_clause": "ALL"}, "columns": [{"column": {"name": %[1]q}}],
		"purposes": [{"name": "operational"}], "access_policy": {"name": %q}}}`, column, policy)))
}

// mutatorOf makes a mutator of a column of all users, and returns the body that writes a value.
func (n liveNode) mutatorOf(column string) func(value string) string {
	n.t.Helper()
	id := n.define("/userstore/config/mutators", fmt.Sprintf(`{"mutator": {"name": "write_%s", "selector_config": {"where_clause": "ALL"},
		"columns": [{"column": {"name": %[1]q}}], "access_policy": {"name": "AllowAll"}}}`, column))
	return func(value string) string {
		return fmt.Sprintf(`{"mutator_id": %q, "selector_values": [], "row_data": {%q: {"value": %q, "purpose_additions": [{"name": "operational"}]}}}`, id, column, value)
	}
}

// countValues runs an accessor of one column, and counts the users who hold each value.
func (n liveNode) countValues(read string) map[string]int {
	n.t.Helper()
	var page struct{ Data []string }
	must(n.t, json.Unmarshal([]byte(n.call(n.token, "POST", accessorsAPI, read, 200)), &page))
	counts := map[string]int{}
	for _, text := range page.Data {
		var row map[string]string
		must(n.t, json.Unmarshal([]byte(text), &row))
		for _, value := range row {
			counts[value]++
		}
	}
	return counts
}

// load is a bounded run of numbered requests, and what became of each.
type load struct {
	statuses     [1400]int // Fewer than one reply can list.
	sent, passed atomic.Int64
	stopping     atomic.Bool
	workers      sync.WaitGroup
}

func startLoad(t *testing.T, workers int, send func(i int) (status int)) *load {
	l := new(load)
	for range workers {
		l.workers.Go(func() {
			for !l.stopping.Load() {
				i := int(l.sent.Add(1)) - 1
				if i >= len(l.statuses) {
					return
				}
				if l.statuses[i] = send(i); l.statuses[i] == 200 {
					l.passed.Add(1)
				} else {
					time.Sleep(100 * time.Millisecond)
				}
			}
		})
	}
	t.Cleanup(func() { l.stop() })
	return l
}

func (l *load) awaitMore(t *testing.T, passes int64) {
	t.Helper()
	goal := l.passed.Load() + passes
	eventually(t, "more requests pass", func() bool { return l.passed.Load() >= goal })
}

func (l *load) stop() (statuses []int) {
	l.stopping.Store(true)
	l.workers.Wait()
	return l.statuses[:min(int(l.sent.Load()), len(l.statuses))]
}
