package accessor_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// rangeValues are few, so that there are ties. The first is given to half the users.
var rangeValues = map[string][]string{
	"integer":   {"7", "-9223372036854775808", "-129", "-1", "0", "6", "127", "128", "20000", "9223372036854775807"},
	"birthdate": {"1990-05-17", "0001-01-01", "1969-12-31", "1970-01-01", "1990-05-16", "1990-05-18", "2024-02-29", "9999-12-31"},
	"timestamp": {
		"2024-01-01T00:00:00Z", "0001-01-01T00:00:00Z", "1969-12-31T23:59:59.999999Z", "2024-01-01T00:00:00.000001Z",
		"2024-01-01T00:00:00.5Z", "2024-01-01T00:00:01Z", "2031-07-04T12:30:00Z", "9999-12-31T23:59:59.999999Z",
	},
}

// twins is users who have the same value and consents in two columns, of which one has a range index.
type twins struct {
	*st.Server
	t      *testing.T
	random *rand.Rand
	values []string
}

func pick[T any](w twins, choices ...T) T { return choices[w.random.IntN(len(choices))] }

func (w twins) value() string { return pick(w, w.values[0], pick(w, w.values...)) }

func (w twins) addUsers(count int) {
	mutator := w.Mutator("{id} = ?", []string{"name", "plain", "indexed"})
	for range count {
		both := []string{"support", "marketing"}
		row := st.Row(st.J{"name": pick(w, "a", "b", "c")}, pick(w, both, both, both[:1])...)
		if value := w.value(); w.random.IntN(6) > 0 {
			st.Merge(row, []st.J{st.Row(st.J{"plain": value, "indexed": value}, pick(w, both, both, both[:1], both[1:])...)})
		}
		w.Admin.CreateUser(mutator, row).Want(http.StatusOK)
	}
}

// walk returns every page, with what it says lies on either side.
func (w twins) walk(accessor, query string, backward bool, values []any) (pages []string) {
	for cursor, more := map[bool]string{true: "ending_before=end"}[backward], true; more; {
		reply := w.Admin.ReadPage(accessor, query+"&"+cursor, values...)
		page := reply.Page()
		pages = append(pages, fmt.Sprint(reply.Rows(), page.HasPrev, page.HasNext))
		if cursor, more = "starting_after="+page.Next, page.HasNext; backward {
			cursor, more = "ending_before="+page.Prev, page.HasPrev
		}
	}
	return pages
}

func (w twins) compareWalks(count int) {
	for range count {
		where := pick(w, "ALL", "ALL", "ALL", "{name} != 'a'", "{#} >= ?", "{#} > ? AND {#} <= ?", "{#} < ? OR {#} = ?", "{#} < ? OR {#} IS NULL", "{#} != ?")
		var values []any
		for range strings.Count(where, "?") {
			values = append(values, w.value())
		}
		query := fmt.Sprintf("sort_key=%s&sort_order=%s&limit=%d", pick(w, "#,id", "#,id", "#,id", "#,name,id", "id"), pick(w, "asc", "desc"), pick(w, 7, 20, 45))
		fields := st.J{
			"purposes":            pick(w, st.Names("support"), st.Names("marketing"), st.Names("support", "marketing")),
			"require_all_columns": pick(w, false, false, false, true),
			"access_policy":       st.ID(w.Policy(st.J{"thresholds": st.J{"max_results_per_execution": pick(w, 0, 1000)}})),
		}
		backward := pick(w, false, true)
		walkBy := func(column string) []string {
			accessor := w.Accessor(strings.ReplaceAll(where, "#", column), []string{"id", "name", "plain", "indexed"}, fields)
			return w.walk(accessor, strings.ReplaceAll(query, "#", column), backward, values)
		}
		st.ExpectEqual(w.t, fmt.Sprint(where, values, query, fields, backward), walkBy("indexed"), walkBy("plain"))
	}
}

