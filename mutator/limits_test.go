package mutator_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// unrepeating returns texts of 252 characters, each with 250 trigrams that no other has.
func unrepeating(count int) []string {
	texts := make([]string, count)
	for i := range texts {
		var text []rune
		for j := range 126 {
			text = append(text, rune(0x4e00+i), rune(0x8000+j))
		}
		texts[i] = string(text)
	}
	return texts
}

func TestAMutationChangesABoundedNumberOfIndexEntries(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("tags", "string", st.J{"is_array": true, "index_type": "indexed"})
	s.CopyUser(s.AddUsers(st.J{"name": "A"})[0], 20)
	tags := make([]string, 10_000)
	for i := range tags {
		tags[i] = fmt.Sprint(i)
	}
	row := st.Row(st.J{"tags": tags})
	s.Admin.Write(s.Mutator("ALL", []string{"tags"}), row).Want(http.StatusBadRequest, "at most 200000 index entries")

	silent := s.Mutator("{name} = ?", []string{"tags"}, s.UnderLimits(0, 0, 20))
	s.Admin.Write(silent, row, "A").Want(http.StatusOK, s.Admin.Write(silent, row, "nobody").Body)
	if changed := s.Admin.Read(s.Accessor("{tags} IS NOT NULL", []string{"id"})).Rows(); len(changed) > 0 {
		t.Errorf("%d users were changed", len(changed))
	}
}

func TestAUserHasABoundedNumberOfIndexEntries(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("notes", "string", st.J{"is_array": true, "search_indexed": true})
	s.Column("more", "string", st.J{"is_array": true, "search_indexed": true})
	const refusal = "one user can have at most 200000 index entries"
	through, tooMany := s.Mutator("{id} = ?", []string{"notes", "more"}), unrepeating(801)
	s.Admin.CreateUser(through, st.Row(st.J{"notes": tooMany})).Want(http.StatusBadRequest, refusal)
	cell, _ := json.Marshal(tooMany)
	s.Admin.Post("/admin/import", st.J{
		"mutator": through, "purposes": []string{"operational"}, "columns": []string{"notes"}, "rows": [][]string{{string(cell)}}, "dry_run": true,
	}).Want(http.StatusOK, `"cause":"invalid"`, refusal)

	id := s.AddUsers(st.J{"notes": tooMany[:10]})[0]
	s.Admin.Write(through, st.Row(st.J{"more": tooMany[10:]}), id).Want(http.StatusBadRequest, refusal)
	s.Admin.Put(st.DirectUsers+"/"+id, st.J{"profile": st.J{"more": tooMany[10:]}}).Want(http.StatusBadRequest, refusal)
}
