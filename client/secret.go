package client

import (
	"context"
	"math"
	"net/http"
	"net/url"
	"time"
)

// RotateSecret gives a client, by id or name, a new secret, which is never shown
// again. Its old secret, and every token that came of it, work for the grace, which
// is rounded up to seconds. If the client is c's own, make a new Client with the result.
func (c *Client) RotateSecret(ctx context.Context, client string, grace time.Duration) (secret string, err error) {
	var reply struct {
		Secret string `json:"client_secret"`
	}
	body := object{"grace_seconds": math.Ceil(grace.Seconds())}
	err = c.Do(ctx, http.MethodPost, "/admin/clients/"+url.PathEscape(client)+"/actions/rotate", body, &reply)
	return reply.Secret, err
}
