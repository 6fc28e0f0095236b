package web_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/uuid"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/web"
)

func TestEveryKindOfReplyIsPlainJSONWithANewRequestID(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	seen := map[string]bool{}
	for status, reply := range map[int]st.Reply{
		200: s.Admin.Get(st.Columns),
		201: s.Admin.Post("/admin/clients", st.J{"name": "job"}),
		204: s.Admin.Delete(st.Policies + "/" + s.Policy()),
		400: s.Admin.Post(st.Columns, "{"),
		401: s.As("").Get(st.Columns),
		403: s.NewClient().Get(st.Columns),
		404: s.Admin.Get("/nowhere"),
		405: s.Admin.Delete(st.Columns),
		409: s.Admin.Delete("/admin/clients/admin"),
	} {
		id := reply.Want(status).Header.Get("X-Request-Id")
		if uuid.Validate(id) != nil || seen[id] {
			t.Errorf("%d: X-Request-Id %q is not a new UUID", status, id)
		}
		seen[id] = true
		if got := reply.Header.Get("Content-Type"); got != "application/json" {
			t.Errorf("%d: Content-Type is %q", status, got)
		}
		if status >= 400 {
			if diff := cmp.Diff(st.J{"error": reply.Text("error"), "request_id": id}, reply.Object()); diff != "" {
				t.Errorf("%d: the error's shape (-want +got):\n%s", status, diff)
			}
		}
	}
}

func TestABodyIsJSONWhateverItsTypeAndKeyCase(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for name, contentType := range map[string]string{
		"none": "", "text": "text/plain;charset=UTF-8", "form": "application/x-www-form-urlencoded", "json": "application/json; charset=utf-8",
	} {
		caller := s.As(s.Admin.Token)
		caller.Header.Set("Content-Type", contentType)
		body := "\ufeff" + `{"Purpose": {"NAME": "` + name + `", "Description": "d", "unheard_of": 1}, "region": "any"}` + "\r\n"
		caller.Post(st.Purposes, body).Want(http.StatusCreated, `"name":"`+name+`"`, `"description":"d"`)
	}
}

func TestOddPathsAndMethods(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for _, test := range []struct {
		method, path string
		status       int
		text         string
	}{
		{"GET", "/admin/clients/", 200, `"client_id":"admin"`},
		{"GET", "//admin/clients", 200, `"client_id":"admin"`},
		{"GET", "/healthz/../admin/clients", 404, "no such route"},
		{"GET", "/ADMIN/clients", 404, "no such route"},
		{"GET", "/%00%ff", 404, "no such route"},
		{"GET", "/admin/clients/%00%ff", 404, "no such client"},
		{"GET", st.Columns + "/email", 400, "the id in the path must be a UUID"},
		{"GET", st.Columns + "/" + uuid.NewString(), 404, "column"},
		{"GET", st.Columns + "?limit=%zz", 400, "the query is not URL-encoded properly"},
		{"GET", st.Columns + "?limit=1501", 400, "limit: must be a whole number from 1 to 1500"},
		{"GET", "/oidc/token", 405, "this route takes POST"},
		{"PATCH", "/admin/clients", 405, "this route takes GET, POST"},
	} {
		reply := s.Admin.Do(test.method, test.path, nil).Want(test.status, test.text)
		if allow := reply.Header.Get("Allow"); test.status == 405 && "this route takes "+allow != test.text {
			t.Errorf("%s %s: Allow is %q", test.method, test.path, allow)
		}
	}
}

