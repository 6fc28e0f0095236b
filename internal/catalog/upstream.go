package catalog

import (
	"cmp"
	"net/url"
	"regexp"
	"slices"

	"github.com/sluice-vault/sluice/internal/auth/origins"
	"github.com/sluice-vault/sluice/internal/fault"
)

// UpstreamAuth says whether an upstream's callers need a token.
type UpstreamAuth string

// The kinds of authentication for an upstream.
const (
	AuthRequired UpstreamAuth = "required"
	AuthOptional UpstreamAuth = "optional"
	// AuthNone leaves the Authorization header to the upstream.
	AuthNone UpstreamAuth = "none"
)

const (
	defaultUpstreamTimeoutSeconds = 30
	maxUpstreamTimeoutSeconds     = 3600
)

var upstreamName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]*$`)

// Upstream is another API that Sluice guards.
type Upstream struct {
	Meta
	// URL is empty for an API that only asks for decisions, and is not proxied.
	URL  string       `json:"url"`
	Auth UpstreamAuth `json:"auth"`
	// ForwardToken passes the caller's Authorization header on.
	ForwardToken bool `json:"forward_token"`
	// TimeoutSeconds is how long the proxy waits for a reply to begin.
	TimeoutSeconds int `json:"timeout_seconds"`
	// CORSOrigins are those whose pages may call it.
	CORSOrigins []string `json:"cors_origins"`

	Target  *url.URL      `json:"-"`
	Origins *origins.List `json:"-"`
}

// Kind implements Definition.
func (*Upstream) Kind() Kind { return KindUpstream }

func (u *Upstream) inherit(old Definition) { u.CORSOrigins = slices.Clone(old.(*Upstream).CORSOrigins) }

func (u *Upstream) link(*linker) (err error) {
	u.CORSOrigins = orEmpty(u.CORSOrigins)
	u.Origins, err = origins.Parse(u.CORSOrigins)
	u.Auth, u.TimeoutSeconds = cmp.Or(u.Auth, AuthRequired), cmp.Or(u.TimeoutSeconds, defaultUpstreamTimeoutSeconds)
	return fault.All(
		fault.In(err, "cors_origins"),
		fault.Invalid.If(!upstreamName.MatchString(u.Name), "name: goes in a path, so it can hold only letters, digits, and after the first _ . and -"),
		fault.Invalid.If(u.Auth != AuthRequired && u.Auth != AuthOptional && u.Auth != AuthNone, "auth: must be %s, %s or %s", AuthRequired, AuthOptional, AuthNone),
		fault.Invalid.If(u.TimeoutSeconds < 0 || u.TimeoutSeconds > maxUpstreamTimeoutSeconds, "timeout_seconds: must be from 1 to %d", maxUpstreamTimeoutSeconds),
		u.parseURL(),
	)
}

func (u *Upstream) parseURL() (err error) {
	if u.URL == "" {
		return nil
	}
	u.Target, err = url.Parse(u.URL)
	if t := u.Target; err != nil || t.Scheme != "http" && t.Scheme != "https" || t.Hostname() == "" || t.User != nil || t.RawQuery != "" || t.Fragment != "" {
		return fault.Invalid.New("url: must be http or https, with a host, and with no credentials, query or fragment")
	}
	return nil
}
