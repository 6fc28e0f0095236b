package web

import (
	"encoding/json"
	"net/http"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/policy"
)

func (s *server) authenticate(r *request) error {
	if err := s.identify(r); err != nil {
		return err
	}
	if !r.bearer.Scopes.Has(r.route.scope) {
		return fault.Forbidden.New("this route needs the scope %s", r.route.scope)
	}
	return nil
}

func bearerToken(header http.Header) (token string, offered bool) {
	scheme, token, _ := strings.Cut(header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
}

// identify verifies the request's token, whatever its scopes.
func (s *server) identify(r *request) (err error) {
	token, offered := bearerToken(r.Request.Header)
	if !offered || token == "" {
		return fault.Unauthenticated.New("the request needs a bearer token; POST /oidc/token gives one")
	}
	if r.bearer, err = s.Authenticator.Verify(r.ctx, r.catalog.Trust, token); err != nil {
		return err
	}
	return r.actAs(r.bearer)
}

// clientContext is the part of a request that policies see as context.client.
type clientContext struct {
	Context map[string]json.RawMessage `json:"context"`
}

// contextual is a request body that embeds a clientContext.
type contextual interface {
	given() map[string]json.RawMessage
}

func (c clientContext) given() map[string]json.RawMessage { return c.Context }

// begin starts the request's call through the gate. Its subject is the end user
// whose token is in the body's context, or else the bearer.
func (s *server) begin(r *request, body any) (err error) {
	caller := policy.Caller{Subject: r.bearer, IP: r.trail.IP, Context: []byte("{}"), Trail: &r.trail}
	if in, ok := body.(contextual); ok && len(in.given()) > 0 {
		if caller.Subject, err = s.takeEndUser(r, in.given()); err != nil {
			r.subject = nil
			return fault.In(err, "context.jwt")
		}
		if caller.Context, err = json.Marshal(in.given()); err != nil {
			return err
		}
		if err := r.actAs(caller.Subject); err != nil {
			return err
		}
	}
	r.call = s.Gate.Begin(r.catalog, caller)
	return nil
}

// actAs makes a verified identity the request's subject, unless it is suspended.
func (r *request) actAs(subject *auth.Identity) error {
	r.subject = subject
	r.trail.Subject, r.trail.Issuer, r.trail.Client = subject.Subject, subject.Issuer, r.bearer.ClientID
	return r.checkNotSuspended()
}

func (s *server) takeEndUser(r *request, context map[string]json.RawMessage) (*auth.Identity, error) {
	var tokens []json.RawMessage
	for key, value := range context {
		if strings.EqualFold(key, "jwt") {
			tokens = append(tokens, value)
			delete(context, key)
		}
	}
	if tokens == nil {
		return r.bearer, nil
	}
	// Null or "" is a backend that has lost its user. Falling back to the bearer
	// would give that user the backend's claims.
	var token string
	if len(tokens) > 1 || jsonin.Decode(tokens[0], &token) != nil || token == "" {
		return nil, fault.Unauthenticated.New("must be one token, as a string")
	}
	return s.Authenticator.Verify(r.ctx, r.catalog.Trust, token)
}
