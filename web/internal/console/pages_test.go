package console_test

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestEveryLinkedPageRendersUnderThePolicy(t *testing.T) {
	s := signedIn(t, withShop(t))
	s.get("/console").want(http.StatusOK, "No calls in the last 24 hours", "Nobody was limited", "Nothing is exposed")
	s.get("/console/accessors").want(http.StatusOK, "Nothing here yet")

	named := J{"name": markup, "description": markup}
	inner := s.ScriptPolicy("return true // </textarea>"+markup, named)
	policy := s.Policy(J{"components": []J{{"policy": inner}}, "thresholds": J{"max_executions": 1, "max_execution_duration_seconds": 60}})
	accessor := s.Accessor("{email} = ?", []string{"email"}, named, J{"access_policy": policy})
	s.Admin.CreateUser(s.Mutator("{id} = ?", []string{"email"}, named), sluicetest.Row(J{"email": markup})).Want(http.StatusOK)
	s.Admin.Post("/admin/guards", J{"name": markup, "breaker": J{"threshold": 1, "timeout_ms": 5}, "enabled": false}).Want(http.StatusCreated)
	s.Admin.Post("/admin/suspensions", J{"subject": markup, "reason": markup}).Want(http.StatusCreated)
	caller := s.NewClient()
	caller.Read(accessor, markup).Want(http.StatusOK)
	caller.Read(accessor, markup).Want(http.StatusOK)

	s.get("/console").want(http.StatusOK, "2 allowed and 1 limited", caller.ID, "Unbounded", "use a policy that sets max_executions")
	s.get("/console/policies/"+policy).want(http.StatusOK, "1 call by 1 subject, 1 limited", "Leaves out 1 subject", "All of")
	s.get("/console/subjects?subject="+caller.ID).want(http.StatusOK, "1 of 1", "Too many calls")

	query := s.Query("SELECT * FROM customers WHERE email != ? -- "+markup, []string{"name"}, J{
		"description": markup, "parameters": []J{{"name": "email", "description": markup}},
	})
	s.NewClient().Read(query, "").Want(http.StatusOK)

	links, inline := regexp.MustCompile(`(?:href|src)="([^"#]+)"`), regexp.MustCompile(`<style|<script>|\s(style|on\w+)="`)
	seen := map[string]bool{}
	for queue := []string{"/console"}; len(queue) > 0; queue = queue[1:] {
		if seen[queue[0]] || strings.Contains(queue[0], "/export") {
			continue
		}
		seen[queue[0]] = true
		page := s.get(queue[0]).want(http.StatusOK)
		if csp := page.header.Get("Content-Security-Policy"); !strings.HasPrefix(csp, "default-src 'none'") || strings.Contains(csp, "unsafe") {
			t.Errorf("%s: the policy is %q", queue[0], csp)
		}
		if found := inline.FindString(page.body); found != "" {
			t.Errorf("%s: has %q inline", queue[0], found)
		}
		for _, link := range links.FindAllStringSubmatch(page.body, -1) {
			if !strings.HasPrefix(link[1], "/console") {
				t.Fatalf("%s: refers to %s", queue[0], link[1])
			}
			queue = append(queue, html.UnescapeString(link[1]))
		}
	}
	if !seen["/console/accessors/"+accessor+"/run"] || !seen["/console/queries/"+query+"/run"] || !seen["/console/guards/new"] {
		t.Errorf("the links reach only %v", seen)
	}
	for _, missing := range []string{"/console/nothing", "/console/policies/nothing", "/console/policies/" + accessor, "/console/assets/nothing"} {
		s.get(missing).want(http.StatusNotFound)
	}
}

