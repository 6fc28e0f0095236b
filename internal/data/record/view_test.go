package record_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/sluice-vault/sluice/internal/data/record"
)

const tags, support, marketing record.Slot = 1000, 1001, 1002

func taggedUser() *record.Record {
	return &record.Record{
		Live: []record.Value{
			{Column: tags, Text: "both", Consents: []record.Consent{{Purpose: support}, {Purpose: marketing, Expires: 10}}},
			{Column: tags, Text: "marketing", Consents: []record.Consent{{Purpose: marketing, Expires: 20}}},
		},
		SoftDeleted: []record.Value{{Column: tags, Text: "old", Consents: []record.Consent{{Purpose: support, Expires: 5}}}},
	}
}

func allBut(deleted record.Slot) func(record.Slot) bool {
	return func(slot record.Slot) bool { return slot != deleted }
}

func TestAViewShowsWhatItsPurposesMaySee(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		view record.View
		want []string
	}{
		"one purpose":           {record.View{Purposes: []record.Slot{support}}, []string{"both"}},
		"two purposes":          {record.View{Purposes: []record.Slot{support, marketing}}, []string{"both"}},
		"just before an expiry": {record.View{Purposes: []record.Slot{marketing}, Now: 9}, []string{"both", "marketing"}},
		"at an expiry":          {record.View{Purposes: []record.Slot{marketing}, Now: 10}, []string{"marketing"}},
		"any purpose":           {record.View{Exists: allBut(0)}, []string{"both", "marketing"}},
		"any that still exists": {record.View{Exists: allBut(marketing)}, []string{"both"}},
		"soft-deleted":          {record.View{Purposes: []record.Slot{support}, SoftDeleted: true}, []string{"old"}},
	} {
		test.view.Record = taggedUser()
		if got := test.view.Values(tags); !slices.Equal(got, test.want) {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestPruningACloneLeavesTheOriginal(t *testing.T) {
	t.Parallel()
	user := taggedUser()
	if user.Prune(allBut(0), 4) || user.NextExpiry() != 5 {
		t.Errorf("nothing has expired before 5, but the record is %+v", user)
	}
	pruned := user.Clone()
	want := []record.Value{{Column: tags, Text: "both", Consents: []record.Consent{{Purpose: support}}}}
	if !pruned.Prune(allBut(marketing), 5) || !cmp.Equal(pruned.Live, want) || len(pruned.SoftDeleted) > 0 || pruned.NextExpiry() != record.Never {
		t.Errorf("got %+v, want only %+v", pruned, want)
	}
	if diff := cmp.Diff(taggedUser(), user); diff != "" {
		t.Error(diff)
	}
}