func TestABodyIsReadUpToItsLimits(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	const limit, call = 4 << 20, `{"tokens": ["unknown"]}`
	padded := func(size int) io.Reader { return strings.NewReader(call + strings.Repeat(" ", size-len(call))) }
	nested := func(depth int) io.Reader {
		return strings.NewReader(`{"tokens": ["unknown"], "x": ` + strings.Repeat("[", depth-1) + strings.Repeat("]", depth-1) + "}")
	}
	brokenBy := func(err error) io.Reader { return io.MultiReader(strings.NewReader(call), iotest.ErrReader(err)) }

	for _, test := range []struct {
		name   string
		body   io.Reader
		status int
		text   string
	}{
		{"the largest", padded(limit), 200, `"token":"unknown"`},
		{"a byte more", padded(limit + 1), 413, "limit of 4 MiB"},
		{"a byte more, of undeclared length", io.MultiReader(padded(limit + 1)), 413, "limit of 4 MiB"},
		{"the deepest", nested(64), 200, `"token":"unknown"`},
		{"a level more", nested(65), 400, "depth of 64"},
		{"cut short", brokenBy(io.ErrUnexpectedEOF), 400, "ended early"},
		{"too slow", brokenBy(os.ErrDeadlineExceeded), 408, "limit of 30 s"},
	} {
		request, reply := httptest.NewRequest(http.MethodPost, "/tokenizer/tokens/actions/resolve", test.body), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+s.Admin.Token)
		if s.Node().Handler.ServeHTTP(reply, request); reply.Code != test.status || !strings.Contains(reply.Body.String(), test.text) {
			t.Errorf("%s: got %d %s, want %d and %q", test.name, reply.Code, reply.Body, test.status, test.text)
		}
	}
}

func TestEveryRouteRefusesAMalformedBody(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for _, route := range web.ServedRoutes() {
		if route.Body == nil {
			continue
		}
		open, shut := `{"a":`, "}"
		if route.Body.Kind() == reflect.Slice && route.Body != reflect.TypeFor[json.RawMessage]() {
			open, shut = "[", "]"
		}
		for _, test := range []struct{ body, reason string }{
			{"", "needs a body"},
			{" \n", "needs a body"},
			{"null", "the request body must be a JSON"},
			{"7", "the request body must be a JSON"},
			{"a=b&c=d", "the request body must be a JSON"},
			{open, "not valid JSON"},
			{open + `"b"` + shut + " trailing", "not valid JSON"},
			{open + "\"\x00\"" + shut, "not valid JSON"},
			{open + "\"\xff\"" + shut, "UTF-8"},
			{strings.Repeat(open, 1000), "depth of 64"},
		} {
			if route.NeedsBody || strings.TrimSpace(test.body) != "" {
				s.Admin.Do(route.Method, route.Path, test.body).Want(http.StatusBadRequest, test.reason)
			}
		}
	}
}

func TestNoValueInAnyFieldOrParameterIsA500(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	check := func(method, path string, body any) {
		if reply := s.Admin.Do(method, path, body); reply.Status == http.StatusInternalServerError {
			t.Errorf("%s %s %v: %s", method, path, body, reply.Body)
		}
	}
	for _, route := range web.ServedRoutes() {
		for _, name := range route.Query {
			for _, value := range []string{"-1", "99999999999999999999", "%00%ff", "(('"} {
				check(route.Method, route.Path+"?"+name+"="+value, "{}")
			}
		}
		if route.Body == nil || route.Method == http.MethodPut && strings.Contains(route.Pattern, ":") {
			continue // An update of nothing is a 404 before its fields are read.
		}
		for _, value := range []string{`null`, `-1e999`, `"\u0000"`, `[null]`, `{"":null}`} {
			for _, body := range bodiesWithOneField(route.Body, value, 2) {
				check(route.Method, route.Path, body)
			}
		}
	}
}

// bodiesWithOneField returns, for each field of a type down to some depth, JSON that sets it alone.
func bodiesWithOneField(of reflect.Type, value string, depth int) (bodies []string) {
	if of.Kind() == reflect.Pointer {
		of = of.Elem()
	}
	if of.Kind() != reflect.Struct || depth == 0 {
		return nil
	}
	for _, field := range reflect.VisibleFields(of) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			for _, inner := range append(bodiesWithOneField(field.Type, value, depth-1), value) {
				bodies = append(bodies, `{"`+name+`":`+inner+`}`)
			}
		}
	}
	return bodies
}
