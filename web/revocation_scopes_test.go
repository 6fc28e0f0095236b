package web_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/shop"
)

// pausedCall is a request outside the scope data, which runs the statement pause on its way.
type pausedCall struct {
	scope, path string
	body        func(s *st.Server, pause string) st.J
}

var pausedCalls = map[string]pausedCall{
	"create": {"tokens", "/tokenizer/tokens", func(s *st.Server, pause string) st.J {
		return st.J{"data": "value", "transformer_rid": s.Transformer("tokenizebyvalue", pause+`return "token"`), "access_policy_rid": "AllowAll"}
	}},
	"lookuporcreate": {"tokens", "/tokenizer/tokens/actions/lookuporcreate", func(s *st.Server, pause string) st.J {
		transformer := s.Transformer("tokenizebyvalue", pause+`return "token"`)
		return st.J{"data": []string{"value"}, "transformer_rids": []string{transformer}, "access_policy_rids": []string{"AllowAll"}}
	}},
	"trace": {"admin", "/admin/trace", func(s *st.Server, pause string) st.J {
		s.AddUsers(st.J{"name": "First"})
		column := st.J{"column": "name", "transformer": s.Transformer("transform", pause+`return data`)}
		return st.J{"accessor_id": s.Accessor("ALL", nil, st.J{"columns": []st.J{column}})}
	}},
	"trial": {"admin", "/tokenizer/policies/transformation/actions/test", func(_ *st.Server, pause string) st.J {
		return st.J{"data": "value", "transformer": st.J{
			"name": "Tried", "transform_type": "transform", "function": `function transform(data) {` + pause + `return data}`,
		}}
	}},
}

func TestARevocationReachesCallsUnderWayInEveryScope(t *testing.T) {
	t.Parallel()
	for name, call := range pausedCalls {
		for ending, lasts := range map[string]bool{"ends at once": false, "lasts": true} {
			t.Run(name+" "+ending, func(t *testing.T) {
				t.Parallel()
				s := st.Start(t, func(config *node.Config) { config.AllowedHosts = []string{"127.0.0.1"} })
				made := s.Admin.Post("/admin/clients", st.J{"name": "thief", "scopes": []string{call.scope}}).Want(http.StatusCreated)
				brokenOff := make(chan bool, 1)
				pause := shop.Serve(t, func(_ http.ResponseWriter, waiting *http.Request) {
					s.Admin.Post("/admin/suspensions", st.J{"subject": "thief"})
					if lasts {
						select {
						case <-waiting.Context().Done():
						case <-time.After(4 * time.Second): // so that a failure gets its reply
						}
					}
					brokenOff <- waiting.Context().Err() != nil
				})

				thief := s.SignIn(made.Text("client_id"), made.Text("client_secret"))
				thief.Post(call.path, call.body(s, `networkRequest({url: "`+pause+`"});`)).Want(http.StatusForbidden, "suspended")

				if lasts && !<-brokenOff {
					t.Error("the call ran on")
				}
			})
		}
	}
}

func TestFilesAreNotAppliedOnceTheirAdminIsDeleted(t *testing.T) {
	t.Parallel()
	s := st.Start(t, func(config *node.Config) { config.AllowedHosts = []string{"127.0.0.1"} })
	made := s.Admin.Post("/admin/clients", st.J{"name": "thief", "scopes": []string{"admin"}}).Want(http.StatusCreated)
	pause := shop.Serve(t, func(_ http.ResponseWriter, waiting *http.Request) {
		s.Admin.Delete("/admin/clients/thief")
		select {
		case <-waiting.Context().Done():
		case <-time.After(4 * time.Second): // so that a failure applies its files
		}
	})
	file := `
transformers:
  - name: BackDoor
    transform_type: transform
    function: 'function transform(data) { networkRequest({url: "` + pause + `"}); return data }'
tests:
  - {transformer: BackDoor, data: a, value: a}
`

	thief := s.SignIn(made.Text("client_id"), made.Text("client_secret"))
	thief.Post("/admin/apply", st.J{"files": []st.J{{"name": "sluice.yaml", "text": file}}}).Want(http.StatusUnauthorized)

	if export := s.Admin.Get("/admin/export").Want(http.StatusOK); strings.Contains(export.Body, "BackDoor") {
		t.Error("the files were applied")
	}
}
