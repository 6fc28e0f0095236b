package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/auth/clientip"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// Question is a call that its own server asks about.
type Question struct {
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

// Decision is the answer to a question.
type Decision struct {
	Verdict
	// Status and Error are what the proxy would have answered in the upstream's place.
	Status int    `json:"status,omitempty"`
	Error  string `json:"error,omitempty"`
	Standing
	// Ticket is for the report, and is empty unless the call is allowed.
	Ticket string `json:"ticket"`
}

// Standing is the figures of a call's guards.
type Standing struct {
	Variables map[string]int64  `json:"variables"`
	Headers   map[string]string `json:"headers"`
}

// Outcome is how a call that was allowed ended.
type Outcome struct {
	Ticket  string `json:"ticket"`
	Status  int    `json:"status"`
	Records int    `json:"records"`
}

// Checker judges calls that Sluice does not carry.
type Checker struct {
	guards        *guard.Engine
	authenticator *auth.Authenticator
	open          *openTickets
}

// NewChecker returns a checker.
func NewChecker(guards *guard.Engine, authenticator *auth.Authenticator) *Checker {
	return &Checker{guards, authenticator, newOpenTickets(maxOpenTicketBytes)}
}

// Witness is shown what the guards did with a call, for the audit log.
type Witness func(upstream *catalog.Upstream, call *guard.Request, ticket *guard.Ticket, err error)

// Check passes a call through its upstream's guards.
func (c *Checker) Check(ctx context.Context, snapshot *catalog.Snapshot, in Question, witness Witness) (Decision, error) {
	if in.Upstream == "" {
		return Decision{}, fault.Invalid.New("upstream: is required")
	}
	upstream, err := findUpstream(snapshot, in.Upstream)
	if err != nil {
		return Decision{}, err
	}
	attributes, err := in.attributes(upstream)
	if err != nil {
		return Decision{}, err
	}
	unwelcome := c.identify(ctx, snapshot.Trust, in, attributes)
	if _, suspended := snapshot.Suspension(attributes.Issuer, attributes.Subject); suspended {
		unwelcome = fault.Forbidden.New("this subject is suspended")
	} else if unwelcome != nil && !errors.Is(unwelcome, fault.Unauthenticated) {
		return Decision{}, unwelcome
	}
	attributes.AuthenticationFailed = unwelcome != nil

	// The ticket is not the request's own, which would end with it.
	ticket, err := c.guards.Admit(ctx, snapshot.Guards, attributes)
	witness(upstream, attributes, ticket, err)
	if refusal, refused := errors.AsType[*guard.Refusal](err); refused {
		status, message := DescribeRefusal(refusal)
		return Decision{Verdict: VerdictOf(refusal), Status: status, Error: message, Standing: standingOf(ticket)}, nil
	} else if err != nil {
		return Decision{}, err
	}
	if shown, lost := errors.AsType[*fault.Error](unwelcome); lost {
		status := http.StatusUnauthorized
		if shown.Kind == fault.Forbidden {
			status = http.StatusForbidden
		}
		err = ticket.Settle(ctx, status, 0)
		return Decision{Status: status, Error: shown.Message, Standing: standingOf(ticket)}, err
	}
	allowed := Decision{Verdict: Verdict{IsAllowed: true}, Standing: standingOf(ticket)}
	allowed.Ticket = c.open.keep(ticket, sizeOf(attributes))
	return allowed, nil
}

func (in Question) attributes(upstream *catalog.Upstream) (*guard.Request, error) {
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
	call.host = attributes.Header.Get("Host")
	call.DescribeIn(attributes)
	attributes.Operation, attributes.Resource = cmp.Or(in.Operation, attributes.Operation), cmp.Or(in.Resource, attributes.Resource)
	return attributes, nil
}

func (c *Checker) identify(ctx context.Context, trust *auth.Trust, in Question, attributes *guard.Request) (err error) {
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
	caller, err := c.authenticator.Verify(ctx, trust, in.Token)
	if err != nil {
		return fault.In(err, "token")
	}
	attributes.Subject, attributes.Issuer, attributes.Claims, attributes.Client = caller.Subject, caller.Issuer, caller.Claims, caller.ClientID
	return nil
}

// Report settles a check.
func (c *Checker) Report(ctx context.Context, in Outcome) (Standing, error) {
	switch {
	case in.Ticket == "":
		return Standing{}, fault.Invalid.New("ticket: is required")
	case in.Status < 100 || in.Status > 599:
		return Standing{}, fault.Invalid.New("status: must be an HTTP status, from 100 to 599")
	case in.Records < 0:
		return Standing{}, fault.Invalid.New("records: cannot be negative")
	}
	ticket, err := c.open.take(in.Ticket)
	if err != nil {
		return Standing{}, err
	}
	err = ticket.Settle(ctx, in.Status, in.Records)
	return standingOf(ticket), err
}

func standingOf(ticket *guard.Ticket) Standing {
	figures, header := Standing{map[string]int64{}, map[string]string{}}, http.Header{}
	maps.Copy(figures.Variables, ticket.Variables())
	ticket.WriteHeaders(header)
	for name, values := range header {
		figures.Headers[name] = strings.Join(values, ", ")
	}
	return figures
}
