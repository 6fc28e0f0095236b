package mcp

import (
	"net/url"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/catalog"
)

const (
	// Path is where the protocol is served.
	Path         = "/mcp"
	metadataPath = "/.well-known/oauth-protected-resource"
)

// Resource is the endpoint as OAuth and browsers know it.
type Resource struct {
	// base is the public URL, and origin and prefix are its two parts.
	base, origin, prefix string
}

// ResourceAt returns that of a server with this public URL.
func ResourceAt(publicURL string) Resource {
	r := Resource{base: strings.TrimRight(publicURL, "/")}
	if parsed, err := url.Parse(r.base); err == nil && parsed.Host != "" {
		ownPort := map[string]string{"http": ":80", "https": ":443"}[parsed.Scheme]
		r.origin, r.prefix = parsed.Scheme+"://"+strings.TrimSuffix(parsed.Host, ownPort), parsed.Path
	}
	return r
}

// IsOwnOrigin goes by the public URL. Under DNS rebinding, a stranger's page would agree with the Host header.
func (r Resource) IsOwnOrigin(origin string) bool { return strings.EqualFold(origin, r.origin) }

// MetadataPaths are where clients look for the metadata. RFC 9728 puts a public URL's path after the well-known part.
func (r Resource) MetadataPaths() []string {
	paths := []string{metadataPath, metadataPath + Path}
	if r.prefix != "" && !strings.ContainsAny(r.prefix, ":*") { // The router would take those for parameters.
		paths = append(paths, metadataPath+r.prefix+Path)
	}
	return paths
}

// Challenge is what WWW-Authenticate adds for this resource. Its URL is below the public one, which surely leads here.
func (r Resource) Challenge() string {
	return `, resource_metadata="` + r.base + metadataPath + Path + `"`
}

// Metadata tells a client where to get a token (RFC 9728).
type Metadata struct {
	Resource      string   `json:"resource"`
	Name          string   `json:"resource_name"`
	Issuers       []string `json:"authorization_servers,omitempty"`
	BearerMethods []string `json:"bearer_methods_supported"`
}

// Metadata names the issuers whose tokens can call tools. Sluice is not among them,
// having no URL at which a person could sign in. It names no scope: an issuer's are set here, and not asked of it.
func (r Resource) Metadata(snapshot *catalog.Snapshot) Metadata {
	var issuers []string
	for _, issuer := range catalog.All[*catalog.Issuer](snapshot) {
		if issuer.Scopes.Has(auth.Data) {
			issuers = append(issuers, issuer.URL)
		}
	}
	return Metadata{Resource: r.base + Path, Name: "Sluice", Issuers: issuers, BearerMethods: []string{"header"}}
}
