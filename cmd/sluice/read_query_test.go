package main

import (
	"strings"
	"testing"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestCommandsTakeAQueryForAnAccessor(t *testing.T) {
	shop, _ := st.SQLiteSource(t, `CREATE TABLE customers (id TEXT, zip TEXT, name TEXT, phone TEXT);
INSERT INTO customers VALUES ('42', '007', 'A', NULL), ('43', '007', NULL, '555'), (char(27) || '[2J', '007', '=B', '556')`)
	s := serveForCommands(t, st.WithSource("shop", shop))
	s.Query("SELECT * FROM customers WHERE zip = ?", []string{"phone", "name"}, st.J{"name": "InZip", "parameters": []st.J{{"name": "zip"}}})
	output := func(args ...string) string { return launch(t, args...).wantExit(0).out.String() }
	words := func(args ...string) string { return strings.Join(strings.Fields(output(args...)), " ") }

	st.ExpectEqual(t, "rows", output("read", "InZip", "007", "--csv"), "phone,name\n,A\n555,\n556,'=B\n")
	launch(t, "read", "InZip").wantExit(exitFailed, "zip")
	wantTexts(t, words("trace", "InZip", "007"), "OUTCOME allowed", "Records looked at 3", "permitted 3", "No value in phone 1", "PHONE NAME")
	wantTexts(t, words("incident", "operator"), "shop:42 name,phone", `"shop:\x1b[2J" name,phone`, ": 3")
	wantTexts(t, words("audit", "list", "--record", "shop:42"), "execute query InZip allowed 1 3")
	wantTexts(t, output("audit", "list", "--record", "shop:42", "--json"), `"shop:43"`)
	launch(t, "audit", "list", "--record", "42").wantExit(exitUsage, "shop:42")
	wantTexts(t, words("exposure"), "query InZip unbounded")
	launch(t, "exposure", "--max", "1000000").wantExit(exitFindings)
}
