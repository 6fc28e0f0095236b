package mcp_test

import (
	"net/http"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestAnAccessorsArgumentsAreNamedForTheirColumns(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		s.Define(st.DataTypes, st.J{"name": "place", "description": "A place", "composite_attributes": st.J{"fields": []st.J{{"name": "Post_Code", "data_type": st.Name("string")}}}})
		for name, dataType := range map[string]string{"age": "integer", "cursor": "string", "cursor_value": "boolean", "home": "place"} {
			s.Column(name, dataType)
		}
		const page = " cursor:string"
		for where, want := range map[string]string{
			"ALL":                                 page,
			"{id} = ?":                            " id:uuid",
			"{id} = ANY(?)":                       " id:uuid[]" + page,
			"{id} = ANY(ARRAY[?, ?])":             " id:uuid id_2:uuid",
			"lower({EMAIL}) LIKE ? AND {age} > 3": " email:string" + page,
			"{age} >= ? AND {age} < ?":            " age_from:integer age_below:integer" + page,
			"{email} = ? OR {email} ILIKE ?":      " email:string email_pattern:string" + page,
			"char_length({email}) = ?":            " email_length:integer" + page,
			"mod({age}, ?) = ?":                   " age_divisor:integer age_mod:integer" + page,
			"date_part('year', {created}) = ?":    " created_year:integer" + page,
			"date_trunc(?, {created}) = ?":        " created_unit:string created_trunc:date-time" + page,
			"{home}->>'post_code' = ?":            " home_post_code:string" + page,
			"{home} = ?":                          " home:object" + page,
			"{cursor} = ? OR {cursor_value} = ?":  " cursor_value:string cursor_value_2:boolean" + page,
		} {
			tool := s.Accessor(where, []string{"id"}, st.AsTool("Tool"))
			var listed struct {
				Result struct {
					Tools []struct{ InputSchema jsonschema.Schema }
				}
			}
			s.Admin.MCP("tools/list", nil).Want(http.StatusOK).Decode(&listed)
			input, got := listed.Result.Tools[0].InputSchema, ""
			for _, name := range append(input.Required, "cursor") {
				if schema := input.Properties[name]; schema != nil {
					got += " " + name + ":" + typeOf(schema)
				}
			}
			st.ExpectEqual(t, where, got, want)
			s.Admin.Delete(st.Accessors + "/" + tool).Want(http.StatusNoContent)
		}
	})
}

func typeOf(schema *jsonschema.Schema) string {
	switch {
	case schema.Items != nil:
		return typeOf(schema.Items) + "[]"
	case schema.Format != "":
		return schema.Format
	case schema.Types != nil:
		return schema.Types[0]
	}
	return schema.Type
}

func TestEachArgumentFillsItsOwnPlaceholder(t *testing.T) {
	runWithShop(t, func(t *testing.T, s *st.Server) {
		s.Column("age", "integer")
		s.AddUsers(st.J{"age": 11}, st.J{"age": 21}, st.J{"age": 22}, st.J{"age": 31})
		s.Accessor("{age} >= ? AND mod({age}, ?) = ? AND {age} < ?", []string{"age"}, st.AsTool("Aged"))
		found := s.NewClient().CallTool("Aged", st.J{"age_from": 20, "age_below": "30", "age_divisor": 10, "age_mod": 1})
		st.ExpectEqual(t, "rows", found.ToolRows(), rows{{"age": "21"}})
	})
}
