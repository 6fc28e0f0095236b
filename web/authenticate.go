package web

import (
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
)

var errNoBearer = fault.Unauthenticated.New("the request needs a bearer token; POST /oidc/token gives one")

// authenticate verifies the request's token, and that it has the route's scope.
func (s *server) authenticate(r *request) (err error) {
	r.bearer, r.subject = nil, nil
	token, offered := bearerToken(r.Request.Header)
	if !offered || token == "" {
		return errNoBearer
	}
	at := time.Now()
	if r.bearer, err = s.Authenticator.VerifyAt(r.ctx, r.catalog.Trust, token, at); err != nil {
		return err
	}
	if err := r.actAs(r.bearer); err != nil {
		return err
	}
	r.proof.bearer, r.proof.scope, r.proof.under, r.proof.at = token, r.route.scope, r.catalog, at
	return checkScope(r.bearer, r.route.scope)
}

// renew takes up the definitions now in force, and judges the request's tokens
// by them. Its subject is the end user, if it has one, or else the bearer.
func (s *server) renew(r *request) error {
	current, err := s.Catalog.Current(r.ctx)
	if err != nil {
		return err
	}
	if r.catalog = current; r.route.scope == public {
		return nil
	}
	if err := s.authenticate(r); err != nil || r.proof.endUser == "" {
		return err
	}
	endUser, err := s.Authenticator.Verify(r.ctx, r.catalog.Trust, r.proof.endUser)
	if err != nil {
		r.subject = nil
		return fault.In(err, "context.jwt")
	}
	return r.actAs(endUser)
}

func checkScope(bearer *auth.Identity, scope auth.Scope) error {
	switch {
	case scope == public && len(bearer.Scopes) == 0:
		return fault.Forbidden.New("this token has no scope, so it can name a user but not make calls")
	case scope != public && !bearer.Scopes.Has(scope):
		return fault.Forbidden.New("this route needs the scope %s", scope)
	}
	return nil
}

func bearerToken(header http.Header) (token string, offered bool) {
	scheme, token, _ := strings.Cut(header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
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

// takeContext returns what policies see as context.client, and keeps the end user's token apart.
func (r *request) takeContext(body any) (json.RawMessage, error) {
	in, ok := body.(contextual)
	if !ok || len(in.given()) == 0 {
		return []byte("{}"), nil
	}
	var tokens []json.RawMessage
	for key, value := range in.given() {
		if strings.EqualFold(key, "jwt") {
			tokens = append(tokens, value)
			delete(in.given(), key)
		}
	}
	// Null or "" is a backend that has lost its user. Falling back to the bearer
	// would give that user the backend's claims.
	if tokens != nil && (len(tokens) > 1 || jsonin.Decode(tokens[0], &r.proof.endUser) != nil || r.proof.endUser == "") {
		r.subject = nil
		return nil, fault.Unauthenticated.New("context.jwt: must be one token, as a string")
	}
	return json.Marshal(in.given())
}

// actAs makes a verified identity the request's subject, unless it is suspended.
func (r *request) actAs(subject *auth.Identity) error {
	r.trail.Subject, r.trail.Issuer, r.trail.Client = subject.Subject, subject.Issuer, r.bearer.ClientID
	err := checkNotSuspended(r.catalog, subject)
	if r.subject = subject; err != nil {
		r.subject = nil // so that its attempts spend nothing that it shares with others
	}
	return err
}
