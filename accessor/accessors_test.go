package accessor_test

import (
	"net/http"
	"slices"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
	"github.com/sluice-vault/sluice/internal/sluicetest/gated"
)

type accessorRows = []map[string]string

func accessorOutputs(columns ...st.J) st.J { return st.J{"columns": columns} }

func transformedColumn(column, transformer string) st.J {
	return st.J{"column": st.Name(column), "transformer": st.Name(transformer)}
}

func sortedNamesIn(reply st.Reply) []string {
	return slices.Sorted(slices.Values(reply.Values("name")))
}

func TestARowHoldsTheAccessorsColumnsAsStrings(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("points", "integer")
		s.Column("scores", "integer", st.J{"is_array": true})
		id := s.AddUsers(st.J{"name": `Customer "7"`, "nickname": "unread", "email_verified": true, "points": int64(1<<63 - 1), "scores": []int{3, 4}})[0]
		accessor := s.Accessor("{id} = ?", []string{"id", "name", "email_verified", "points", "scores"})

		reply := s.Admin.Read(accessor, id)

		st.ExpectEqual(t, "rows", reply.Rows(), accessorRows{{"id": id, "name": `Customer "7"`, "email_verified": "true", "points": "9223372036854775807", "scores": "[3,4]"}})
		st.ExpectEqual(t, "page", reply.Page(), st.Page{Next: "end"})
		st.ExpectEqual(t, "no match", s.Admin.Read(accessor, accessor).Body, `{"data":[],"has_next":false,"next":"end","has_prev":false,"prev":"","truncated":false}`+"\n")
		s.Admin.Read(id).Want(http.StatusBadRequest, "accessor_id")
		s.Admin.Read(accessor, "not-a-uuid").Want(http.StatusBadRequest, "selector_values")
	})
}

func TestRequireAllColumnsNeedsConsentForAllPurposesOnAllColumns(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		creator := s.Mutator("{id} = ?", []string{"name", "email"})
		for name, emailPurposes := range map[string][]string{"both": {"support", "marketing"}, "support": {"support"}, "neither": {"analytics"}} {
			row := st.Row(st.J{"name": name}, "support", "marketing")
			row["email"] = st.J{"value": name + "@example.com", "purpose_additions": st.Names(emailPurposes...)}
			s.Admin.CreateUser(creator, row).Want(http.StatusOK)
		}

		for _, c := range []struct {
			what, where             string
			columns, purposes, want []string
		}{
			{"email is not needed", "ALL", []string{"name"}, []string{"support"}, []string{"both", "neither", "support"}},
			{"email is returned", "ALL", []string{"name", "email"}, []string{"support"}, []string{"both", "support"}},
			{"email is selected on", "{email} != '' OR {name} != ''", []string{"name"}, []string{"support"}, []string{"both", "support"}},
			{"two purposes", "ALL", []string{"name", "email"}, []string{"support", "marketing"}, []string{"both"}},
			{"nobody consented", "ALL", []string{"name"}, []string{"security"}, nil},
		} {
			accessor := s.Accessor(c.where, c.columns, st.J{"purposes": st.Names(c.purposes...), "require_all_columns": true})
			st.ExpectEqual(t, c.what, sortedNamesIn(s.Admin.Read(accessor)), c.want)
		}
	})
}

func TestRowsSelectorsAndPoliciesSeeOnlyConsentedValues(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("tags", "string", st.J{"is_array": true, "constraints": st.J{"partial_updates": true, "unique_required": true}})
		tagger := s.Mutator("{name} = ?", []string{"tags"})
		for tag, purpose := range map[string]string{"shown": "operational", "hidden": "marketing"} {
			s.Admin.Write(tagger, st.J{"tags": st.J{"value_additions": []string{tag}, "purpose_additions": st.Names(purpose)}}, "Customer 1").Want(http.StatusOK)
		}
		accessor := s.Accessor("{tags} = ?", []string{"tags"}, st.UnderPolicy(s.ScriptPolicy(`return context.user.tags.join() === "shown"`)))

		st.ExpectEqual(t, "by a consented value", s.Admin.Read(accessor, "shown").Values("tags"), []string{`["shown"]`})
		st.ExpectEqual(t, "by another value", s.Admin.Read(accessor, "hidden").Values("tags"), nil)
	})
}

