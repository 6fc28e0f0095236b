package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sluice-vault/sluice/client"
)

const (
	// mcpTimeout is longer than the server gives a request.
	mcpTimeout = time.Minute
	// mcpCheckTimeout is short, since an agent waits only so long for its first answer.
	mcpCheckTimeout = 5 * time.Second
	// refuseAdminHeader has the server refuse an admin's token. Only the server knows
	// the scopes of an outside issuer, or that a client has since been made an admin.
	refuseAdminHeader = "Sluice-Refuse-Admin"
)

var errAdminAsAgent = fmt.Errorf("%w: these are an admin's credentials, with which an agent could lift its own limits; "+
	"give it a client of its own, from `sluice clients create agent --scope data`", client.ErrForbidden)

// mcpServer is the /mcp of a server.
type mcpServer struct {
	config client.Config
	signer atomic.Pointer[client.Client]
}

func newMCPServer(config client.Config) (*mcpServer, error) {
	s := &mcpServer{config: config}
	return s, s.forgetToken()
}

func (s *mcpServer) forgetToken() error {
	signer, err := client.New(s.config)
	s.signer.Store(signer)
	return err
}

// check finds out whether the credentials will do.
func (s *mcpServer) check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, mcpCheckTimeout)
	defer cancel()
	_, err := s.ask(ctx, &mcpMessage{Method: "ping", text: []byte(`{"jsonrpc":"2.0","id":0,"method":"ping"}`)}, "")
	return err
}

// ask sends a request, and returns the JSON-RPC reply. The revision is that of the handshake, if there was one.
func (s *mcpServer) ask(ctx context.Context, m *mcpMessage, revision string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, mcpTimeout)
	defer cancel()
	reply, err := s.post(ctx, m, revision)
	if errors.Is(err, client.ErrUnauthenticated) && s.config.BearerToken == "" && s.forgetToken() == nil {
		reply, err = s.post(ctx, m, revision) // A key may have been retired before the token's time was up.
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("%w: %s did not answer in time", client.ErrUnavailable, s.config.URL)
	}
	return reply, err
}

func (s *mcpServer) post(ctx context.Context, m *mcpMessage, revision string) ([]byte, error) {
	token, err := s.signer.Load().Token(ctx)
	if errors.Is(err, client.ErrGuard) { // A guard's refusal of a sign-in is temporary, like an outage.
		return nil, fmt.Errorf("%w: %w", client.ErrUnavailable, err)
	} else if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, strings.TrimSuffix(s.config.URL, "/")+"/mcp", bytes.NewReader(m.text))
	if err != nil {
		return nil, err
	}
	for name, value := range map[string]string{
		"Authorization": "Bearer " + token, "Content-Type": "application/json", "Accept": "application/json, text/event-stream", refuseAdminHeader: "true",
		"Mcp-Protocol-Version": cmp.Or(m.Params.Meta.Revision, revision), "Mcp-Method": m.Method, "Mcp-Name": m.Params.Name,
	} {
		if value != "" {
			request.Header.Set(name, asMCPHeader(value))
		}
	}
	var body []byte
	response, err := s.config.HTTPClient.Do(request)
	if err == nil {
		defer response.Body.Close()
		body, err = io.ReadAll(response.Body)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", client.ErrUnavailable, err)
	}
	return body, s.failureIn(response, body)
}

// asMCPHeader encodes what a header cannot hold, in the protocol's way.
func asMCPHeader(value string) string {
	if strings.HasPrefix(value, "=?") || value != strings.TrimSpace(value) || strings.ContainsFunc(value, func(c rune) bool { return c < ' ' || c > '~' }) {
		return "=?base64?" + base64.StdEncoding.EncodeToString([]byte(value)) + "?="
	}
	return value
}

// failureIn returns nil for a reply in JSON-RPC, whatever that says.
func (s *mcpServer) failureIn(response *http.Response, body []byte) error {
	var reply struct {
		Version string          `json:"jsonrpc"`
		Error   json.RawMessage `json:"error"`
	}
	if json.Unmarshal(body, &reply) == nil && reply.Version != "" {
		return nil
	}
	cause := response.Status
	_ = json.Unmarshal(reply.Error, &cause) // A proxy's reply has no such field.
	switch status := response.StatusCode; {
	case response.Header.Get(refuseAdminHeader) != "":
		return errAdminAsAgent
	case status == http.StatusUnauthorized:
		return fmt.Errorf("%w: %s", client.ErrUnauthenticated, cause)
	case status == http.StatusForbidden:
		return fmt.Errorf("%w: %s", client.ErrForbidden, cause)
	case status == http.StatusTooManyRequests || status >= http.StatusInternalServerError:
		return fmt.Errorf("%w: %s; wait %s seconds", client.ErrUnavailable, cause, cmp.Or(response.Header.Get("Retry-After"), "a few"))
	case reply.Error == nil || status == http.StatusNotFound:
		return fmt.Errorf("%s does not serve /mcp (%s); give the server's own URL, without a path such as /console", s.config.URL, response.Status)
	default:
		return errors.New(cause)
	}
}
