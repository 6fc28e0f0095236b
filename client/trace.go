package client

import "context"

// Trace is a page of an accessor's result, with what became of the users that the call looked at.
type Trace[T any] struct {
	Page[T] `json:"-"`
	// Outcome is as in the audit log, such as allowed, denied or execution_limited.
	Outcome string `json:"outcome"`
	// Refusal is the error that any other caller would have been given, if any.
	Refusal string `json:"error"`
	// WouldBeLimited lists the limits in shadow mode that would have refused.
	WouldBeLimited []string `json:"would_be_limited"`

	// Visited is the users that an index or a scan gave. The rest count some of those.
	Visited        int       `json:"visited"`
	WithoutConsent int       `json:"without_consent"`
	WithoutValue   int       `json:"without_value"`
	NotMatched     int       `json:"not_matched"`
	Permitted      int       `json:"permitted"`
	Denied         []Denial  `json:"denied"`
	Missing        []Missing `json:"missing"`
}

// Denial counts the records that a policy refused, by the last template that it ran.
type Denial struct {
	Policy   string `json:"policy"`
	Template string `json:"template"`
	Records  int    `json:"records"`
}

// Missing counts the users for whom a column showed nothing.
type Missing struct {
	Column    string `json:"column"`
	NoValue   int    `json:"no_value"`
	NoConsent int    `json:"no_consent"`
}

// TraceRead runs an accessor for an admin, and tells why it gave what it gave. It
// is a real execution, counted and audited. Claims that are not nil are what
// policies see in place of the caller's own. T is as for [Read].
func TraceRead[T any](ctx context.Context, c *Client, query Query, claims map[string]any) (Trace[T], error) {
	var reply struct {
		Trace[T]
		listReply[string]
	}
	body := query.body(c)
	body["claims"] = claims
	err := c.ask(ctx, "/admin/trace?"+query.paging().Encode(), body, &reply)
	if err == nil {
		reply.Page, err = decodePage[T](query, reply.listReply)
	}
	return reply.Trace, err
}
