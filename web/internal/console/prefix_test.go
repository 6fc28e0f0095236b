package console_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/node"
)

func TestTheConsoleStaysBelowThePathOfThePublicURL(t *testing.T) {
	s := newSite(t, func(config *node.Config) { config.PublicURL = "https://example.com/tools/sluice" })
	s.handler = s.Node().Handler
	const home = "/tools/sluice/console"
	wantLocation := func(p page, want string) {
		t.Helper()
		if got := p.want(http.StatusSeeOther).header.Get("Location"); got != want {
			t.Errorf("led to %s, want %s", got, want)
		}
	}
	wantLocation(s.get("/console/"), home)
	wantLocation(s.get(home+"/audit"), home+"/sign-in?next=%2Fconsole%2Faudit")
	signedIn := s.post("/console/sign-in", "id", s.id, "secret", s.secret, "next", "/console/audit")
	wantLocation(signedIn, home+"/audit")
	cookie := signedIn.cookie()
	if s.header.Set("Cookie", cookie.Name+"="+cookie.Value); cookie.Path != home {
		t.Errorf("the cookie's path is %s", cookie.Path)
	}

	s.Accessor("ALL", []string{"name"}, J{"description": ` href="/console`})
	links, seen := regexp.MustCompile(`(href|src|action)="(/[^"#?]*)`), map[string]bool{}
	for queue := []string{home}; len(queue) > 0; queue = queue[1:] {
		// A proxy takes the path off.
		body := s.get(strings.TrimPrefix(queue[0], "/tools/sluice")).want(http.StatusOK).body
		for _, link := range links.FindAllStringSubmatch(body, -1) {
			if !strings.HasPrefix(link[2], home) {
				t.Fatalf("%s: refers to %s", queue[0], link[2])
			} else if link[1] != "action" && !seen[link[2]] {
				seen[link[2]], queue = true, append(queue, link[2])
			}
		}
	}
	s.get(home+"/accessors").want(http.StatusOK, `href="/console`)
	s.get("/openapi.json").want(http.StatusOK, `"servers":[{"url":"/tools/sluice"}]`)
}
