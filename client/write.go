package client

import (
	"context"
	"encoding/json"
	"net/http"
)

// Changes maps a mutator's columns to what happens to each. One that is left out is unchanged.
type Changes map[string]Change

// Change is what happens to one column. Values are sent as JSON.
type Change struct {
	// Value replaces what is there. With nil it stays, and only its purposes change.
	Value any `json:"value,omitempty"`
	// Add and Remove are slices, in place of Value, for an array with partial updates.
	Add    any `json:"value_additions,omitempty"`
	Remove any `json:"value_deletions,omitempty"`
	// Grant and Revoke change the purposes that the owner consents to. A value
	// that is left with none is deleted. A first value needs a Grant, which is
	// empty but not nil if there is no consent.
	Grant  []Ref `json:"purpose_additions,omitzero"`
	Revoke []Ref `json:"purpose_deletions,omitempty"`
}

// Set replaces a value, and adds to its purposes. Set(nil) deletes it.
func Set(value any, purposes ...Ref) Change {
	if value == nil {
		value = json.RawMessage("null")
	}
	return Change{Value: value, Grant: purposes}
}

// Write runs a mutator, whose selector takes the values, and returns the ids of
// the users that it changed. It changes all of them or none.
func (c *Client) Write(ctx context.Context, mutator Ref, changes Changes, values ...any) ([]string, error) {
	body := c.mutation(mutator, changes)
	body["selector_values"] = values
	var reply struct {
		IDs []string `json:"user_ids"`
	}
	err := c.Do(ctx, http.MethodPost, "/userstore/api/mutators", body, &reply)
	return reply.IDs, err
}

// CreateUser makes a user through a mutator, and returns the new id or [ErrNotCreated].
func (c *Client) CreateUser(ctx context.Context, mutator Ref, changes Changes) (string, error) {
	return c.createUser(ctx, c.mutation(mutator, changes))
}

// CreateUserWithID is CreateUser with a UUID of the caller's choice. That makes
// it safe to call again after [ErrUnavailable], since no second user can result.
func (c *Client) CreateUserWithID(ctx context.Context, mutator Ref, id string, changes Changes) (string, error) {
	body := c.mutation(mutator, changes)
	body["id"] = id
	return c.createUser(ctx, body)
}

func (c *Client) createUser(ctx context.Context, body object) (id string, err error) {
	if err := c.Do(ctx, http.MethodPost, "/userstore/api/users", body, &id); err != nil {
		return "", err
	}
	if id == nilID {
		return "", ErrNotCreated
	}
	return id, nil
}

func (c *Client) mutation(mutator Ref, changes Changes) object {
	return object{mutator.field("mutator"): mutator, "row_data": changes, "context": c.policyContext()}
}
