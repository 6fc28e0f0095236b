package client

import (
	"context"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Incident is every record that one subject reached in a span of time.
type Incident struct {
	Subject string `json:"subject"`
	Issuer  string `json:"issuer"`
	// ClientName is set if the subject is a client.
	ClientName string          `json:"client_name,omitempty"`
	Records    []ReachedRecord `json:"data"`
	// Complete is false if part of the span has left the audit log.
	Complete bool `json:"complete"`
	// Warning tells what may be missing, or that this may not be the subject that was meant.
	Warning string `json:"warning,omitempty"`
}

// ReachedRecord is what a subject saw and changed of one record.
type ReachedRecord struct {
	// ID is that of a user or of a token by value, or a source and a key such as shop:42.
	ID string `json:"record"`
	// Columns were shown as they are.
	Columns        []string  `json:"columns"`
	MaskedColumns  []string  `json:"masked_columns"`
	ChangedColumns []string  `json:"changed_columns"`
	First          time.Time `json:"first"`
	Last           time.Time `json:"last"`
	// Note is set if the record may be no user, or if its columns are estimated.
	Note string `json:"note,omitempty"`
}

// Incident tells whose data a subject reached. A zero time leaves that end of the span open.
func (c *Client) Incident(ctx context.Context, who Subject, since, until time.Time) (Incident, error) {
	query := who.query()
	query.Set("limit", strconv.Itoa(maxPageSize))
	for name, moment := range map[string]time.Time{"since": since, "until": until} {
		if !moment.IsZero() {
			query.Set(name, moment.UTC().Format(time.RFC3339Nano))
		}
	}
	for all := (Incident{Records: []ReachedRecord{}, Complete: true}); ; {
		var page struct {
			Incident
			HasNext bool   `json:"has_next"`
			Next    string `json:"next"`
		}
		if err := c.Do(ctx, http.MethodGet, "/admin/incident?"+query.Encode(), nil, &page); err != nil {
			return Incident{}, err
		}
		page.Records, page.Complete, page.Warning = append(all.Records, page.Records...), all.Complete && page.Complete, joinWarnings(all.Warning, page.Warning)
		if all = page.Incident; !page.HasNext {
			return all, nil
		}
		query.Set("starting_after", page.Next)
	}
}

// joinWarnings adds the parts of a page's warning that earlier pages did not have.
func joinWarnings(told, next string) string {
	if told == "" {
		return next
	}
	for part := range strings.SplitSeq(next, "; ") {
		if !strings.Contains(told, part) {
			told += "; " + part
		}
	}
	return told
}