func TestTheAuditLogIsFilteredPagedAndExported(t *testing.T) {
	s := signedIn(t)
	user := s.AddUsers(J{"email": "a@example.com"})[0]
	accessor, caller := s.Accessor("{id} = ?", []string{"email"}), s.NewClient()
	for range 51 {
		caller.Read(accessor, user).Want(http.StatusOK)
	}
	wantEntries := func(p page, want int) page {
		t.Helper()
		if got := strings.Count(p.want(http.StatusOK).body, "<dt>Entry</dt>"); got != want {
			t.Fatalf("%s: got %d entries, want %d", p.request, got, want)
		}
		return p
	}
	first := wantEntries(s.get("/console/audit?subject="+caller.ID+"&record="+user), 50)
	wantEntries(wantEntries(first.link(`rel="next"`), 1).link(`rel="prev"`), 50)
	if export := first.link("format=csv").want(http.StatusOK); strings.Count(export.body, "\n") != 52 || export.header.Get("Content-Disposition") == "" {
		t.Errorf("got the export %v: %s", export.header, export.body)
	}
	s.get("/console/audit?outcome=denied").want(http.StatusOK, "No entries match")
	s.get("/console/audit?since=yesterday").want(http.StatusBadRequest, "<b>Since</b>", "must be a time", `value="yesterday"`)
}

func TestASubjectIsSuspendedLiftedAndReset(t *testing.T) {
	s := signedIn(t)
	limited := J{"thresholds": J{"max_executions": 1, "max_execution_duration_seconds": 60, "announce_max_execution_failure": true}}
	accessor, caller := s.Accessor("ALL", []string{"id"}, J{"access_policy": s.Policy(limited)}), s.NewClient()
	caller.Read(accessor).Want(http.StatusOK)
	caller.Read(accessor).Want(http.StatusTooManyRequests)
	s.post("/console/subjects/reset?subject="+caller.ID).follow().want(http.StatusOK, "No calls count against it")

	for _, subject := range []string{caller.ID, markup, "..", "a/b?c#d%e+f &\n世界"} {
		query := "?subject=" + url.QueryEscape(subject)
		s.post("/console/subjects/suspend"+query, "reason", "stolen").follow().want(http.StatusOK, subject, "Lift the suspension", "stolen")
		if subject == caller.ID {
			caller.Read(accessor).Want(http.StatusForbidden)
		}
		s.post("/console/subjects/lift"+query, "suspension", s.idOf("/admin/suspensions", subject)).follow().want(http.StatusOK, "Suspend now")
	}
	caller.Read(accessor).Want(http.StatusOK)
	s.post("/console/subjects/suspend?subject="+s.id, "reason", "oops").want(http.StatusBadRequest, "is you", `value="oops"`)
}

func TestARunTellsWhy(t *testing.T) {
	s := signedIn(t)
	s.AddUsers(J{"name": "same", "email": "a@example.com"}, J{"name": "same", "email": markup})
	policy := s.ScriptPolicy("return context.server.claims.role === 'support' && context.client.ticket === 7", J{"name": "Desk"})
	run := "/console/accessors/" + s.Accessor("{name} = ANY(?) AND {email} != '?'", []string{"email"}, J{"access_policy": policy}) + "/run"
	call := []string{"value1", `["same"]`, "claims", `{"role": "support"}`, "context", `{"ticket": 7}`, "limit", "1", "sort_key", "email,id"}

	s.get(run).want(http.StatusOK, "{name} = ANY(?)</span>", "By the index on")
	s.post(run, call[:2]...).want(http.StatusOK, "<strong>Desk</strong> denied 1 record")
	s.post(run, "value1", "[]", "claims", "{role").want(http.StatusBadRequest, "is not JSON", "{role")
	first := s.post(run, call...).want(http.StatusOK, markup)
	cursor := regexp.MustCompile(`name="starting_after" value="([^"]+)"`).FindStringSubmatch(first.body)[1]
	s.post(run, append(call, "starting_after", html.UnescapeString(cursor))...).want(http.StatusOK, "a@example.com", "Previous")

	s.Edit(sluicetest.Policies, policy, J{"thresholds": J{"max_results_per_execution": 1}}).Want(http.StatusOK)
	s.post(run, call...).want(http.StatusOK, "Too many records", "The limit is silent")
}
