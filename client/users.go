package client

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"time"
)

// FindUsers returns, for an admin, the ids of the users who hold a value in a column.
func (c *Client) FindUsers(ctx context.Context, column Ref, value any) ([]string, error) {
	var reply struct {
		IDs []string `json:"user_ids"`
	}
	err := c.ask(ctx, "/admin/users/actions/find", object{"column": column, "value": value}, &reply)
	return reply.IDs, err
}

// ExportUser returns a document to hand to a user: all that is held of them, and
// who read or changed it.
func (c *Client) ExportUser(ctx context.Context, id string) (document json.RawMessage, err error) {
	err = c.Do(ctx, http.MethodGet, "/admin/users/"+url.PathEscape(id)+"/export", nil, &document)
	return document, err
}

// EraseUser removes a user for good, with soft-deleted values and the tokens that refer to them.
func (c *Client) EraseUser(ctx context.Context, id string) error {
	return c.Do(ctx, http.MethodDelete, "/userstore/api/users/"+url.PathEscape(id)+"?erase=true", nil, nil)
}

// Erasure is the record that a user was erased.
type Erasure struct {
	ID   string    `json:"id"`
	Time time.Time `json:"time"`
}

// Erasures returns them all. They outlive the audit log.
func (c *Client) Erasures(ctx context.Context) ([]Erasure, error) {
	return listAt[Erasure](ctx, c, "/admin/erasures", url.Values{})
}