func TestAColumnIsTransformedByItsOwnTransformerOrItsDefault(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.Transformer("transform", "return data.toUpperCase() + params.suffix", st.J{"name": "loud", "parameters": `{"suffix": "!"}`})
		s.Column("contact", "email", st.J{"default_transformer": st.Name("EmailDomainOnly")})
		s.Column("tags", "string", st.J{"is_array": true})
		s.AddUsers(st.J{"contact": "customer7@example.com", "tags": []string{"a", "b"}})

		for _, c := range []struct{ column, transformer, want string }{
			{"contact", "", "example.com"},
			{"contact", "loud", "CUSTOMER7@EXAMPLE.COM!"},
			{"contact", "PassthroughUnchangedData", "customer7@example.com"},
			{"tags", "loud", `["A!","B!"]`},
		} {
			accessor := s.Accessor("{contact} = ?", nil, accessorOutputs(transformedColumn(c.column, c.transformer)))
			st.ExpectEqual(t, c.column+" "+c.transformer, s.Admin.Read(accessor, "customer7@example.com").Rows(), accessorRows{{c.column: c.want}})
		}
	})
}

func TestATokenizedColumnTakesTheNearestTokenPolicy(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("card", "string", st.J{"default_transformer": st.Name("UUID"), "default_token_access_policy": st.ID(s.Policy(st.J{"name": "of_column"}))})
		s.AddUsers(st.J{"card": "card 1"})
		ofAccessor := st.J{"token_access_policy": st.ID(s.Policy(st.J{"name": "of_accessor"}))}
		ofOutput := accessorOutputs(st.J{"column": st.Name("card"), "token_access_policy": st.ID(s.Policy(st.J{"name": "of_output"}))})

		for policy, fields := range map[string][]st.J{"of_column": nil, "of_accessor": {ofAccessor}, "of_output": {ofAccessor, ofOutput}} {
			tokens := s.Admin.Read(s.Accessor("ALL", []string{"card"}, fields...)).Values("card")
			st.ExpectEqual(t, policy, s.Admin.TokensOfValue("card 1", "UUID", policy), tokens)
			st.ExpectEqual(t, policy, s.Admin.Resolve(tokens), []string{"card 1"})
		}
	})
}

func TestColumnPoliciesAreAndedInUnlessOverridden(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("plan", "string", st.UnderPolicy(s.ScriptPolicy(`return context.user.plan !== "private"`)))
		s.AddUsers(st.J{"name": "Customer 7", "plan": "private"}, st.J{"name": "Customer 8", "plan": "free"}, st.J{"name": "Customer 9", "plan": "free"})
		own := st.UnderPolicy(s.ScriptPolicy(`return context.user.name !== "Customer 9"`))
		read := func(columns []string, fields ...st.J) []string {
			return sortedNamesIn(s.Admin.Read(s.Accessor("{name} >= 'Customer 7'", columns, fields...)))
		}

		st.ExpectEqual(t, "both policies", read([]string{"name", "plan"}, own), gated.NumberedNames(8))
		st.ExpectEqual(t, "overridden", read([]string{"name", "plan"}, own, st.J{"are_column_access_policies_overridden": true}), gated.NumberedNames(7, 8))
		st.ExpectEqual(t, "without the column", read([]string{"name"}), gated.NumberedNames(7, 8, 9))
	})
}

func TestSelectorsChooseTheRecordsOfARead(t *testing.T) {
	gated.Run(t, func(t *testing.T, s *st.Server) {
		s.Column("points", "integer")
		s.Column("joined", "timestamp")
		s.Column("home", "canonical_address")
		ids := s.AddUsers(
			st.J{"name": "Customer 7", "email": "customer7@example.com", "points": -9, "joined": "2020-06-01T00:00:00Z", "home": st.J{"country": "NZ"}},
			st.J{"name": "Customer 8", "email": "customer8@example.org", "points": 10, "joined": "2021-06-01T00:00:00Z", "home": st.J{"country": "CA"}},
		)
		for _, c := range []struct {
			where  string
			values []any
			want   []int
		}{
			{"{id} = ANY(?)", []any{ids}, []int{7, 8}},
			{"{email} = ? OR {id} = ?", []any{"customer7@example.com", ids[1]}, []int{7, 8}},
			{"{name} = ANY ARRAY[?, 'Customer 2']", []any{"Customer 5"}, []int{2, 5}},
			{"{email} ilike ?", []any{"%.ORG"}, []int{8}},
			{"abs({points}) > ? AND ({points} < 0 OR {name} = 'nobody')", []any{8}, []int{7}},
			{"date_part('year', {joined}) = ?", []any{2021}, []int{8}},
			{"lower({home}->>'country') = (?)", []any{"nz"}, []int{7}},
			{"{name} = ?", []any{"' OR '1' = '1"}, nil},
		} {
			st.ExpectEqual(t, c.where, sortedNamesIn(s.Admin.Read(s.Accessor(c.where, []string{"name"}), c.values...)), gated.NumberedNames(c.want...))
		}
	})
}
