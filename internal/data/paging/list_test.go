package paging

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"
)

type testItem struct {
	Number  int       `json:"number"`
	Name    string    `json:"name"`
	Active  bool      `json:"active,omitempty"`
	Created time.Time `json:"created"`
	Tags    []string  `json:"tags"`
	Hidden  string    `json:"-"`
}

var testItems = []testItem{
	{Number: 10, Name: `back\slash`, Created: time.Unix(100, 0)},
	{Number: 2, Name: "it's", Created: time.Unix(400, 0)},
	{Number: 1, Name: "Alpha", Active: true, Created: time.Unix(100, 500_000_000)},
	{Number: 4, Name: "", Created: time.Unix(300, 0)},
	{Number: 3, Name: "a,b:c 100% +é", Active: true, Created: time.Unix(300, 0)},
}

// list returns a page of the test items, and their numbers.
func list(query url.Values) (page Page[testItem], numbers []int, err error) {
	params, err := Parse(query)
	if err == nil {
		page, err = Lister[testItem]{Fields: FieldsOf[testItem](), Unique: []string{"number"}, Items: Slice(testItems)}.List(context.Background(), params)
	}
	for _, item := range page.Data {
		numbers = append(numbers, item.Number)
	}
	return page, numbers, err
}

func TestListCursorsVisitEachItemOnceEitherWay(t *testing.T) {
	for sort, want := range map[string][]int{
		"":                              {1, 2, 3, 4, 10},
		"sort_order=descending":         {10, 4, 3, 2, 1},
		"sort_key=Name":                 {4, 1, 3, 10, 2},
		"sort_key=created":              {10, 1, 3, 4, 2},
		"sort_key=active,name":          {4, 10, 2, 1, 3},
		"filter=('active',EQ,'false')":  {2, 4, 10},
		"sort_key=name&sort_order=DESC": {2, 10, 3, 1, 4},
	} {
		for _, limit := range []string{"1", "2", "5"} {
			turn := func(direction, cursor string) (Page[testItem], []int) {
				query, _ := url.ParseQuery(sort + "&limit=" + limit + "&" + direction + "=" + url.QueryEscape(cursor))
				page, numbers, err := list(query)
				if err != nil {
					t.Fatalf("%s: %v", query.Encode(), err)
				}
				return page, numbers
			}
			var forward, backward, numbers []int
			for page := (Page[testItem]{}); page.Next != End && len(forward) <= len(want); {
				page, numbers = turn("starting_after", page.Next)
				forward = append(forward, numbers...)
			}
			for page := (Page[testItem]{Prev: End}); page.Prev != "" && len(backward) <= len(want); {
				page, numbers = turn("ending_before", page.Prev)
				backward = append(numbers, backward...)
			}
			if !slices.Equal(forward, want) || !slices.Equal(backward, want) {
				t.Errorf("%q by %s: got %v forward and %v backward, want %v", sort, limit, forward, backward, want)
			}
		}
	}
}

func TestListRefusesBadParametersByName(t *testing.T) {
	for text, want := range map[string]string{
		"starting_after=made-up":                          "starting_after: is not a cursor",
		"starting_after=number:one":                       "starting_after: is not a cursor",
		"ending_before=name:a,number:1":                   "ending_before: is not a cursor",
		"sort_key=created&starting_after=name:a,number:1": "starting_after: is not a cursor",
		"sort_key=name&starting_after=name:%25,number:1":  "starting_after: is not a cursor",
		"sort_key=tags":                                   `sort_key: unknown key "tags"; the keys are active, created, name, number`,
		"sort_key=a,b,c,d,e,f,g,h,i":                      "sort_key: has more than 8 keys",
		"limit=-1":                                        "limit: must be",
	} {
		query, _ := url.ParseQuery(text)
		if _, _, err := list(query); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
