package client

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const suspensionsPath = "/admin/suspensions"

// Subject is someone whom limits count.
type Subject struct {
	// Name is the sub of their tokens. For a client, its own name will do.
	Name string `json:"subject"`
	// Issuer is empty for the subject of that name from every issuer.
	Issuer string `json:"issuer"`
}

func (s Subject) query() url.Values { return url.Values{"subject": {s.Name}, "issuer": {s.Issuer}} }

// Suspension shuts a subject out.
type Suspension struct {
	ID      string `json:"id"`
	Subject string `json:"subject"`
	Issuer  string `json:"issuer"`
	// ClientName is set if the subject is a client.
	ClientName string    `json:"client_name,omitempty"`
	Reason     string    `json:"reason"`
	Created    time.Time `json:"created"`
	// Until is zero for one that lasts until it is lifted.
	Until time.Time `json:"until,omitzero"`
	// Automatic is set if the [Lockout] of Policy made it. If it is Silent, the
	// subject finds nobody, and gets no error.
	Automatic bool   `json:"automatic"`
	Silent    bool   `json:"silent"`
	Policy    string `json:"policy,omitempty"`
	// Warning tells why it may not be the subject that was meant.
	Warning string `json:"warning,omitempty"`
}

// Suspend shuts a subject out until it is unsuspended. If an admin has done so
// already, the error matches [ErrDuplicate].
func (c *Client) Suspend(ctx context.Context, who Subject, reason string) (made Suspension, err error) {
	err = c.Do(ctx, http.MethodPost, suspensionsPath, object{"subject": who.Name, "issuer": who.Issuer, "reason": reason}, &made)
	return made, err
}

// Suspensions returns all that are in force.
func (c *Client) Suspensions(ctx context.Context) ([]Suspension, error) {
	return listAt[Suspension](ctx, c, suspensionsPath, url.Values{})
}

// Unsuspend lifts all of a subject's suspensions, the automatic ones too. It returns
// those that it lifted, even with an error. If there are none, that matches [ErrNotFound].
//
// With an issuer, a suspension that covers every issuer stays, and is an error.
func (c *Client) Unsuspend(ctx context.Context, who Subject) (lifted []Suspension, err error) {
	var meant Subject
	if err := c.Do(ctx, http.MethodGet, "/admin/subject?"+who.query().Encode(), nil, &meant); err != nil {
		return nil, err
	}
	// This also finds the name in other letter cases, which are other subjects.
	found, err := listAt[Suspension](ctx, c, suspensionsPath, url.Values{"suspension_name": {who.Name}})
	if err != nil {
		return nil, err
	}
	for _, s := range found {
		switch {
		case !s.stops(who) && !s.stops(meant):
		case who.Issuer != "" && s.Issuer == "":
			err = fmt.Errorf("%q is still suspended for every issuer; name no issuer to lift that", who.Name)
		default:
			// One that is not found has just ended by itself.
			if err := c.Do(ctx, http.MethodDelete, suspensionsPath+"/"+s.ID, nil, nil); err != nil && !errors.Is(err, ErrNotFound) {
				return lifted, err
			}
			lifted = append(lifted, s)
		}
	}
	if lifted == nil && err == nil {
		err = fmt.Errorf("a suspension of %q: %w", who.Name, ErrNotFound)
	}
	return lifted, err
}

func (s Suspension) stops(who Subject) bool {
	return s.Subject == who.Name && (s.Issuer == "" || who.Issuer == "" || s.Issuer == strings.TrimSuffix(who.Issuer, "/"))
}
