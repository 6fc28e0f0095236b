package mcp_test

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// BenchmarkOneRow runs one query on SQLite by each way in, with no network. The last has a field that sends it through the SDK.
func BenchmarkOneRow(b *testing.B) {
	url, _ := st.SQLiteSource(b, customers)
	s := st.Start(b, st.WithSource("shop", url), func(config *node.Config) { config.Logger = slog.New(slog.DiscardHandler) })
	customerByID(s)
	const call = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"CustomerByID","arguments":{"id":1}`
	const meta = `,"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28","io.modelcontextprotocol/clientInfo":{"name":"c","version":"1"},"io.modelcontextprotocol/clientCapabilities":{}}`
	for _, way := range []struct{ name, path, revision, body string }{
		{"REST", "/userstore/api/accessors", "", `{"accessor_name":"CustomerByID","selector_values":[1]}`},
		{"MCP", "/mcp", st.MCPRevision, call + meta + "}}"},
		{"olderMCP", "/mcp", "2025-06-18", call + "}}"},
		{"unusualMCP", "/mcp", st.MCPRevision, call + meta + `,"more":1}}`},
	} {
		b.Run(way.name, func(b *testing.B) {
			header := olderClient(s.As("")).Header
			header["Authorization"], header["Mcp-Protocol-Version"] = []string{"Bearer " + s.Admin.Token}, []string{way.revision}
			header["Mcp-Method"], header["Mcp-Name"] = []string{"tools/call"}, []string{"CustomerByID"}
			b.ReportAllocs()
			for b.Loop() {
				request, _ := http.NewRequest(http.MethodPost, way.path, strings.NewReader(way.body))
				reply := httptest.NewRecorder()
				request.Header = header
				if s.Node().Handler.ServeHTTP(reply, request); !strings.Contains(reply.Body.String(), "é") {
					b.Fatal(reply.Body)
				}
			}
		})
	}
}
