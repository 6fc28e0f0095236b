package sluicetest

import (
	"encoding/json"
	"net/http"
	"reflect"
)

// MCPRevision is the current revision of the Model Context Protocol.
const MCPRevision = "2026-07-28"

// AsTool is the fields that make a tool of an accessor or a query.
func AsTool(name string) J { return J{"name": name, "tool": true} }

// MCP sends one request to /mcp, as a client of the current revision does.
func (c *Client) MCP(method string, params J) Reply {
	c.server.t.Helper()
	agent := *c
	agent.Header = c.Header.Clone()
	for name, value := range map[string]string{
		"Content-Type": "application/json", "Accept": "application/json, text/event-stream", "Mcp-Protocol-Version": MCPRevision, "Mcp-Method": method,
	} {
		agent.Header.Set(name, value)
	}
	if name, named := params["name"].(string); named {
		agent.Header.Set("Mcp-Name", name)
	}
	meta := J{"io.modelcontextprotocol/protocolVersion": MCPRevision, "io.modelcontextprotocol/clientCapabilities": J{}}
	return agent.Post("/mcp", J{"jsonrpc": "2.0", "id": 1, "method": method, "params": Merge(J{"_meta": meta}, []J{params})})
}

// CallTool calls a tool. It can be called from any goroutine.
func (c *Client) CallTool(name string, arguments J) *Reply {
	c.server.t.Helper()
	reply := c.MCP("tools/call", J{"name": name, "arguments": arguments})
	return &reply
}

// ToolResult is what a tool call gave.
type ToolResult struct {
	IsError    bool
	Text       string
	Rows       []map[string]string
	NextCursor string
}

// Tool returns the result of a tool call, and checks that its text and its structured content agree.
func (r Reply) Tool() ToolResult {
	r.t.Helper()
	type page struct {
		Rows       []map[string]string `json:"rows"`
		NextCursor string              `json:"next_cursor"`
	}
	var (
		message struct {
			Result struct {
				IsError           bool
				Content           []struct{ Text string }
				StructuredContent page
			}
		}
		inText page
	)
	r.Want(http.StatusOK).Decode(&message)
	result := message.Result
	if len(result.Content) != 1 {
		r.t.Fatalf("%s: not a tool's result: %.1000s", r.request, r.Body)
	}
	text := result.Content[0].Text
	if !result.IsError && (json.Unmarshal([]byte(text), &inText) != nil || !reflect.DeepEqual(inText, result.StructuredContent)) {
		r.t.Fatalf("%s: the text and the structured content differ: %.1000s", r.request, r.Body)
	}
	return ToolResult{result.IsError, text, result.StructuredContent.Rows, result.StructuredContent.NextCursor}
}

// ToolRows returns the rows of a tool call that succeeded.
func (r Reply) ToolRows() []map[string]string {
	r.t.Helper()
	result := r.Tool()
	if result.IsError {
		r.t.Fatalf("%s: the tool failed: %s", r.request, result.Text)
	}
	return result.Rows
}

// WantToolError checks that a tool call's result is an error, whose text holds some others.
func (r Reply) WantToolError(texts ...string) Reply {
	r.t.Helper()
	result := r.Tool()
	if !result.IsError {
		r.t.Fatalf("%s: the tool did not fail: %.1000s", r.request, result.Text)
	}
	Reply{Status: r.Status, Body: result.Text, t: r.t, request: r.request}.Want(http.StatusOK, texts...)
	return r
}
