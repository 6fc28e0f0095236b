package mcp_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/auth/authtest"
	"github.com/sluice-vault/sluice/internal/auth/origins"
	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const publicURL = "https://example.com/sluice"

func behindAProxy(config *node.Config) {
	config.PublicURL = publicURL
	config.Origins, _ = origins.Parse([]string{"https://agent.example"})
}

// olderClient sends what a client of an earlier revision does with each request.
func olderClient(c *st.Client) *st.Client {
	c.Header.Set("Content-Type", "application/json")
	c.Header.Set("Accept", "application/json, text/event-stream")
	c.Header.Set("Mcp-Protocol-Version", "2025-06-18")
	return c
}

func TestAClientIsToldWhereToGetAToken(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		issuer, auditors := authtest.NewOfflineIssuer(t, "https://id.example"), authtest.NewOfflineIssuer(t, "https://auditors.example")
		s.Admin.Post("/admin/issuers", st.J{"issuer": issuer.URL, "audience": publicURL + "/mcp", "jwks": issuer.JWKS()}).Want(http.StatusCreated)
		s.Admin.Post("/admin/issuers", st.J{"issuer": auditors.URL, "audience": "x", "jwks": auditors.JWKS(), "scopes": []string{"audit"}}).Want(http.StatusCreated)
		for _, token := range []string{"", issuer.Token("for another audience")} {
			challenge := s.As(token).MCP("tools/list", nil).Want(http.StatusUnauthorized).Header.Get("WWW-Authenticate")
			if want := `resource_metadata="` + publicURL + `/.well-known/oauth-protected-resource/mcp"`; !strings.Contains(challenge, want) {
				t.Errorf("got the challenge %s, want %s", challenge, want)
			}
		}
		for _, suffix := range []string{"", "/mcp", "/sluice/mcp"} {
			st.WantReplyFields(t, s.As("").Get("/.well-known/oauth-protected-resource"+suffix).Want(http.StatusOK),
				st.J{"resource": publicURL + "/mcp", "authorization_servers": []string{issuer.URL}})
		}
		customerByID(s)
		s.As(issuer.Sign(authtest.Claims{"aud": publicURL + "/mcp"})).CallTool("CustomerByID", st.J{"id": 1}).ToolRows()
	}, behindAProxy)
}

func TestAnOriginMustBeTheServersOwnOrListed(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		customerByID(s)
		page := s.NewClient()
		for origin, status := range map[string]int{
			"https://example.com": http.StatusOK, "https://agent.example": http.StatusOK,
			"http://example.com": http.StatusForbidden, "null": http.StatusForbidden, "": http.StatusForbidden, s.URL: http.StatusForbidden,
		} {
			page.Header.Set("Origin", origin)
			page.MCP("tools/list", nil).Want(status)
			page.CallTool("CustomerByID", st.J{"id": 1}).Want(status)
		}
		const asked = "authorization,content-type,mcp-method,mcp-name,mcp-protocol-version"
		browser := s.As("")
		browser.Header = http.Header{"Origin": {"https://agent.example"}, "Access-Control-Request-Method": {"POST"}, "Access-Control-Request-Headers": {asked}}
		st.ExpectEqual(t, "allowed", browser.Do(http.MethodOptions, "/mcp", nil).Want(http.StatusNoContent).Header.Get("Access-Control-Allow-Headers"), asked)
	}, behindAProxy)
}

func TestALocalProxyMayKeepItsOwnHost(t *testing.T) {
	t.Parallel()
	s := st.Start(t, behindAProxy)
	request, _ := http.NewRequest(http.MethodPost, s.URL+"/mcp", strings.NewReader(`{"jsonrpc":"2.0","id":1,"method":"tools/list"}`))
	request.Host, request.Header = "example.com", olderClient(s.As("")).Header
	request.Header.Set("Authorization", "Bearer "+s.NewClient().Token)
	response, err := s.HTTP.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	st.ExpectEqual(t, "status", response.StatusCode, http.StatusOK)
}

func TestMessagesThatAreNoToolCall(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		s.Query("SELECT * FROM customers", []string{"name"}, st.AsTool("Everyone"))
		const call = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"Everyone"}}`
		agent := olderClient(s.NewClient())
		agent.Post("/mcp", `{"jsonrpc":"2.0","method":"notifications/initialized"}`).Want(http.StatusAccepted)
		agent.Post("/mcp", `{"jsonrpc":"2.0","id":1,"method":"no/such"}`).Want(http.StatusOK, "-32601")
		agent.Post("/mcp", "["+call+"]").Want(http.StatusBadRequest, "not a batch")
		agent.Post("/mcp", strings.Replace(call, `"id":1,`, "", 1)).Want(http.StatusBadRequest)
		agent.Post("/mcp", call+strings.Repeat(" ", 4<<20)).Want(http.StatusRequestEntityTooLarge)
		time.Sleep(time.Second) // net/http lingers over a body that was not read.
		agent.Get("/mcp").Want(http.StatusMethodNotAllowed)
		agent.MCP("subscriptions/listen", st.J{"notifications": st.J{"toolsListChanged": true}}).Want(http.StatusOK, "acknowledged")
		agent.MCP("prompts/list", nil).Want(http.StatusNotFound, "-32601")
		agent.MCP("server/discover", nil).Want(http.StatusOK, `"cacheScope":"private"`, st.MCPRevision)
		st.WantAudit(t, s, "subject="+agent.ID)
	})
}
