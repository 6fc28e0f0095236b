package mutator_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/data/ident"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/storage"
)

func createDirectly(s *st.Server, column string, value any) st.Reply {
	return s.Admin.Post(st.DirectUsers, st.J{"profile": st.J{column: value}})
}

func TestAColumnThatIgnoresCaseFindsAnySpellingWithAndWithoutAnIndex(t *testing.T) {
	t.Parallel()
	const pat, street, greek, percent = "Pat.Sample@example.com", "Große Straße é", "ΟΔΟΣ", "100% ﬁt"
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		column := s.Column("word", "string", st.J{"ignore_case": true})
		s.AddUsers(st.J{"word": pat}, st.J{"word": street}, st.J{"word": greek}, st.J{"word": percent})
		for _, indexed := range []bool{false, true} {
			if indexed {
				s.Edit(st.Columns, column, st.J{"index_type": "indexed", "search_indexed": true}).Want(http.StatusOK)
			}
			for _, test := range []struct {
				where, value string
				want         []string
			}{
				{"{word} = ?", "pat.sample@EXAMPLE.com", []string{pat}},
				{"{word} = ?", "Ｐat.sam\u200bple@example.com", []string{pat}},
				{"lower({word}) = ?", "GROSSE STRASSE E\u0301", []string{street}},
				{"{word} = ?", "\u00a0pat.sample\u2800@example.com ", []string{pat}},
				{"{word} = ?", "grosse strasse e", nil},
				{"{word} LIKE ?", "pat.sample@example.com %", nil},
				{"{word} = ANY(?)", `["οδος", "οδοσ", "100% FIT"]`, []string{percent, greek}},
				{"{word} LIKE ?", "PAT.%", []string{pat}},
				{"{word} ILIKE ?", "%STRAẞE _", []string{street}},
				{"{word} LIKE ?", "%δος", []string{greek}},
				{"{word} LIKE ?", `100\% FI_`, []string{percent}},
				{"{word} LIKE ?", "100％ fit", []string{percent}},
				{"{word} LIKE ?", "pat％", nil},
				{"{word} LIKE ?", "pat＼", nil},
				{"{word} != ? AND {word} LIKE '%SAMPLE%'", "PAT.sample@example.com", nil},
			} {
				accessor := s.Accessor(test.where, []string{"word"})
				st.ExpectEqual(t, fmt.Sprint(test, indexed), s.Admin.ReadPage(accessor, "sort_key=word,id", test.value).Values("word"), test.want)
				if indexed {
					s.Admin.Post("/admin/explain", st.J{"accessor_id": accessor, "selector_values": []string{test.value}}).Want(http.StatusOK, `"plan":"index"`)
				}
			}
		}
	})
}

func TestIgnoreCaseCanBeSwitchedOnAFilledUniqueColumn(t *testing.T) {
	t.Parallel()
	st.RunOnBothStacks(t, func(t *testing.T, s *st.Server) {
		column := s.Column("login", "string", st.J{"index_type": "unique"})
		ids := s.AddUsers(st.J{"login": "Pat"}, st.J{"login": "PAT"})
		find := s.Accessor("{login} = ?", []string{"login"})
		s.Edit(st.Columns, column, st.J{"ignore_case": true}).Want(http.StatusConflict, "login", "letter case")
		createDirectly(s, "login", "Pat").Want(http.StatusConflict)

		s.Admin.Delete(st.DirectUsers + "/" + ids[1]).Want(http.StatusNoContent)
		s.Edit(st.Columns, column, st.J{"ignore_case": true}).Want(http.StatusOK)
		s.Admin.Put(st.Columns+"/"+column, st.Wrap(st.Columns, st.J{"name": "login", "data_type": "string", "index_type": "unique"})).Want(http.StatusOK, `"ignore_case":true`)
		createDirectly(s, "login", "pAT").Want(http.StatusConflict)
		createDirectly(s, "login", " Pat\u00a0").Want(http.StatusConflict)
		s.Admin.Put(st.DirectUsers+"/"+ids[0], st.J{"profile": st.J{"login": "paT"}}).Want(http.StatusOK)
		st.ExpectEqual(t, "respelled", s.Admin.Read(find, "PAT").Values("login"), []string{"paT"})

		s.Edit(st.Columns, column, st.J{"ignore_case": false}).Want(http.StatusOK)
		createDirectly(s, "login", "pAT").Want(http.StatusCreated)
		st.ExpectEqual(t, "exact again", s.Admin.Read(find, "paT").Values("login"), []string{"paT"})
		s.Admin.Post(st.Columns, st.SampleRequest(st.Columns, st.J{"data_type": "integer", "ignore_case": true})).Want(http.StatusBadRequest, "ignore_case")
	})
}

