package accessor_test

import (
	"cmp"
	"flag"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

// Runs are repeatable. Pass -rapid.seed=0 for a random one.
func init() {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
}

func TestAPageSaysWhatLiesOnEitherSide(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.Policy())
		w.Forward(1, 2, 3)
		st.ExpectEqual(t, "first page", w.At, st.Page{HasNext: true, Next: w.At.Next})
		w.Forward(4, 5, 6)
		st.ExpectEqual(t, "last page", w.At, st.Page{HasPrev: true, Prev: w.At.Prev, Next: "end"})
		st.ExpectEqual(t, "past the end", gated.Outcome(w.Next(3)), gated.GotNothing)
		w.Back(2, 3)
		st.ExpectEqual(t, "middle page", w.At, st.Page{HasPrev: true, Prev: w.At.Prev, HasNext: true, Next: w.At.Next})
		w.Back(1)
		st.ExpectEqual(t, "first page again", w.At, st.Page{HasNext: true, Next: w.At.Next})
	})
}

func TestAWalkKeepsItsPlaceWhenRecordsComeAndGo(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		w := gated.NewWalk(t, s, s.Policy())
		w.Forward(1, 2)

		gated.RenameLater(s, "Customer 2", "Former customer")
		gated.AddCustomersLater(s, 0, 11, 31)

		w.Forward(3, 31)
		w.Back(0, 1, 11)
	})
}

func TestRecordsSortByWhenTheyWereCreatedOrUpdated(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		for _, n := range []int{9, 7, 8} {
			gated.AddCustomersLater(s, n)
		}
		gated.RenameLater(s, "Customer 9", "Customer 99")
		accessor := s.Accessor("{name} >= 'Customer 7'", []string{"name"})

		for query, want := range map[string][]int{
			"sort_key=created,id":                       {99, 7, 8},
			"sort_key=updated,id":                       {7, 8, 99},
			"sort_key=created,id&sort_order=descending": {8, 7, 99},
		} {
			st.ExpectEqual(t, query, s.Admin.ReadPage(accessor, query).Values("name"), gated.NumberedNames(want...))
		}
	})
}

func TestABadPagingParameterIsNamed(t *testing.T) {
	gated.Run(t, func(_ *testing.T, s *st.Server) {
		s.Column("tags", "string", st.J{"is_array": true})
		accessor := s.Accessor("{email} = 'a'", []string{"name", "tags"})
		for query, cause := range map[string]string{
			"limit=0":                            "limit",
			"limit=1501":                         "1500",
			"limit=many":                         "limit",
			"sort_key=name":                      "must end in id",
			"sort_key=name,name,id":              "twice",
			"sort_key=email,id":                  "email",
			"sort_key=tags,id":                   "tags",
			"sort_order=sideways":                "sort_order",
			"starting_after=a&ending_before=end": "not both",
			"filter=('name',EQ,'a')":             "filter",
		} {
			s.Admin.ReadPage(accessor, query).Want(http.StatusBadRequest, cause)
		}
	})
}

func TestAnUnpagedReadReturnsTenThousandRecordsAndThenACursor(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		s.CopyUser(s.AddUsers(st.J{"nickname": "one of many"})[0], 10_000)
		accessor := s.Accessor("ALL", []string{"id"})

		whole := s.Admin.Read(accessor)
		page := whole.Page()
		st.ExpectEqual(t, "page", page, st.Page{Truncated: true, HasNext: true, Next: page.Next})
		rest := s.Admin.ReadPage(accessor, "starting_after="+page.Next)
		st.ExpectEqual(t, "the rest", rest.Page(), st.Page{HasPrev: true, Prev: rest.Page().Prev, Next: "end"})

		ids := append(whole.Values("id"), rest.Values("id")...)
		st.ExpectEqual(t, "records in the rest", len(rest.Rows()), 1)
		st.ExpectEqual(t, "in order", slices.IsSorted(ids), true)
		st.ExpectEqual(t, "distinct records", len(slices.Compact(ids)), 10_001)

		paged := s.Admin.ReadPage(accessor, "starting_after=")
		st.ExpectEqual(t, "default page", paged.Values("id"), ids[:50])
		st.ExpectEqual(t, "a page is truncated", paged.Page().Truncated, false)
	})
}

