package console_test

import (
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/web/internal/console"
)

type J = sluicetest.J

// markup goes wherever users can put text. If a page ever took it for HTML, it would add an element.
const markup = `<img id="injected" src=x onerror="alert(1)">'&`

// site is a Sluice with a console, and one visitor.
type site struct {
	*sluicetest.Server
	t       *testing.T
	handler http.Handler
	// id and secret are an admin's.
	id, secret string
	// header is sent with each of the visitor's requests.
	header http.Header
	csrf   string
}

func newSite(t *testing.T, options ...sluicetest.Option) *site {
	t.Helper()
	t.Parallel()
	s := &site{Server: sluicetest.Start(t, options...), t: t, header: http.Header{}}
	s.handler = console.Wrap(s.Node().Handler, console.Options{})
	s.id, s.secret = s.client("admin")
	return s
}

// withShop gives a site the source shop, in which one customer's key and name are markup.
func withShop(t *testing.T) sluicetest.Option {
	url, exec := sluicetest.SQLiteSource(t, "CREATE TABLE customers (id TEXT, shop INTEGER, email TEXT, name TEXT, phone TEXT)")
	exec("INSERT INTO customers VALUES ('42', 7, 'a@example.com', 'Customer 42', '2025550142'), (?1, 8, 'a@example.com', ?1, NULL)", markup)
	return sluicetest.WithSource("shop", url)
}

func signedIn(t *testing.T, options ...sluicetest.Option) *site {
	t.Helper()
	s := newSite(t, options...)
	cookie := s.signIn(s.id, s.secret).want(http.StatusSeeOther).cookie()
	s.header.Set("Cookie", cookie.Name+"="+cookie.Value)
	s.csrf = regexp.MustCompile(`name="csrf" value="(\w+)"`).FindStringSubmatch(s.get("/console").want(http.StatusOK).body)[1]
	return s
}

func (s *site) client(scopes ...string) (id, secret string) {
	s.t.Helper()
	made := s.Admin.Post("/admin/clients", J{"name": "visitor " + scopes[0], "scopes": scopes}).Want(http.StatusCreated)
	return made.Text("client_id"), made.Text("client_secret")
}

func (s *site) signIn(id, secret string) page {
	return s.post("/console/sign-in", "id", id, "secret", secret)
}

func (s *site) send(method, target string, body io.Reader) page {
	request, recorder := httptest.NewRequest(method, target, body), httptest.NewRecorder()
	request.Header = s.header.Clone()
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	s.handler.ServeHTTP(recorder, request)
	return page{s, method + " " + target, recorder.Code, recorder.Header(), recorder.Body.String()}
}

func (s *site) get(target string) page { return s.send(http.MethodGet, target, nil) }

// post sends pairs of name and value, with the session's CSRF token.
func (s *site) post(target string, pairs ...string) page {
	form := url.Values{"csrf": {s.csrf}}
	for i := 0; i < len(pairs); i += 2 {
		form.Add(pairs[i], pairs[i+1])
	}
	return s.send(http.MethodPost, target, strings.NewReader(form.Encode()))
}

// idOf looks a definition up by name.
func (s *site) idOf(path, name string) string {
	s.t.Helper()
	var list struct{ Data []struct{ ID, Name string } }
	s.Admin.Get(path).Want(http.StatusOK).Decode(&list)
	for _, def := range list.Data {
		if def.Name == name {
			return def.ID
		}
	}
	s.t.Fatalf("%s has nothing named %q", path, name)
	return ""
}

// page is a reply of the console.
type page struct {
	site    *site
	request string
	status  int
	header  http.Header
	body    string
}

// want checks the status, that the page holds some texts, and that it holds no user's markup.
func (p page) want(status int, texts ...string) page {
	t := p.site.t
	t.Helper()
	_, main, _ := strings.Cut(p.body, "<main")
	if p.status != status {
		t.Fatalf("%s: got %d, want %d: %.1000s", p.request, p.status, status, main)
	}
	for _, text := range texts {
		if !strings.Contains(html.UnescapeString(p.body), text) {
			t.Fatalf("%s: the page lacks %q: %s", p.request, text, main)
		}
	}
	if strings.Contains(p.body, `<img id=`) || strings.Contains(p.body, "ZgotmplZ") {
		t.Fatalf("%s: a text is not escaped as it should be: %s", p.request, main)
	}
	return p
}

// follow goes where a redirect leads.
func (p page) follow() page {
	p.site.t.Helper()
	return p.site.get(p.want(http.StatusSeeOther).header.Get("Location"))
}

// link follows the first link whose tag holds a text.
func (p page) link(text string) page {
	p.site.t.Helper()
	for _, tag := range regexp.MustCompile(`<a [^>]*href="([^"]*)"[^>]*>`).FindAllStringSubmatch(p.body, -1) {
		if strings.Contains(tag[0], text) {
			return p.site.get(html.UnescapeString(tag[1]))
		}
	}
	p.site.t.Fatalf("%s: no link has %q", p.request, text)
	return p
}

func (p page) cookie() *http.Cookie {
	p.site.t.Helper()
	cookie, err := http.ParseSetCookie(p.header.Get("Set-Cookie"))
	if err != nil {
		p.site.t.Fatalf("%s: %v", p.request, err)
	}
	return cookie
}