func TestAnArrayThatIgnoresCaseComparesItsOwnValuesSo(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("tags", "string", st.J{"is_array": true, "ignore_case": true, "constraints": st.J{"partial_updates": true, "unique_required": true}})
	createDirectly(s, "tags", []string{"vip", "VIP"}).Want(http.StatusBadRequest, "unique_required")
	user, write := s.RetainedUser(st.J{"tags": st.J{"value_additions": []string{"vip", "Gift"}, "purpose_additions": st.Names("operational")}})
	write(st.J{"tags": st.J{"value_additions": []string{"VIP"}, "value_deletions": []string{"gift"}}})
	st.WantSameJSON(t, "tags", s.ProfileOfUser(user), st.J{"tags": []string{"VIP"}})
}

func TestAnImportsKeyIgnoresCaseWithItsColumn(t *testing.T) {
	t.Parallel()
	for _, index := range []string{"none", "indexed", "unique"} {
		s := st.Start(t)
		s.Column("login", "email", st.J{"ignore_case": true, "index_type": index})
		user := s.AddUsers(st.J{"login": "Pat.Sample@example.com"})[0]
		reply := s.Admin.Post("/admin/import", st.J{
			"mutator": s.Mutator("{id} = ?", []string{"login", "name"}), "purposes": []string{"operational"}, "columns": []string{"login", "name"}, "key": "login",
			"skip_bad_rows": true, "rows": [][]string{{"pat.sample@example.com\u00a0", "A"}, {"new@example.com", "B"}, {"NEW@example.com", "C"}},
		})
		wantImported(t, reply, "written true: {Created:1 Updated:1 Unchanged:0}", "2 duplicate: "+batch.DuplicateIn("login"))
		st.WantSameJSON(t, index, s.ProfileOfUser(user), st.J{"login": "Pat.Sample@example.com", "name": "A"})
	}
}

func TestTypedValuesAreTakenAsPeoplePasteThem(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for i, test := range []struct{ dataType, given, want string }{
		{"email", "\ufeff pat\u200b@exam\u00adple.com\u00a0\n", "pat@example.com"},
		{"email", "o’sample\u2010x＠example．com", "o'sample-x@example.com"},
		{"email", "見本ー@example.com", "見本ー@example.com"},
		{"phonenumber", "202\u2011555\u20110101", "202-555-0101"},
		{"phonenumber", "\u202a+1\u00a0（２０２）\u202f555–0101\u202c", "+1 (202) 555-0101"},
		{"phonenumber", "03ー5550ー0101", "03-5550-0101"},
		{"e164_phonenumber", "\u200e＋12025550101", "+12025550101"},
		{"ssn", "000—12−3456 ", "000-12-3456"},
		{"integer", " −42", "-42"},
		{"boolean", "yes\u00a0", "true"},
		{"date", "1990\u201104\u201105", "1990-04-05"},
		{"timestamp", "2020-01-02\u00a003:04", "2020-01-02T03:04:00Z"},
		{"uuid", "\u2060" + st.ChosenID, st.ChosenID},
		{"string", " as\u200b–is\u00a0", " as\u200b–is\u00a0"},
	} {
		column := fmt.Sprint("value_", i)
		s.Column(column, test.dataType, st.J{"index_type": "unique"})
		createDirectly(s, column, test.given).Want(http.StatusCreated)
		createDirectly(s, column, test.want).Want(http.StatusConflict)
		found := s.Admin.Read(s.Accessor("{"+column+"} = ?", []string{column}), test.given).Values(column)
		st.ExpectEqual(t, test.given, found, []string{test.want})
	}
}

