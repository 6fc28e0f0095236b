package accessor_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

const parcel = `{"count":9007199254740993,"street":"1 Example Way","zip":"00501"}`

func addParcel(s *st.Server) (user string) {
	var fields []st.J
	for name, dataType := range map[string]string{"Street": "string", "Zip": "string", "Link": "string", "Count": "integer"} {
		fields = append(fields, st.J{"name": name, "data_type": st.Name(dataType)})
	}
	s.Define(st.DataTypes, st.J{"name": "parcel", "composite_attributes": st.J{"fields": fields}})
	s.Column("parcel", "parcel")
	s.Column("parcels", "parcel", st.J{"is_array": true})
	return s.AddUsers(st.J{"parcel": parcel, "parcels": "[" + parcel + `,{"zip":""}]`, "name": parcel})[0]
}

func TestATransformerGetsACompositeAsAnObjectThatAlsoServesAsItsText(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	user := addParcel(s)
	for body, want := range map[string]string{
		`return data.zip`:                                       "00501",
		`return typeof data + Object.keys(data)`:                "objectcount,street,zip",
		`var all = ""; for (k in data) all += k; return all`:    "countstreetzip",
		`return data.link === undefined && !("link" in data)`:   "true",
		`return data.hasOwnProperty("zip")`:                     "true",
		`return data`:                                           parcel,
		`delete data.street; data.zip = "x"; return data`:       `{"count":9007199254740993,"zip":"x"}`,
		`return {...data, street: undefined}`:                   `{"count":9007199254740993,"zip":"00501"}`,
		`data.count = 1; return data`:                           `{"count":1,"street":"1 Example Way","zip":"00501"}`,
		`return JSON.parse(data).zip`:                           "00501",
		`return data[0] == "{" && JSON.parse(data.trim()).zip`:  "00501",
		`return data.length + "" + data.includes("Example")`:    fmt.Sprint(len(parcel), "true"),
		`return data + data.toString() + String(data)`:          strings.Repeat(parcel, 3),
		`return /zip":"(\d+)/.exec(data)[1] + [...data].at(-1)`: "00501}",
	} {
		st.ExpectEqual(t, body, s.TokenReader("parcel", s.Transformer("transform", body))(user), want)
	}

	kind := s.Transformer("transform", "return typeof data")
	st.ExpectEqual(t, "a string that holds JSON", s.TokenReader("name", kind)(user), "string")
	s.Edit(st.Transformers, kind, st.J{"composite_as_text": true}).Want(http.StatusOK)
	st.ExpectEqual(t, "composite_as_text", s.TokenReader("parcel", kind)(user), "string")
}

func TestEveryUseOfATransformerGivesACompositeAsAnObject(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	user := addParcel(s)
	st.ExpectEqual(t, "a token", s.TokenReader("parcel", s.Transformer("tokenizebyreference", `return "t" + data.zip`))(user), "t00501")

	s.Transformer("tokenizebyvalue", `return "v" + data.zip`, st.J{"name": "Zip", "input_data_type": st.Name("parcel")})
	s.Admin.Post(st.Tokens, st.TokenOrder(parcel, "Zip", "AllowAll")).Want(http.StatusCreated, `"v00501"`)
	s.Admin.Post(st.Transformers+"/actions/test", st.J{"transformer": st.Name("Zip"), "data": parcel}).Want(http.StatusOK, `"v00501"`)

	normalizer := s.Transformer("transform", `if (typeof data == "string") return {zip: data}; data.zip = data.zip.trim(); return data`)
	save := s.Mutator("{id} = ?", nil, st.J{"columns": []st.J{{"column": st.Name("parcel"), "normalizer": st.ID(normalizer)}}})
	for given, want := range map[string]string{
		`{"zip": " 1 ", "count": 9007199254740993}`: `{"count":9007199254740993,"zip":"1"}`, "00502": `{"zip":"00502"}`, "{oops": `{"zip":"{oops"}`,
	} {
		s.Admin.Write(save, st.Row(st.J{"parcel": given}), user).Want(http.StatusOK)
		st.ExpectEqual(t, given, s.RetainedValues("live", "parcel", "operational"), []string{want})
	}
}

func TestArrayElementsThatBecomeEmptyAreDropped(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	user := addParcel(s)
	blank := s.Transformer("transform", `return ""`)
	st.ExpectEqual(t, "one of two", s.TokenReader("parcels", s.Transformer("transform", "return data.zip"))(user), `["00501"]`)
	st.ExpectEqual(t, "both", s.TokenReader("parcels", blank)(user), `[]`)

	s.Column("tags", "string", st.J{"is_array": true})
	s.AddUsers(st.J{"tags": []string{"", "a"}})
	st.ExpectEqual(t, "stored empty", s.RetainedValues("live", "tags", "operational"), []string{`["","a"]`})
}

func TestParametersMayHaveBareKeys(t *testing.T) {
	t.Parallel()
	s := st.Start(t)
	user := s.AddUsers(st.J{"name": "A"})[0]
	const parameters = `{ keep : [true, {$a_1: null}], "text": "{x: \"y:\"}", größe: 1e3}`
	echo := s.Transformer("transform", "return params", st.J{"parameters": parameters})
	st.ExpectEqual(t, "params", s.TokenReader("name", echo)(user), `{"keep":[true,{"$a_1":null}],"text":"{x: \"y:\"}","größe":1000}`)
	st.ExpectEqual(t, "as it reads back", s.Admin.Get(st.Transformers+"/"+echo).Text("parameters"), parameters)

	s.Define(st.Templates, st.J{"name": "InCEL", "language": "cel", "function": "params.open"})
	policy := s.Policy(st.J{"components": []st.J{
		{"template": st.Name("InCEL"), "template_parameters": "{open: true}"},
		{"template": st.Name("IPInRange"), "template_parameters": `{ranges: ["127.0.0.1"]}`},
	}})
	st.ExpectEqual(t, "rows", s.Admin.Read(s.Accessor("ALL", []string{"name"}, st.J{"access_policy": st.ID(policy)})).Rows(), rows{{"name": "A"}})
	for _, bad := range []string{"{a: b}", "{a: run()}", "{a b: 1}", "a: 1"} {
		s.Admin.Post(st.Transformers, st.SampleRequest(st.Transformers, st.J{"parameters": bad})).Want(http.StatusBadRequest, "parameters")
	}
}
