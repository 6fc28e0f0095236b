package mcp

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strings"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	exactjson "github.com/segmentio/encoding/json"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

const (
	revisionHeader = "Mcp-Protocol-Version"
	// currentRevision is the first whose requests each carry what a handshake used to.
	currentRevision = "2026-07-28"
	maxIDBytes      = 256
)

// sessionRevisions are the earlier ones. A client of the oldest sends no header.
var sessionRevisions = []string{"2025-11-25", "2025-06-18", "2025-03-26", "2024-11-05", ""}

var errNoMessage = fault.Invalid.New("the request body must be one JSON-RPC message, whose jsonrpc and method are strings")

// Message is the body of one request.
type Message struct {
	// Call is nil unless it is a tool call that the protocol allows.
	Call *Call

	request *http.Request
	body    []byte
	id      json.RawMessage
	// refusal is the answer to a tool call that the protocol does not allow.
	refusal *Reply
}

// Call is a tool call. The tool may not exist, and its arguments are unchecked.
type Call struct {
	Name      string
	Arguments json.RawMessage

	id json.RawMessage
	// opening has the fields that its revision adds to a result.
	opening string
}

type envelope struct {
	Version string          `json:"jsonrpc"`
	ID      json.RawMessage `json:"id"`
	Method  string          `json:"method"`
	Params  json.RawMessage `json:"params"`
}

// decodeExactly matches names in their own letter case alone, as the SDK does. What it returns points into data.
func decodeExactly(data []byte, into any) error { return decodeWith(0, data, into) }

func decodeWith(flags exactjson.ParseFlags, data []byte, into any) error {
	rest, err := exactjson.Parse(data, into, flags|exactjson.DontMatchCaseInsensitiveStructFields|exactjson.DontCopyRawMessage)
	if err != nil || len(bytes.TrimSpace(rest)) > 0 { // The decoder's own errors quote the text.
		return errNoMessage
	}
	return nil
}

// Read decodes a request's body.
func (s *Server) Read(request *http.Request, body []byte) (*Message, error) {
	if len(body) == 0 {
		return nil, fault.Invalid.New("the request needs a body, in JSON")
	} else if body[0] != '{' { // In a batch, many calls would pass the guards as one.
		return nil, fault.Invalid.New("the request body must be a JSON object: one JSON-RPC message, and not a batch")
	}
	if err := jsonin.CheckLimits(body); err != nil {
		return nil, err
	}
	var sent envelope
	if err := decodeExactly(body, &sent); err != nil {
		return nil, cmp.Or(jsonin.Decode(body, new(json.RawMessage)), err) // That one says where the JSON is broken.
	}
	if len(sent.ID) > maxIDBytes {
		return nil, fault.Invalid.New("id: is longer than %d bytes", maxIDBytes)
	}
	m := &Message{request: request, body: body, id: sent.ID}
	if sent.Method != methodCall {
		return m, nil
	}
	if m.Call = plainCall(request.Header, sent); m.Call == nil {
		s.vet(m)
	}
	if m.Call != nil && request.Header.Get(revisionHeader) >= currentRevision {
		m.Call.opening = s.currentOpening
	}
	return m, nil
}

// vet lets the SDK judge a tool call that is not plain.
func (s *Server) vet(m *Message) {
	var judged exchange
	if reply := s.ask(m.request.Context(), m, &judged); judged.accepted == nil || m.id == nil {
		m.refusal = reply
	} else {
		m.Call = &Call{Name: judged.accepted.Name, Arguments: judged.accepted.Arguments, id: m.id}
	}
}

type plainParams struct {
	Name      string          `json:"name"`
	Arguments json.RawMessage `json:"arguments"`
	Meta      json.RawMessage `json:"_meta"`
}

type plainMeta struct {
	Revision     string                  `json:"io.modelcontextprotocol/protocolVersion"`
	Client       *sdk.Implementation     `json:"io.modelcontextprotocol/clientInfo"`
	Capabilities *sdk.ClientCapabilities `json:"io.modelcontextprotocol/clientCapabilities"`
}

// plainCall returns a call that is spelt as clients do, and that the SDK would surely accept,
// or else nil. It spares such calls the session that the SDK sets up for each request.
func plainCall(header http.Header, sent envelope) *Call {
	var (
		params plainParams
		meta   plainMeta
	)
	if sent.Version != "2.0" || !isPlainID(sent.ID) || !isPlainHTTP(header) || decodeWith(exactjson.DisallowUnknownFields, sent.Params, &params) != nil || params.Name == "" {
		return nil
	}
	if params.Meta != nil && decodeExactly(params.Meta, &meta) != nil {
		return nil
	}
	current := meta.Revision == currentRevision && meta.Capabilities != nil && (meta.Client != nil || !bytes.Contains(params.Meta, []byte("clientInfo"))) &&
		isOnly(header, revisionHeader, currentRevision) && isOnly(header, "Mcp-Method", methodCall) && isOnly(header, "Mcp-Name", params.Name) && !strings.HasPrefix(params.Name, "=?")
	earlier := meta.Revision == "" && len(header[revisionHeader]) <= 1 && slices.Contains(sessionRevisions, header.Get(revisionHeader))
	if !current && !earlier {
		return nil
	}
	return &Call{Name: params.Name, Arguments: params.Arguments, id: sent.ID}
}

func isPlainID(id json.RawMessage) bool {
	const exactDigits = 15
	return len(id) > 0 && (id[0] == '"' || len(id) <= exactDigits && len(bytes.Trim(id, "0123456789")) == 0)
}

func isPlainHTTP(header http.Header) bool {
	var takesJSON, takesEvents bool
	for accepted := range strings.SplitSeq(header.Get("Accept"), ",") {
		accepted = strings.TrimSpace(accepted)
		takesJSON, takesEvents = takesJSON || accepted == jsonType || accepted == "*/*", takesEvents || accepted == "text/event-stream" || accepted == "*/*"
	}
	return takesJSON && takesEvents && isOnly(header, "Content-Type", jsonType) && header["Last-Event-Id"] == nil
}

func isOnly(header http.Header, name, value string) bool {
	return len(header[name]) == 1 && header[name][0] == value
}
