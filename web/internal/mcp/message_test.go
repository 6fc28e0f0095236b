package mcp

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/sluice-vault/sluice/accessor"
	"github.com/sluice-vault/sluice/internal/data/paging"
)

const (
	olderCall   = `{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"T","arguments":{"a":9007199254740993},"_meta":{"progressToken":1}}}`
	currentCall = `{"jsonrpc":"2.0","id":"x","method":"tools/call","params":{"name":"T","arguments":{"a":1},"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28",` +
		`"io.modelcontextprotocol/clientInfo":{"name":"c","version":"1"},"io.modelcontextprotocol/clientCapabilities":{"roots":{"listChanged":true}}}}}`
)

func post(body, revision string) *http.Request {
	request := httptest.NewRequest(http.MethodPost, Path, strings.NewReader(body))
	request.Header = http.Header{
		"Content-Type": {jsonType}, "Accept": {"application/json, text/event-stream"}, revisionHeader: {revision}, "Mcp-Method": {methodCall}, "Mcp-Name": {"T"},
	}
	return request
}

// FuzzAPlainCallIsWhatTheSDKReads holds the quick path to the SDK's judgement.
func FuzzAPlainCallIsWhatTheSDKReads(f *testing.F) {
	for _, revision := range append([]string{currentRevision, "2020-01-01", "2099-01-01"}, sessionRevisions...) {
		for _, body := range []string{olderCall, currentCall} {
			for _, change := range [][2]string{
				{"", ""}, {`"name":"T"`, `"name":"U"`}, {`"name":"T"`, `"NAME":"T"`}, {`"name":"T"`, `"name":"U","name":"T"`}, {`"2.0"`, `"1.0"`},
				{`{"name":"c","version":"1"}`, "null"}, {`{"name":"c","version":"1"}`, "7"}, {`{"roots":{"listChanged":true}}`, "null"},
				{`{"listChanged":true}`, "[]"}, {`{"progressToken":1}`, "[]"}, {`"id":7`, `"id":null`}, {`"id":7`, `"id":{}`}, {`"name":"T"`, `"name":"T","requestState":1`},
			} {
				f.Add(strings.Replace(body, change[0], change[1], 1), revision)
			}
		}
	}
	s := New()
	f.Fuzz(func(t *testing.T, body, revision string) {
		request := post(body, revision)
		m, err := s.Read(request, []byte(body))
		if err != nil || m.Call == nil {
			return
		}
		vetted := &Message{request: request, body: []byte(body), id: m.id}
		if s.vet(vetted); vetted.Call == nil {
			t.Fatalf("the SDK refuses it: %s", vetted.refusal.Body)
		}
		if m.Call.Name != vetted.Call.Name || string(m.Call.Arguments) != string(vetted.Call.Arguments) {
			t.Fatalf("got %s %s, and the SDK %s %s", m.Call.Name, m.Call.Arguments, vetted.Call.Name, vetted.Call.Arguments)
		}
	})
}

func TestResultsAreThoseThatTheSDKWouldWrite(t *testing.T) {
	const page = `{"rows":[{"a":"\"é\\"},{}],"next_cursor":"on"}`
	failure := Failure{Status: http.StatusBadRequest, Cause: `a "cause"`}
	for revision, body := range map[string]string{currentRevision: currentCall, "2025-06-18": olderCall} {
		var sent envelope
		if decodeExactly([]byte(body), &sent) != nil || plainCall(post(body, revision).Header, sent) == nil {
			t.Errorf("%s: an ordinary call misses the quick path", revision)
		}
		m, err := New().Read(post(body, revision), []byte(body))
		if err != nil {
			t.Fatal(err)
		}
		rows := m.Call.Gave(accessor.Result{Page: paging.Page[string]{Data: []string{`{"a":"\"é\\"}`, "{}"}, HasNext: true, Next: "on"}})
		written := rows.Middle(rows.Text(append(rows.Text(rows.Opening(nil), 0), ','), 1))
		written = rows.Closing(rows.Object(append(rows.Object(written, 0), ','), 1))
		for ours, result := range map[string]*sdk.CallToolResult{
			string(written):                     {Content: []sdk.Content{&sdk.TextContent{Text: page}}, StructuredContent: json.RawMessage(page)},
			string(m.Call.Failed(failure).Body): {Content: []sdk.Content{&sdk.TextContent{Text: failure.Cause + ". " + failure.advice()}}, IsError: true},
		} {
			server, theirs := sdk.NewServer(&sdk.Implementation{Name: "sluice", Version: version()}, nil), httptest.NewRecorder()
			server.AddTool(&sdk.Tool{Name: "T", InputSchema: json.RawMessage(`{"type":"object"}`)}, func(context.Context, *sdk.CallToolRequest) (*sdk.CallToolResult, error) { return result, nil })
			sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return server }, &sdk.StreamableHTTPOptions{Stateless: true, JSONResponse: true}).ServeHTTP(theirs, post(body, revision))
			var got, want any
			if json.Unmarshal([]byte(ours), &got) != nil || json.Unmarshal(theirs.Body.Bytes(), &want) != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: got %s, want %s", revision, ours, theirs.Body)
			}
		}
	}
}
