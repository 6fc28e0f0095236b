package console

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"path"

	"github.com/golang-jwt/jwt/v5"
)

const (
	cookieName = "sluice_console"
	// maxTokenBytes is what fits in a cookie. A browser drops a longer one without a word.
	maxTokenBytes = 4000
)

// session is an admin's bearer token. It is empty until the API has accepted it.
type session string

// CSRF is the token that the session's forms carry. It is derived, so no node stores it.
func (s session) CSRF() string {
	mac := hmac.New(sha256.New, []byte(s))
	mac.Write([]byte("console forms"))
	return hex.EncodeToString(mac.Sum(nil))
}

// Admin names who is signed in.
func (s session) Admin() string {
	var claims jwt.RegisteredClaims
	_, _, _ = jwt.NewParser().ParseUnverified(string(s), &claims) // The API has verified it.
	return claims.Subject
}

// assume makes a token the visit's session, if it is an admin's. It asks at the
// one route that no guard can close to admins, so that a bad guard can be undone.
func (v *visit) assume(token session) error {
	v.session = token
	err := v.get(link(guards.path, "limit", "1"), nil)
	if err != nil {
		v.session = ""
	}
	return err
}

func (v *visit) cookie() session {
	cookie, err := v.request.Cookie(cookieName)
	if err != nil {
		return ""
	}
	return session(cookie.Value)
}

func (v *visit) setCookie(token session, maxAge int) {
	http.SetCookie(v.writer, &http.Cookie{
		Name: cookieName, Value: string(token), Path: v.prefix.before(home), MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: v.request.TLS != nil || v.public.Scheme == "https",
	})
}

func (v *visit) checkCSRF() error {
	if v.posted() && !hmac.Equal([]byte(v.form.text("csrf")), []byte(v.cookie().CSRF())) {
		return refuse(http.StatusForbidden, "This form is not from your current sign-in. Go back, reload the page and try again.")
	}
	return nil
}

// forAdmins sends everyone else to sign in.
func forAdmins(handle handler) handler {
	return func(v *visit) error {
		if v.cookie() == "" {
			return v.askToSignIn()
		}
		if err := v.checkCSRF(); err != nil {
			return err
		}
		if err := v.assume(v.cookie()); err != nil {
			if status := asRefusal(err).Status; status != http.StatusUnauthorized && status != http.StatusForbidden {
				return err
			}
			v.setCookie("", -1)
			return v.askToSignIn()
		}
		return handle(v)
	}
}

func (v *visit) askToSignIn() error {
	next := v.request.URL.RequestURI()
	if v.posted() || next == home {
		next = ""
	}
	return v.redirect(link(signInPath, "next", next))
}

type signInPage struct{ ID, Next string }

func showSignIn(v *visit) error {
	return v.render(signInPage{ID: v.form.text("id"), Next: v.request.FormValue("next")}, "sign_in")
}

func signIn(v *visit) error {
	var grant struct {
		Token     session `json:"access_token"`
		ExpiresIn int     `json:"expires_in"`
	}
	credentials := map[string]string{"grant_type": "client_credentials", "client_id": v.form.text("id"), "client_secret": v.form.text("secret")}
	err := v.post("/oidc/token", credentials, &grant)
	if len(grant.Token) > maxTokenBytes {
		err = refuse(http.StatusBadRequest, "This client has too many claims for its token to fit in a cookie.")
	}
	if err == nil {
		err = v.assume(grant.Token)
	}
	if err != nil {
		if v.report(err); v.problem.Status == http.StatusForbidden {
			v.problem = refuse(http.StatusForbidden, "The console is for clients that have the scope admin, and are not suspended.")
		}
		return showSignIn(v)
	}
	v.setCookie(grant.Token, grant.ExpiresIn)
	return v.redirect(withinConsole(v.form.text("next")))
}

// withinConsole returns the page that a text names, or else the overview.
func withinConsole(text string) string {
	target, err := url.Parse(text)
	if err != nil || target.Scheme != "" || target.Host != "" || !isOurs(path.Clean(target.Path)) {
		return home
	}
	return (&url.URL{Path: path.Clean(target.Path), RawQuery: target.Query().Encode()}).String()
}

func signOut(v *visit) error {
	if v.cookie() != "" {
		if err := v.checkCSRF(); err != nil {
			return err
		}
		v.setCookie("", -1)
	}
	return v.redirect(link(signInPath, "done", "signed-out"))
}
