package client

import (
	"context"
	"net/http"
)

// SourceQuery is a read of a team's own database, which callers run as they do an accessor.
type SourceQuery struct {
	ID          string `json:"id,omitempty"`
	Name        string `json:"name"`
	Description string `json:"description"`
	Version     int    `json:"version"`
	// Source is the name of one of [Client.Sources].
	Source string `json:"source"`
	SQL    string `json:"sql"`
	// Parameters are in the order of the statement's placeholders.
	Parameters []Parameter `json:"parameters"`
	// Key is the statement's column that says whom a row is about.
	Key string `json:"key"`
	// Columns are the only ones of the statement that callers get.
	Columns     []Output `json:"columns"`
	Policy      Ref      `json:"access_policy"`
	TokenPolicy Ref      `json:"token_access_policy,omitempty"`
	AuditLogged bool     `json:"is_audit_logged"`
	// Tool offers it to AI agents.
	Tool bool `json:"tool"`
}

// Parameter fills one placeholder of a [SourceQuery].
type Parameter struct {
	Name string `json:"name"`
	// Type is string if it is empty.
	Type        Ref    `json:"data_type,omitempty"`
	Description string `json:"description"`
	// Claim, if it is set, names the claim of the subject's token that gives the value. The caller then cannot.
	Claim string `json:"claim,omitempty"`
}

// Source is a database that the server's operator has named.
type Source struct {
	Name string `json:"name"`
	// Kind is postgres, mysql or sqlite.
	Kind    string `json:"kind"`
	Healthy bool   `json:"healthy"`
	// Error says why it is not healthy.
	Error string `json:"error"`
	// Warnings tell what its role can do beyond reading.
	Warnings []string `json:"warnings"`
}

// Sources lists them, and has the server check each.
func (c *Client) Sources(ctx context.Context) ([]Source, error) {
	var page listReply[Source]
	err := c.Do(ctx, http.MethodGet, "/admin/sources", nil, &page)
	return page.Data, err
}
