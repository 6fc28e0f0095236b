package paging

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"
	"testing"
)

func TestAFilterStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	lister := Lister[testItem]{Fields: FieldsOf[testItem](), Unique: []string{"number"}, Items: Slice(testItems)}
	for _, filter := range []string{`('name',LK,'%')`, `('name',NL,'%')`, `(('name',EQ,''),OR,('name',NE,''))`} {
		if page, err := lister.List(ctx, Params{Limit: 2, Filter: filter}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s gave %v and %v", filter, page.Data, err)
		}
	}
}

func TestFiltersKeepTheItemsThatMatch(t *testing.T) {
	for filter, want := range map[string][]int{
		`('number',EQ,'2')`:                     {2},
		`('number',NE,'2')`:                     {1, 3, 4, 10},
		`('number',LT,'2')`:                     {1},
		`('number',LE,'2')`:                     {1, 2},
		`('number',GT,'4')`:                     {10},
		`('number',GE,'4')`:                     {4, 10},
		`('name',LK,'a%')`:                      {3},
		`('name',NL,'a%')`:                      {1, 2, 4, 10},
		`('name',IL,'a%')`:                      {1, 3},
		`('name',LK,'%\%%')`:                    {3},
		`('name',LK,'%\\%')`:                    {10},
		`('name',EQ,'back\\slash')`:             {10},
		`('name',EQ,'it''s')`:                   {2},
		`('name',EQ,'it\'s')`:                   {2},
		`('name',EQ,'')`:                        {4},
		`('name',EQ,'alpha')`:                   nil,
		`( 'NAME' , eq , 'Alpha' )`:             {1},
		`('active',EQ,'true')`:                  {1, 3},
		`('created',EQ,'1970-01-01T00:05:00Z')`: {3, 4},
		`('created',LT,'100500000')`:            {10},

		`(('number',EQ,'2'))`:                                               {2},
		`(('active',EQ,'true'),AND,('number',GT,'1'))`:                      {3},
		`(('number',EQ,'2'),OR,('number',GT,'1'),and,('active',EQ,'true'))`: {2, 3},
		`((('number',EQ,'2'),OR,('number',GT,'1')),AND,('name',LK,'a%'))`:   {3},
		"(\n\t('number',EQ,'1'),\n\tOR,\n\t('number',EQ,'2')\n)":            {1, 2},
	} {
		if _, got, err := list(url.Values{"filter": {filter}}); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v, want %v", filter, got, err, want)
		}
	}
}

func TestABadFilterSaysWhatIsWrong(t *testing.T) {
	const term = `('name',EQ,'a')`
	for _, c := range []struct{ filter, want string }{
		{`name = 'a'`, "position 1: expected a term"},
		{`('name',EQ,'a)`, "position 1: expected a term"},
		{term + "x", "position 16: expected the end"},
		{"(" + term, "position 17: expected AND, OR or )"},
		{"(" + term + ",XOR," + term + ")", "position 17: expected AND, OR or )"},
		{"(" + term + ",AND,)", "position 22: expected a term"},
		{`('hidden',EQ,'a')`, `unknown key "hidden"`},
		{`('name',IS,'a')`, `unknown operator "IS"`},
		{`('number',LK,'1%')`, "LK does not apply to number"},
		{`('number',EQ,'one')`, "number: "},
		{strings.Repeat("(", 65) + term + strings.Repeat(")", 65), "depth of 64"},
		{term + strings.Repeat(" ", 16<<10), "longer than 16 KiB"},
	} {
		if _, _, err := list(url.Values{"filter": {c.filter}}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.80s: got %v, want %q", c.filter, err, c.want)
		}
	}
}
