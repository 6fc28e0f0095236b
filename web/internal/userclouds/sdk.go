package userclouds

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

func fromTypeScriptSDK(r *http.Request) bool {
	return strings.HasPrefix(r.UserAgent(), "UserClouds TypeScript SDK")
}

// CorrectURL points two of the TypeScript SDK's methods at the routes they mean:
// deleteToken puts the token in the path, and getAccessPolicyTemplate asks among the policies.
func CorrectURL(r *http.Request, snapshot *catalog.Snapshot) {
	if !fromTypeScriptSDK(r) {
		return
	}
	method, u := r.Method, r.URL
	if text, found := strings.CutPrefix(u.Path, "/tokenizer/tokens/"); found && method == http.MethodDelete {
		if u.RawQuery != "" || u.ForceQuery { // It does not escape a token's question mark.
			text += "?" + u.RawQuery
		}
		u.Path, u.RawQuery = "/tokenizer/tokens", url.Values{"token": {text}}.Encode()
	}
	if text, found := strings.CutPrefix(u.Path, "/tokenizer/policies/access/"); found && method == http.MethodGet {
		id, _ := ident.Parse(text)
		_, isPolicy := catalog.Get[*catalog.Policy](snapshot, id)
		if _, isTemplate := catalog.Get[*catalog.Template](snapshot, id); isTemplate && !isPolicy {
			u.Path = "/tokenizer/policies/accesstemplate/" + text
		}
	}
}

// MeansNewUser reports whether a call on the mutators' route is the TypeScript
// SDK's createUserWithMutator, which only its lack of selector values tells
// apart. As a write, it would change existing users.
func MeansNewUser(r *http.Request, selectorValues []json.RawMessage) bool {
	return selectorValues == nil && fromTypeScriptSDK(r)
}

// MeansSavedTransformer reports whether a transformer that is sent for a trial is
// a mere reference. A passthrough is whole without a function, but the SDKs also
// put that type in a reference.
func MeansSavedTransformer(snapshot *catalog.Snapshot, given *catalog.Transformer) bool {
	if given.Function != "" || given.Type != catalog.Passthrough {
		return given.Function == ""
	}
	_, unsaved := catalog.Ref[*catalog.Transformer]{ID: given.ID, Name: given.Name}.Find(snapshot)
	return unsaved == nil
}
