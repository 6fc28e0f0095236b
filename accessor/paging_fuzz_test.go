package accessor_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func FuzzOnlyAnUnchangedCursorContinuesAWalk(f *testing.F) {
	s := st.Start(f)
	s.AddUsers(st.J{"name": "A"}, st.J{"name": "B"})
	accessor := s.Accessor("ALL", []string{"name"})
	given := s.Admin.ReadPage(accessor, "limit=1").Text("next")
	f.Add(uint16(0), uint16(0), "")
	f.Add(uint16(20), uint16(1), "A")
	f.Add(uint16(30), uint16(0), "\n")
	f.Add(uint16(len(given)), uint16(0), "=")
	f.Fuzz(func(t *testing.T, at, cut uint16, insert string) {
		start := min(int(at), len(given))
		cursor := given[:start] + insert + given[min(start+int(cut), len(given)):]
		request := httptest.NewRequest(http.MethodPost, "/userstore/api/accessors?starting_after="+url.QueryEscape(cursor), strings.NewReader(`{"accessor_id":"`+accessor+`"}`))
		request.Header.Set("Authorization", "Bearer "+s.Admin.Token)
		reply, want := httptest.NewRecorder(), http.StatusBadRequest
		if cursor == given || cursor == "" || cursor == "end" {
			want = http.StatusOK
		}
		if s.Node().Handler.ServeHTTP(reply, request); reply.Code != want {
			t.Errorf("%q got %d, want %d", cursor, reply.Code, want)
		}
	})
}
