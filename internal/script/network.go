package script

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/ratelimit/breaker"
)

// A host that fails this often in a row is left alone for this long.
const (
	breakerThreshold = 5
	breakerTimeout   = 30 * time.Second
)

// network makes the requests of networkRequest.
type network struct {
	hosts     allowList
	client    *http.Client
	transport *http.Transport
	breakers  *breaker.Registry
}

func newNetwork(hosts allowList) *network {
	n := &network{
		hosts: hosts, breakers: breaker.NewRegistry(0),
		// With no Proxy, the environment cannot send a request elsewhere.
		transport: &http.Transport{
			ForceAttemptHTTP2:      true,
			MaxIdleConns:           networkPlaces,
			MaxIdleConnsPerHost:    networkShare,
			IdleConnTimeout:        time.Minute,
			TLSHandshakeTimeout:    requestTimeout,
			MaxResponseHeaderBytes: 64 << 10,
		},
	}
	n.client = &http.Client{
		Transport:     n.breakers.Transport(n.transport, breaker.Settings{Threshold: breakerThreshold, Timeout: breakerTimeout}),
		Timeout:       requestTimeout,
		CheckRedirect: n.checkRedirect,
	}
	return n
}

func (n *network) close() { n.transport.CloseIdleConnections() }

// Breakers returns the state of the breaker of each host that scripts have called.
func (e *Engine) Breakers() map[string]breaker.State { return e.network.breakers.States() }

// request takes networkRequest's argument as JSON, and returns the body of the
// reply whatever its status.
func (n *network) request(ctx context.Context, argument string) (string, error) {
	request, err := parseRequest(ctx, argument)
	if err != nil {
		return "", err
	}
	if err := n.checkTarget(request.URL); err != nil {
		return "", err
	}
	reply, err := n.client.Do(request)
	if os.IsTimeout(err) && ctx.Err() == nil { // net/http words this in two ways, by which of its timers wins.
		return "", fmt.Errorf("%s did not answer in time (Timeout exceeded)", request.URL.Host)
	}
	if err != nil {
		return "", err
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(io.LimitReader(reply.Body, maxReplyBytes+1))
	if err != nil {
		return "", err
	}
	if len(body) > maxReplyBytes {
		return "", fmt.Errorf("the reply is larger than %d MiB", maxReplyBytes>>20)
	}
	return string(body), nil
}

func (n *network) checkTarget(target *url.URL) error {
	if target.Scheme != "http" && target.Scheme != "https" {
		return errors.New("the URL must start with http:// or https://")
	}
	if !n.hosts.allows(target) {
		return fmt.Errorf("%s is not an allowed host", target.Host)
	}
	return nil
}

func (n *network) checkRedirect(next *http.Request, earlier []*http.Request) error {
	if len(earlier) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	}
	return n.checkTarget(next.URL)
}

func parseRequest(ctx context.Context, argument string) (*http.Request, error) {
	var fields struct {
		URL, Method string
		Headers     map[string]looseText
		Body        looseText
		Auth        *struct{ User, Password string }
	}
	if json.Unmarshal([]byte(argument), &fields) != nil {
		return nil, errors.New("the argument must be {url, method, headers, body, auth: {user, password}}")
	}
	method := cmp.Or(strings.ToUpper(fields.Method), http.MethodGet)
	request, err := http.NewRequestWithContext(ctx, method, fields.URL, strings.NewReader(string(fields.Body)))
	if err != nil {
		return nil, err
	}
	for name, value := range fields.Headers {
		request.Header.Set(name, string(value))
	}
	if fields.Auth != nil {
		request.SetBasicAuth(fields.Auth.User, fields.Auth.Password)
	}
	return request, nil
}

// looseText is a JSON string's value, or the JSON of anything else but null.
type looseText string

func (t *looseText) UnmarshalJSON(encoded []byte) error {
	if json.Unmarshal(encoded, (*string)(t)) != nil {
		*t = looseText(encoded)
	}
	return nil
}
