package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"
)

// A desktop agent lists tools once, and again only when it is told to. The
// server cannot tell it, having no sessions, so the relay looks for changes.

const (
	toolsWatchInterval = 30 * time.Second
	toolsChanged       = "notifications/tools/list_changed"
	subscriptionKey    = "io.modelcontextprotocol/subscriptionId"
)

type mcpReply struct {
	Result struct {
		Revision string          `json:"protocolVersion"`
		Tools    json.RawMessage `json:"tools"`
	} `json:"result"`
}

// learn notes the revision or the tools in a reply. It returns the reply for the agent,
// which for a handshake also says that changes of tools will be announced.
func (r *mcpRelay) learn(m *mcpMessage, text []byte) []byte {
	if m.Method == "tools/call" {
		// An unknown tool or a wrong argument may mean that the agent's list is out of date.
		// A false alarm costs only one more tools/list.
		if bytes.Contains(text, []byte("unknown tool")) || bytes.Contains(text, []byte(`"isError":true`)) && bytes.Contains(text, []byte("argument")) {
			select {
			case r.lookNow <- struct{}{}:
			default:
			}
		}
		return text
	}
	var reply mcpReply
	_ = json.Unmarshal(text, &reply) // A reply that is an error has neither.
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case m.Method == "tools/list" && reply.Result.Tools != nil:
		r.tools = string(reply.Result.Tools)
	case m.Method == "initialize":
		r.revision = reply.Result.Revision
		fallthrough
	case m.Method == "server/discover":
		return bytes.Replace(text, []byte(`"tools":{}`), []byte(`"tools":{"listChanged":true}`), 1)
	}
	return text
}

// subscribe is how an agent of the current revision asks to be told. The request stays open until it is cancelled.
func (r *mcpRelay) subscribe(m *mcpMessage) {
	meta, granted := mcpObject{subscriptionKey: m.ID}, mcpObject{}
	if m.Params.Wanted.Tools {
		granted["toolsListChanged"] = true
	}
	r.sendObject(mcpObject{"method": "notifications/subscriptions/acknowledged", "params": mcpObject{"_meta": meta, "notifications": granted}})
	if !m.Params.Wanted.Tools {
		r.sendObject(mcpObject{"id": m.ID, "result": mcpObject{"_meta": meta, "resultType": "complete"}})
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.subscribers[string(m.ID)] = true
}

func (r *mcpRelay) watchTools(ctx context.Context) {
	ticker := time.NewTicker(toolsWatchInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		case <-r.lookNow:
		}
		r.compareTools(ctx)
	}
}

func (r *mcpRelay) compareTools(ctx context.Context) {
	r.mu.Lock()
	known, shookHands, subscribers := r.tools, r.revision != "", slices.Sorted(maps.Keys(r.subscribers))
	r.mu.Unlock()
	if known == "" || !shookHands && len(subscribers) == 0 {
		return
	}
	text, err := r.server.ask(ctx, &mcpMessage{Method: "tools/list", text: []byte(`{"jsonrpc":"2.0","id":0,"method":"tools/list"}`)}, "")
	if errors.Is(err, errAdminAsAgent) {
		r.stop(err)
	}
	var reply mcpReply
	if err != nil || json.Unmarshal(text, &reply) != nil || reply.Result.Tools == nil || string(reply.Result.Tools) == known {
		return
	}
	r.mu.Lock()
	r.tools = string(reply.Result.Tools)
	r.mu.Unlock()
	if shookHands {
		r.sendObject(mcpObject{"method": toolsChanged})
	}
	for _, id := range subscribers {
		r.sendObject(mcpObject{"method": toolsChanged, "params": mcpObject{"_meta": mcpObject{subscriptionKey: json.RawMessage(id)}}})
	}
}
