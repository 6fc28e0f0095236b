package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

type request struct {
	method, path string
	body         []byte
	contentType  string
	// repeatable is set if no harm comes of doing it twice.
	repeatable bool
}

func newRequest(method, path string, body any) (r request, err error) {
	r = request{method: method, path: path, repeatable: method == http.MethodGet || method == http.MethodHead}
	switch body := body.(type) {
	case nil:
	case []byte:
		r.body = body
	default:
		r.contentType = "application/json"
		r.body, err = json.Marshal(body)
	}
	return r, err
}

// Do calls any route. A body that is not nil or a []byte is sent as JSON, and the
// reply is decoded into out unless that is nil. Any method but GET and HEAD is
// taken for a write.
func (c *Client) Do(ctx context.Context, method, path string, body, out any) error {
	r, err := newRequest(method, path, body)
	if err != nil {
		return err
	}
	return c.call(ctx, r, out)
}

// Stream is Do for a long reply. The caller must close it.
func (c *Client) Stream(ctx context.Context, method, path string, body any) (io.ReadCloser, error) {
	r, err := newRequest(method, path, body)
	if err != nil {
		return nil, err
	}
	return c.open(ctx, r)
}

// ask is Do for a POST that is a read.
func (c *Client) ask(ctx context.Context, path string, body object, out any) error {
	r, err := newRequest(http.MethodPost, path, body)
	if err != nil {
		return err
	}
	r.repeatable = true
	return c.call(ctx, r, out)
}

func (c *Client) call(ctx context.Context, r request, out any) error {
	reply, err := c.open(ctx, r)
	if err != nil {
		return err
	}
	defer reply.Close()
	text, err := io.ReadAll(reply)
	if err != nil {
		return connectionError(ctx, err)
	}
	if out == nil {
		return nil
	}
	if c.config.BearerToken != "" && bytes.HasPrefix(text, []byte("<")) { // With a bearer token there was no sign-in, which would have found a wrong URL.
		return c.errNotTheAPI()
	}
	return json.Unmarshal(text, out)
}

// open sends a request as the client, and signs in afresh if its token is refused.
func (c *Client) open(ctx context.Context, r request) (io.ReadCloser, error) {
	var sent, refused string
	token := func() (_ string, err error) {
		sent, err = c.tokenOtherThan(ctx, refused)
		return sent, err
	}
	reply, err := c.sendPatiently(ctx, r, token)
	if failure, ok := errors.AsType[*Error](err); ok && failure.refusesBearer() && sent != "" && c.config.BearerToken == "" {
		refused = sent
		return c.sendPatiently(ctx, r, token)
	}
	return reply, err
}

// sendPatiently asks for the token before each attempt, since a wait can outlast one.
func (c *Client) sendPatiently(ctx context.Context, r request, token func() (string, error)) (io.ReadCloser, error) {
	for patience := c.config.MaxWait; ; {
		bearer, err := token()
		if err != nil {
			return nil, err
		}
		reply, err := c.send(ctx, r, bearer)
		wait := r.waitAfter(err)
		if deadline, set := ctx.Deadline(); wait == 0 || wait > patience || set && wait >= time.Until(deadline) {
			return reply, err
		}
		patience -= wait
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// waitAfter returns how long to wait before sending r again, or 0 if it must not be.
func (r request) waitAfter(err error) time.Duration {
	failure, ok := errors.AsType[*Error](err)
	if ok && (failure.Status == http.StatusTooManyRequests || failure.Status == http.StatusServiceUnavailable && r.repeatable) {
		return failure.RetryAfter
	}
	return 0
}

func (c *Client) send(ctx context.Context, r request, bearer string) (io.ReadCloser, error) {
	outgoing, err := http.NewRequestWithContext(ctx, r.method, c.config.URL+r.path, bytes.NewReader(r.body))
	if err != nil {
		return nil, err
	}
	if bearer != "" {
		outgoing.Header.Set("Authorization", "Bearer "+bearer)
	}
	if r.contentType != "" {
		outgoing.Header.Set("Content-Type", r.contentType)
	}
	response, err := c.config.HTTPClient.Do(outgoing)
	if err != nil {
		return nil, connectionError(ctx, err)
	}
	if response.StatusCode < http.StatusMultipleChoices {
		return response.Body, nil
	}
	defer response.Body.Close()
	return nil, readError(response)
}

// connectionError blames the server unless it was the caller who gave up.
func connectionError(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return err
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}
