package web

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// checkedCall is a call that its own server asks about.
type checkedCall struct {
	Upstream string `json:"upstream"`
	IP       string `json:"ip"`
	Method   string `json:"method"`
	// Path is as in a URL, and may have a query.
	Path      string            `json:"path"`
	Headers   map[string]string `json:"headers"`
	Operation string            `json:"operation"`
	Resource  string            `json:"resource"`

	// Token says who is calling. Without one, the rest do, on the asker's word.
	Token   string                     `json:"token"`
	Subject string                     `json:"subject"`
	Issuer  string                     `json:"issuer"`
	Claims  map[string]json.RawMessage `json:"claims"`
}

type decision struct {
	guardVerdict
	// Status and Error are what the proxy would have answered in the upstream's place.
	Status int    `json:"status,omitempty"`
	Error  string `json:"error,omitempty"`
	standing
	// Ticket is for the report, and is empty unless the call is allowed.
	Ticket string `json:"ticket"`
}

// standing is the figures of a call's guards.
type standing struct {
	Variables map[string]int64  `json:"variables"`
	Headers   map[string]string `json:"headers"`
}

type reportedOutcome struct {
	Ticket  string `json:"ticket"`
	Status  int    `json:"status"`
	Records int    `json:"records"`
}

// checker judges calls that Sluice does not carry.
type checker struct {
	*server
	open *openTickets
}

func newChecker(s *server) checker { return checker{s, newOpenTickets(maxOpenTicketBytes)} }

func (c checker) check(r *request, in checkedCall) (decision, error) {
	attributes, err := in.attributes(r)
	if err != nil {
		return decision{}, err
	}
	unwelcome := c.identifyChecked(r, in, attributes)
	if _, suspended := r.catalog.Suspension(attributes.Issuer, attributes.Subject); suspended {
		unwelcome = fault.Forbidden.New("this subject is suspended")
	} else if unwelcome != nil && !errors.Is(unwelcome, fault.Unauthenticated) {
		return decision{}, unwelcome
	}
	attributes.AuthenticationFailed = unwelcome != nil
	r.trail.Subject, r.trail.Issuer = attributes.Subject, attributes.Issuer
	if attributes.IP.IsValid() {
		r.trail.IP = attributes.IP.String()
	}

	// The ticket is not the request's own, which would end with it.
	ticket, err := c.Guards.Admit(r.ctx, r.catalog.Guards, attributes)
	r.auditGuards(ticket, err)
	if refusal, refused := errors.AsType[*guard.Refusal](err); refused {
		status, message := describeRefusal(refusal)
		return decision{guardVerdict: verdictOf(refusal), Status: status, Error: message, standing: standingOf(ticket)}, nil
	} else if err != nil {
		return decision{}, err
	}
	if unwelcome != nil {
		status, message := describe(unwelcome)
		err = ticket.Settle(r.ctx, status, 0)
		return decision{Status: status, Error: message, standing: standingOf(ticket)}, err
	}
	allowed := decision{guardVerdict: guardVerdict{IsAllowed: true}, standing: standingOf(ticket)}
	allowed.Ticket = c.open.keep(ticket, sizeOf(attributes))
	return allowed, nil
}

func (in checkedCall) attributes(r *request) (*guard.Request, error) {
	if in.Upstream == "" {
		return nil, fault.Invalid.New("upstream: is required")
	}
	upstream, err := r.findUpstream(in.Upstream)
	if err != nil {
		return nil, err
	}
	call, err := callTo(upstream, in.Method, in.Path)
	if err != nil {
		return nil, err
	}
	ip, valid := clientip.Parse(in.IP)
	if !valid && in.IP != "" {
		return nil, fault.Invalid.New("ip: must be an IP address")
	}
	attributes := &guard.Request{IP: ip, Header: make(http.Header, len(in.Headers))}
	for _, name := range slices.Sorted(maps.Keys(in.Headers)) { // Two spellings of a name join in one order.
		attributes.Header.Add(name, in.Headers[name])
	}
	call.describeIn(attributes)
	attributes.Operation, attributes.Resource = cmp.Or(in.Operation, attributes.Operation), cmp.Or(in.Resource, attributes.Resource)
	return attributes, nil
}

func (c checker) identifyChecked(r *request, in checkedCall, attributes *guard.Request) (err error) {
	if in.Token == "" {
		attributes.Subject, attributes.Issuer = in.Subject, auth.CanonicalIssuer(in.Issuer)
		if in.Claims != nil {
			attributes.Claims, err = json.Marshal(in.Claims)
		}
		return err
	}
	if in.Subject != "" || in.Issuer != "" || in.Claims != nil {
		return fault.Invalid.New("token: says who is calling, so leave out subject, issuer and claims")
	}
	caller, err := c.Authenticator.Verify(r.ctx, r.catalog.Trust, in.Token)
	if err != nil {
		return fault.In(err, "token")
	}
	attributes.Subject, attributes.Issuer, attributes.Claims, attributes.Client = caller.Subject, caller.Issuer, caller.Claims, caller.ClientID
	return nil
}

func (c checker) report(r *request, in reportedOutcome) (standing, error) {
	switch {
	case in.Ticket == "":
		return standing{}, fault.Invalid.New("ticket: is required")
	case in.Status < 100 || in.Status > 599:
		return standing{}, fault.Invalid.New("status: must be an HTTP status, from 100 to 599")
	case in.Records < 0:
		return standing{}, fault.Invalid.New("records: cannot be negative")
	}
	ticket, err := c.open.take(in.Ticket)
	if err != nil {
		return standing{}, err
	}
	err = ticket.Settle(r.ctx, in.Status, in.Records)
	return standingOf(ticket), err
}

func standingOf(ticket *guard.Ticket) standing {
	figures, header := standing{map[string]int64{}, map[string]string{}}, http.Header{}
	maps.Copy(figures.Variables, ticket.Variables())
	ticket.WriteHeaders(header)
	for name, values := range header {
		figures.Headers[name] = strings.Join(values, ", ")
	}
	return figures
}