func TestARangeIndexChangesNoPage(t *testing.T) {
	for dataType, values := range rangeValues {
		t.Run(dataType, func(t *testing.T) {
			t.Parallel()
			st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
				w := twins{s, t, rand.New(rand.NewPCG(1, uint64(len(values[0])))), values}
				plain, indexed := s.Column("plain", dataType), s.Column("indexed", dataType)
				w.addUsers(90)
				s.Edit(st.Columns, indexed, st.J{"range_indexed": true}).Want(http.StatusOK)
				for _, column := range []string{plain, indexed} {
					s.SetColumnRetentions(column, "live", st.J{"purpose_name": "support", "duration": st.RetainedFor{Duration: 1, Unit: "hour"}}).Want(http.StatusOK)
				}
				w.addUsers(30)

				// The index is backfilled as the node starts. Those consents end a moment later, before the next purge.
				s.Restart(time.Hour - time.Second)
				time.Sleep(2 * time.Second)
				s.Admin.Post("/admin/explain", st.J{"accessor_id": s.Accessor("{indexed} < ?", []string{"id"})}).Want(http.StatusOK, `"plan":"index"`)
				w.compareWalks(15)
				time.Sleep(10 * time.Second)
				w.compareWalks(10)
			})
		})
	}
}

func TestARangeIndexSparesACallTheOtherUsers(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("born", "date", st.J{"range_indexed": true})
	ids := s.AddUsers(st.J{"name": "a", "born": "1980-01-01"}, st.J{"name": "b", "born": "1990-01-01"}, st.J{"name": "c"})
	s.CopyUser(ids[1], 500)
	limited := st.J{"access_policy": st.ID(s.Policy(st.J{"thresholds": st.J{"max_results_per_execution": 1000}}))}
	for _, test := range []struct {
		where, query string
		fields       st.J
		visited      int
	}{
		{"{born} < '1985-01-01'", "", limited, 1},
		{"ALL", "sort_key=born,id&limit=5", nil, 6},
		{"ALL", "sort_key=born,id&limit=5&ending_before=end", nil, 6},
		{"{born} IS NOT NULL", "sort_key=born,id&limit=5", nil, 6},
		{"{name} = 'a'", "sort_key=born,id&limit=5", nil, 1},
		{"ALL", "sort_key=born,name,id&limit=1", nil, 2},
		{"ALL", "sort_key=born,id&limit=5", limited, 503},
	} {
		call := st.J{"accessor_id": s.Accessor(test.where, []string{"name", "born"}, test.fields)}
		s.Admin.Post("/admin/trace?"+test.query, call).Want(http.StatusOK, fmt.Sprintf(`"visited":%d,`, test.visited))
	}
	s.Admin.Write(s.Mutator("{born} < ?", []string{"name"}), st.Row(st.J{"name": "d"}), "1985-01-01").Want(http.StatusOK, `["`+ids[0]+`"]`)
}

func TestAUserWhoChangesDuringASortedPageHasOneRow(t *testing.T) {
	t.Parallel()
	var meanwhile func()
	asked := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { meanwhile() }))
	defer asked.Close()
	s := st.Start(t, func(config *node.Config) { config.AllowedHosts = []string{asked.Listener.Addr().String()} })
	s.Column("born", "date", st.J{"range_indexed": true})
	ids := s.AddUsers(st.J{"name": "a"}, st.J{"name": "b", "born": "1990-01-01"})
	mutator := s.Mutator("{id} = ?", []string{"born"})
	meanwhile = sync.OnceFunc(func() { s.Admin.Write(mutator, st.Row(st.J{"born": "2000-01-01"}), ids[0]) })

	policy := s.ScriptPolicy(`networkRequest({url: "` + asked.URL + `", method: "POST", body: context.user.name}); return true`)
	everyone := s.Accessor("ALL", []string{"name", "born"}, st.J{"access_policy": st.ID(policy)})
	st.ExpectEqual(t, "the page", s.Admin.ReadPage(everyone, "sort_key=born,id").Values("name"), []string{"a", "b"})
	st.ExpectEqual(t, "the page, read again", s.Admin.ReadPage(everyone, "sort_key=born,id").Values("name"), []string{"b", "a"})
}

func TestUsersFromBeforeARangeIndexedColumnSortFirstByIt(t *testing.T) {
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.AddUsers(st.J{"name": "older"})
		s.Column("born", "date", st.J{"range_indexed": true})
		s.AddUsers(st.J{"name": "second", "born": "1990-01-01"}, st.J{"name": "third", "born": "1991-01-01"}, st.J{"name": "fourth", "born": "1992-01-01"})
		accessor := s.Accessor("ALL", []string{"name", "born"})
		for _, when := range []string{"at once", "after the backfill"} {
			st.ExpectEqual(t, when, s.Admin.ReadPage(accessor, "sort_key=born,id&limit=2").Values("name"), []string{"older", "second"})
			time.Sleep(time.Minute)
		}
	})
}
