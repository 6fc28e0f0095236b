package web

import (
	"bytes"
	"errors"
	"net/http"
	"net/url"
	"slices"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/internal/text/period"
)

const signInPath = "/oidc/token"

type credentials struct {
	GrantType    string         `json:"grant_type"`
	ClientID     string         `json:"client_id"`
	ClientSecret string         `json:"client_secret"`
	Scope        jsonin.Strings `json:"scope"`
}

type grant struct {
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int64  `json:"expires_in"`
	Scope       string `json:"scope"`
}

// oauthError is a failure in the form that OAuth libraries read (RFC 6749, 5.2).
type oauthError struct {
	Code        string `json:"error"`
	Description string `json:"error_description"`
	RequestID   string `json:"request_id"`
	status      int
}

func invalidRequest(description string) error {
	return oauthError{Code: "invalid_request", Description: description, status: http.StatusBadRequest}
}

func (e oauthError) Error() string { return e.Description }

func (e oauthError) replyTo(r *request) error {
	if e.RequestID = r.id; e.status == http.StatusUnauthorized {
		r.Writer.Header().Set("WWW-Authenticate", `Basic realm="sluice"`)
	}
	return r.reply(e.status, e)
}

func (s *server) signInRoutes() []route {
	return []route{on("POST "+signInPath, public, "Sign in with OAuth client credentials", s.signIn).as(operationSignIn)}
}

func (s *server) signIn(r *request, body rawBody) (grant, error) {
	given, err := readCredentials(body)
	if err != nil {
		return grant{}, err
	}
	if given.GrantType == "" {
		return grant{}, invalidRequest("grant_type is required; send the form grant_type=client_credentials")
	}
	if given.GrantType != "client_credentials" {
		return grant{}, oauthError{Code: "unsupported_grant_type", Description: "grant_type must be client_credentials", status: http.StatusBadRequest}
	}
	var granted auth.Grant
	scope := slices.Concat(given.Scope, r.Request.URL.Query()["scope"])
	for _, attempt := range given.readings(r.Request) {
		if granted, err = s.Authenticator.SignIn(r.catalog.Trust, attempt.ClientID, attempt.ClientSecret, scope...); err == nil {
			return grant{AccessToken: granted.AccessToken, TokenType: "Bearer", ExpiresIn: period.Seconds(granted.ExpiresIn), Scope: granted.Scope}, nil
		} else if errors.Is(err, fault.Forbidden) {
			return grant{}, oauthError{Code: "invalid_scope", Description: err.Error(), status: http.StatusBadRequest}
		}
	}
	if errors.Is(err, fault.Unauthenticated) {
		err = oauthError{Code: "invalid_client", Description: err.Error(), status: http.StatusUnauthorized}
	}
	return grant{}, err
}

func readCredentials(body []byte) (given credentials, err error) {
	if body = trimBody(body); bytes.HasPrefix(body, []byte("{")) {
		if err := jsonin.Decode(body, &given); err != nil {
			return given, invalidRequest(err.Error())
		}
		return given, nil
	}
	form, err := url.ParseQuery(string(body))
	if err != nil {
		return given, invalidRequest("the body is not a URL-encoded form")
	}
	return credentials{form.Get("grant_type"), form.Get("client_id"), form.Get("client_secret"), form["scope"]}, nil
}

// readings returns what the caller may mean. OAuth has the parts of HTTP Basic
// URL-encoded, but `curl -u` sends them as they are.
func (c credentials) readings(request *http.Request) []credentials {
	id, secret, basic := request.BasicAuth()
	if !basic {
		return []credentials{c}
	}
	decodedID, _ := url.QueryUnescape(id)
	decodedSecret, _ := url.QueryUnescape(secret)
	return []credentials{{ClientID: decodedID, ClientSecret: decodedSecret}, {ClientID: id, ClientSecret: secret}}
}