func TestAPatternOnATypedColumnIsTakenAsPeoplePasteIt(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	s.Column("phone", "phonenumber", st.J{"search_indexed": true})
	s.AddUsers(st.J{"phone": "202\u2011555\u00a00101"})
	find := s.Accessor("{phone} LIKE ?", []string{"phone"})
	for pattern, want := range map[string]int{"202\u2011555%": 1, "%\u00a0010_": 1, "202\u2011％": 0} {
		st.ExpectEqual(t, pattern, len(s.Admin.Read(find, pattern).Rows()), want)
	}
}

func TestARefusedValueHasItsOddCharacterNamed(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	for i, test := range []struct{ dataType, given, want string }{
		{"email", "zoë\u00a0sample@example.com", "U+00A0"},
		{"email", "pat\u2028sample@example.com", "U+2028"},
		{"email", "pat\u0085sample@example.com", "U+0085"},
		{"email", "\u200b", "U+200B"},
		{"phonenumber", "202\u2011555\u2011010\u041e", "U+041E"},
		{"integer", "1\u202f000", "U+202F"},
		{"integer", "1\x002", "U+0000"},
	} {
		column := fmt.Sprint("value_", i)
		s.Column(column, test.dataType)
		createDirectly(s, column, test.given).Want(http.StatusBadRequest, column, test.want)
	}
}

// storeAsGiven writes a value past the checks, as a release that kept invisible characters did.
func storeAsGiven(t *testing.T, s *st.Server, user, text string) {
	store := s.Node().Store
	if err := store.Update(t.Context(), func() ([]storage.Change, error) {
		before, err := store.User(t.Context(), ident.Must(user))
		after := before.Clone()
		after.Live[0].Text = text
		return []storage.Change{{Before: before, After: after}}, err
	}); err != nil {
		t.Fatal(err)
	}
}

func TestAnAddressStoredWithAnInvisibleCharacterCanStillBeReached(t *testing.T) {
	t.Parallel()
	const pasted = "pat\u200b@example.com"
	s := st.Start(t)
	s.Column("login", "email", st.J{"index_type": "unique"})
	user := s.AddUsers(st.J{"login": "x@example.com"})[0]
	storeAsGiven(t, s, user, pasted)
	st.ExpectEqual(t, "found", s.Admin.Read(s.Accessor("{login} = ?", []string{"id"}), pasted).Values("id"), []string{user})
	wantImported(t, s.Admin.Post("/admin/import", st.J{
		"mutator": s.Mutator("{id} = ?", []string{"login"}), "purposes": []string{"operational"}, "columns": []string{"login"}, "key": "login", "rows": [][]string{{pasted}},
	}), "written true: {Created:0 Updated:1 Unchanged:0}")
	st.WantSameJSON(t, "imported", s.ProfileOfUser(user), st.J{"login": "pat@example.com"})

	s.Column("others", "email", st.J{"is_array": true, "constraints": st.J{"partial_updates": true}})
	user, write := s.RetainedUser(st.J{"others": st.J{"value_additions": []string{"x@example.com"}, "purpose_additions": st.Names("operational")}})
	storeAsGiven(t, s, user, pasted)
	write(st.J{"others": st.J{"value_deletions": []string{pasted}}})
	st.WantSameJSON(t, "deleted", s.ProfileOfUser(user), st.J{})
}
