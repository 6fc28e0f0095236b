package userclouds

import (
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
)

// The parts of the UserClouds API that Sluice leaves out.
const (
	logins        = "logins and passwords"
	authorization = "the authorization graph"
	proxies       = "SQL and S3 proxies"
	searchIndices = "search index management; set search_indexed on a column instead"
	generatedSDKs = "generated SDKs"
	uploads       = "uploads"
	dataMapping   = "data mapping"
)

// unsupported gives the part that each path, and all under it, belongs to.
var unsupported = map[string]string{
	"/authn": logins, "/login": logins, "/logout": logins, "/loginapp": logins, "/create": logins, "/invite": logins,
	"/resetpassword": logins, "/oidc/authorize": logins, "/oidc/userinfo": logins,
	"/authz":                          authorization,
	"/userstore/config/databases":     proxies,
	"/userstore/config/objectstores":  proxies,
	"/s3shim":                         proxies,
	"/userstore/config/searchindices": searchIndices,
	"/userstore/datamapping":          dataMapping,
	"/userstore/download":             generatedSDKs,
	"/userstore/upload":               uploads,
}

func notImplemented(part string) error {
	return fault.NotImplemented.New("not implemented: Sluice does not support %s", part)
}

// Unsupported returns the error for a path in a part that is left out, or else nil.
func Unsupported(path string) error {
	for prefix, part := range unsupported {
		if strings.HasPrefix(path+"/", prefix+"/") {
			return notImplemented(part)
		}
	}
	return nil
}

// Login is the fields of a new user that ask for a login, which Sluice does not keep.
type Login struct {
	Username    string `json:"username"`
	Password    string `json:"password"`
	OIDCSubject string `json:"oidc_subject"`
}

// Unsupported returns the error for a login that is given, or else nil.
func (l Login) Unsupported() error {
	if l == (Login{}) {
		return nil
	}
	return notImplemented(logins)
}
