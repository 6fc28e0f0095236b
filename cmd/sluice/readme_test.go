package main

import (
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestTheReadmesPolicyGivesTheReplyThatItShows(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../README.md")
	must(t, err)
	blocks := regexp.MustCompile("(?s)```yaml\n(.*?)```.*```http\n.*?\n(.*?)\n\n(.*?)…").FindStringSubmatch(string(page))
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.Admin.Post("/admin/apply", st.J{"files": []st.J{{"name": "sluice.yaml", "text": blocks[1]}}}).Want(http.StatusOK)
		s.AddUsers(st.J{"name": "Customer 1"})
		accessor := s.Accessor("ALL", []string{"name"}, st.J{"access_policy": st.Name("SupportDesk")})
		agent := s.NewClient(st.J{"claims": st.J{"role": "support"}})
		for range 10 {
			agent.Read(accessor).Want(http.StatusOK, "Customer 1")
		}
		eleventh := agent.Read(accessor).Want(http.StatusTooManyRequests, blocks[3])
		for line := range strings.SplitSeq(blocks[2], "\n") {
			if name, value, _ := strings.Cut(line, ": "); eleventh.Header.Get(name) != value {
				t.Errorf("%s is %q, and the README shows %q", name, eleventh.Header.Get(name), value)
			}
		}
	})
}