func TestPagingEitherWayUnderAnySortAndPageSizesVisitsEachRecordOnce(t *testing.T) {
	t.Parallel()
	s := st.Start(t) // rapid asks for the test's deadline, which a fake clock does not have.
	s.Column("points", "integer")
	var users []st.J
	for i := range 11 {
		users = append(users, st.J{"name": []string{"a", "B", "é", "a,b"}[i%4], "points": []int{10, -1, 9}[i%3], "email_verified": i%2 == 0})
	}
	s.AddUsers(users...)
	columns := []string{"name", "points", "email_verified", "created", "id"}
	accessors := []string{
		s.Accessor("ALL", columns),
		s.Accessor("{name} = ANY ARRAY['a', 'B', 'é', 'a,b']", columns, st.UnderPolicy(s.Policy(st.WithThresholds(st.ResultLimit(len(users), true))))),
	}
	rows := s.Admin.Read(accessors[0]).Rows()
	st.ExpectEqual(t, "records", len(rows), len(users))

	rapid.Check(t, func(t *rapid.T) {
		accessor := accessors[rapid.IntRange(0, 1).Draw(t, "accessor")]
		keys := append(rapid.SliceOfNDistinct(rapid.SampledFrom(columns[:4]), 0, 3, rapid.ID).Draw(t, "keys"), "id")
		order := rapid.SampledFrom([]string{"ascending", "descending"}).Draw(t, "order")
		backward := rapid.Bool().Draw(t, "backward")

		var visited []string
		for at := (st.Page{HasNext: true, HasPrev: true, Prev: "end"}); len(visited) <= len(rows) && (backward && at.HasPrev || !backward && at.HasNext); {
			query := fmt.Sprintf("sort_key=%s&sort_order=%s&limit=%d", strings.Join(keys, ","), order, rapid.IntRange(1, 12).Draw(t, "limit"))
			var reply st.Reply
			if backward {
				reply = s.Admin.ReadPage(accessor, query+"&ending_before="+at.Prev)
				visited = append(reply.Values("id"), visited...)
			} else {
				reply = s.Admin.ReadPage(accessor, query+"&starting_after="+at.Next)
				visited = append(visited, reply.Values("id")...)
			}
			at = reply.Page()
		}
		if want := idsInSortOrder(rows, keys, order); !slices.Equal(visited, want) {
			t.Fatalf("visited %q, want %q", visited, want)
		}
	})
}

func idsInSortOrder(rows accessorRows, keys []string, order string) (ids []string) {
	number := func(key, value string) int64 {
		if at, err := time.Parse(time.RFC3339, value); key == "created" && err == nil {
			return at.UnixNano()
		}
		n, _ := strconv.ParseInt(value, 10, 64) // Text counts as 0, and is compared next.
		return n
	}
	sorted := slices.SortedFunc(slices.Values(rows), func(a, b map[string]string) (result int) {
		for _, key := range keys {
			result = cmp.Or(result, cmp.Compare(number(key, a[key]), number(key, b[key])), cmp.Compare(a[key], b[key]))
		}
		return result
	})
	for _, row := range sorted {
		ids = append(ids, row["id"])
	}
	if order == "descending" {
		slices.Reverse(ids)
	}
	return ids
}

func TestAPageIsBoundedAsItIsSent(t *testing.T) {
	t.Parallel()
	st.Run(t, func(t *testing.T, s *st.Server) {
		quotes := strings.Repeat(`"`, 1<<20) // A row is JSON inside a JSON string, so each takes four bytes.
		s.CopyUser(s.AddUsers(st.J{"nickname": quotes})[0], 16)
		accessor := s.Accessor("ALL", nil, st.J{
			"columns": []st.J{{"column": "nickname"}, {"column": "id", "transformer": s.RandomTokenizer("tokenizebyvalue", st.J{"name": "Random", "input_data_type": "uuid"})}}, "token_access_policy": "AllowAll",
		})

		s.Admin.Read(accessor).Want(http.StatusBadRequest, "64 MiB")

		for _, id := range s.Admin.Read(s.Accessor("ALL", []string{"id"})).Values("id") {
			st.ExpectEqual(t, "tokens minted", len(s.Admin.TokensOfValue(id, "Random", "AllowAll")), 0)
		}
		if page := s.Admin.ReadPage(accessor, "limit=2"); !page.Page().HasNext || !slices.Equal(page.Values("nickname"), []string{quotes, quotes}) {
			t.Errorf("a smaller page is %.200s", page.Body)
		}
	})
}
