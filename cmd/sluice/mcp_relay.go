package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/modelcontextprotocol/go-sdk/jsonrpc"

	"github.com/sluice-vault/sluice/client"
)

const (
	// maxMCPLineBytes is the server's limit on a body.
	maxMCPLineBytes = 4 << 20
	maxMCPInFlight  = 32
)

// mcpMessage is a line from the agent, and the little of it that the relay reads.
type mcpMessage struct {
	ID     json.RawMessage `json:"id"`
	Method string          `json:"method"`
	Params struct {
		Name string `json:"name"`
		Meta struct {
			Revision string `json:"io.modelcontextprotocol/protocolVersion"`
		} `json:"_meta"`
		// Cancelled is in a cancellation, and Wanted in a subscription.
		Cancelled json.RawMessage `json:"requestId"`
		Wanted    struct {
			Tools bool `json:"toolsListChanged"`
		} `json:"notifications"`
	} `json:"params"`

	text []byte
}

// mcpObject is a message to the agent, or a part of one.
type mcpObject = map[string]any

// mcpRelay passes requests to the server as they are, so that no rule is written twice and no number is rounded.
type mcpRelay struct {
	server *mcpServer
	term   terminal
	// stop ends the relay with an error.
	stop    context.CancelCauseFunc
	writing sync.Mutex
	// lookNow asks for the tools to be compared before their time.
	lookNow chan struct{}

	mu sync.Mutex
	// revision is what initialize agreed on. It stays empty under the current revision, which has no handshake.
	revision string
	// cancels and subscribers are by the id of a request.
	cancels     map[string]context.CancelFunc
	subscribers map[string]bool
	// tools is the list that the agent last saw or was told of, or "".
	tools string
}

func newMCPRelay(server *mcpServer, term terminal) *mcpRelay {
	return &mcpRelay{server: server, term: term, lookNow: make(chan struct{}, 1), cancels: map[string]context.CancelFunc{}, subscribers: map[string]bool{}}
}

// run answers all that was asked before the input ended.
func (r *mcpRelay) run(outer context.Context, in io.Reader) error {
	ctx, stop := context.WithCancelCause(outer)
	r.stop = stop
	var requests, watcher sync.WaitGroup
	watcher.Go(func() { r.watchTools(ctx) })
	lines, places := make(chan []byte), make(chan struct{}, maxMCPInFlight)
	go r.readLines(ctx, in, lines)
	for more := true; more; {
		var line []byte
		select {
		case line, more = <-lines:
		case <-ctx.Done():
			more = false
		}
		if m := r.take(line); m != nil {
			places <- struct{}{}
			ctx, done := r.begin(ctx, m)
			requests.Go(func() {
				defer func() { done(); <-places }()
				r.forward(ctx, m)
			})
		}
	}
	requests.Wait()
	stop(nil)
	watcher.Wait()
	if cause := context.Cause(ctx); outer.Err() == nil && !errors.Is(cause, context.Canceled) {
		return cause
	}
	return nil
}

// readLines cuts a long line one byte past the limit, so that take can tell that it was too long.
func (r *mcpRelay) readLines(ctx context.Context, in io.Reader, lines chan<- []byte) {
	defer close(lines)
	reader, line := bufio.NewReader(in), []byte(nil)
	for {
		part, partial, err := reader.ReadLine()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				r.stop(fmt.Errorf("read standard input: %w", err))
			}
			return
		}
		if line = append(line, part[:min(len(part), maxMCPLineBytes+1-len(line))]...); partial {
			continue
		}
		select {
		case lines <- line:
			line = nil
		case <-ctx.Done():
			return
		}
	}
}

// take returns a line that is a request for the server, and deals with any other itself.
// Notifications are not passed on, since the server keeps no session.
func (r *mcpRelay) take(line []byte) *mcpMessage {
	m := &mcpMessage{text: bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff")))}
	switch {
	case len(line) > maxMCPLineBytes:
		r.sendError(nil, jsonrpc.CodeInvalidRequest, fmt.Sprintf("the message is larger than the limit of %d MiB", maxMCPLineBytes>>20))
		return nil
	case len(m.text) == 0:
		return nil
	case !json.Valid(m.text):
		r.sendError(nil, jsonrpc.CodeParseError, "the line is not valid JSON")
		return nil
	case m.text[0] != '{':
		r.sendError(nil, jsonrpc.CodeInvalidRequest, "a line must be one JSON-RPC message, and not a batch")
		return nil
	}
	_ = json.Unmarshal(m.text, m) // A field of the wrong type is for the server to name.
	switch {
	case m.Method == "notifications/cancelled":
		r.cancel(string(m.Params.Cancelled))
	case m.ID == nil:
	case m.Method == "subscriptions/listen":
		r.subscribe(m)
	default:
		return m
	}
	return nil
}

func (r *mcpRelay) begin(ctx context.Context, m *mcpMessage) (_ context.Context, done func()) {
	ctx, cancel := context.WithCancel(ctx)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cancels[string(m.ID)] = cancel
	return ctx, func() {
		cancel()
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.cancels, string(m.ID))
	}
}

func (r *mcpRelay) cancel(id string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if delete(r.subscribers, id); r.cancels[id] != nil {
		r.cancels[id]()
	}
}

func (r *mcpRelay) forward(ctx context.Context, m *mcpMessage) {
	r.mu.Lock()
	revision := r.revision
	r.mu.Unlock()
	reply, err := r.server.ask(ctx, m, revision)
	switch {
	case ctx.Err() != nil: // A cancelled request gets no reply.
	case err != nil:
		r.fail(m, err)
	default:
		r.send(r.learn(m, reply))
	}
}

// fail tells the agent of a request that the server did not answer in the protocol.
func (r *mcpRelay) fail(m *mcpMessage, err error) {
	if errors.Is(err, errAdminAsAgent) {
		defer r.stop(err)
	}
	if m.Method != "tools/call" {
		r.sendError(m.ID, jsonrpc.CodeInternalError, "Sluice: "+err.Error())
		return
	}
	advice := "Stop, and tell the user."
	if errors.Is(err, client.ErrUnavailable) {
		advice = "Try once more after a pause. If that fails too, stop and tell the user."
	}
	result := mcpObject{"isError": true, "content": []mcpObject{{"type": "text", "text": fmt.Sprintf("Sluice: %v. %s", err, advice)}}}
	if m.Params.Meta.Revision != "" {
		result["resultType"] = "complete"
	}
	r.sendObject(mcpObject{"id": m.ID, "result": result})
}

func (r *mcpRelay) sendError(id json.RawMessage, code int, message string) {
	r.sendObject(mcpObject{"id": id, "error": mcpObject{"code": code, "message": message}})
}

func (r *mcpRelay) sendObject(message mcpObject) {
	message["jsonrpc"] = "2.0"
	line, _ := json.Marshal(message) // Its raw parts were parsed.
	r.send(line)
}

// send writes JSON on one line. A line break in JSON can only be spacing.
func (r *mcpRelay) send(message []byte) {
	r.writing.Lock()
	defer r.writing.Unlock()
	if _, err := r.term.out.Write(append(bytes.ReplaceAll(message, []byte("\n"), nil), '\n')); err != nil {
		r.stop(fmt.Errorf("write standard output: %w", err))
	}
}
