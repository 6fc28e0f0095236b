package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/jsonschema-go/jsonschema"
	"go.yaml.in/yaml/v3"

	"github.com/sluice-vault/sluice/internal/sluicetest"
)

// documentedManifest returns the page on policies as code, and its example.
func documentedManifest(t *testing.T) (page, example string) {
	text, err := os.ReadFile("../../docs/policies-as-code.md")
	must(t, err)
	return string(text), regexp.MustCompile("(?s)```yaml\n(.*?)```").FindStringSubmatch(string(text))[1]
}

func writeManifest(t *testing.T, path, text string) {
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(text), 0o600))
}

func wantPrinted(t *testing.T, p *process, want string) {
	t.Helper()
	if diff := cmp.Diff(want, p.out.String()); diff != "" {
		t.Errorf("the output (-want +got):\n%s", diff)
	}
}

func TestCheckTheDocumentedExample(t *testing.T) {
	page, example := documentedManifest(t)
	t.Chdir(t.TempDir())
	writeManifest(t, "sluice.yaml", example)
	wantPrinted(t, launch(t, "check", "sluice.yaml").wantExit(0), "No problems in 12 definitions; 5 tests passed.\n")

	writeManifest(t, "sluice.yaml", strings.Replace(example, "access_policy: SupportDesk", "access_policy: SuportDesk", 1))
	wantTexts(t, page, "```\n"+launch(t, "check", "sluice.yaml").wantExit(exitFindings, "1 problem").out.String()+"```")
	wantTexts(t, launch(t, "check", "sluice.yaml", "--json").wantExit(exitFindings).out.String(), `"file": "sluice.yaml"`, `"line": 50`)
	launch(t, "check", "missing.yaml").wantExit(exitFailed, "missing.yaml")
}

func TestCheckReadsAFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	launch(t, "check", ".").wantExit(exitFailed, "holds no .yaml")
	for path, text := range map[string]string{
		"a.yml":               "\ufeffpurposes:\r\n- name: one\r\n---\r\npurposes: [{name: two}]",
		"deep/er/b.JSON":      `{"$schema": "x", "purposes": [{"name": "three"},]} // the last`,
		"empty.yaml":          "# nothing yet",
		"notes.txt":           "not read",
		".hidden/c.yaml":      "not read",
		"sluice.schema.json":  "not read",
		"deep/.unsaved.yaml":  "not read",
		"deep/z-tests.yaml":   "tests: [{policy: DenyAll, expect: denied}]",
		"deep/retention.yaml": "retention: [{purpose: three, duration: {unit: year, duration: 1}}]",
	} {
		writeManifest(t, path, text)
	}
	wantPrinted(t, launch(t, "check", ".").wantExit(0), "No problems in 4 definitions; 1 test passed.\n")

	writeManifest(t, "b.yaml", "\npurposes: [{name: ONE}]")
	wantPrinted(t, launch(t, "check", ".").wantExit(exitFindings), `b.yaml:2: purpose "ONE": is declared twice, here and at a.yml:2`+"\n")
	writeManifest(t, "b.yaml", "# binary\n\x01")
	wantTexts(t, launch(t, "check", ".").wantExit(exitFindings).out.String(), "b.yaml:2: this is not a text file")
}

func TestAFileThatIsNotUnicodeIsNeverReadInSilence(t *testing.T) {
	t.Chdir(t.TempDir())
	writeManifest(t, "a.yaml", "purposes:\n- {name: one, description: caf\xE9}")
	launch(t, "check", "a.yaml").wantExit(0, "a.yaml is not UTF-8", "Windows-1252")
	launch(t, "check", ".", "--json").wantExit(0, "Windows-1252")

	writeManifest(t, "a.yaml", "purposes:\n- {name: one, description: \xF3\xF7\xB8\xF2}")
	for _, command := range []string{"check", "apply"} {
		wantTexts(t, launch(t, command, "a.yaml").wantExit(exitFindings).out.String(), "a.yaml:2: the file is not UTF-8", "windows-1251")
	}

	writeManifest(t, "secret", "caf\xE9")
	t.Setenv("SLUICE_SAMPLE_FILE", "secret")
	if _, err := secretIn("SLUICE_SAMPLE"); err == nil || !strings.Contains(err.Error(), "not UTF-8") {
		t.Errorf("a secret: got %v", err)
	}
}

func TestThePublishedSchemaIsCurrentAndFitsTheExample(t *testing.T) {
	published, err := os.ReadFile("../../docs/sluice.schema.json")
	must(t, err)
	if launch(t, "schema").wantExit(0).out.String() != string(published) {
		t.Fatal("run: go run ./cmd/sluice schema > docs/sluice.schema.json")
	}
	var schema jsonschema.Schema
	must(t, json.Unmarshal(published, &schema))
	resolved, err := schema.Resolve(&jsonschema.ResolveOptions{ValidateDefaults: true})
	must(t, err)
	_, example := documentedManifest(t)
	for text, valid := range map[string]bool{
		example: true, strings.Replace(example, "index_type", "index", 1): false,
		strings.Replace(example, "max_executions: 10", "max_executions:", 1):        false,
		strings.Replace(example, "calls: 11", "calls:", 1):                          false,
		strings.Replace(example, "access_policy: AllowAll", `access_policy: ""`, 1): false,
	} {
		var value any
		must(t, yaml.Unmarshal([]byte(text), &value))
		if err := resolved.Validate(value); (err == nil) != valid {
			t.Errorf("got %v, want valid to be %t", err, valid)
		}
	}
}

// serveForApply starts a server, and returns a way to apply a text to it.
func serveForApply(t *testing.T) (*process, func(text string, code int, flags ...string) *process) {
	server, path := serve(t, "--data", t.TempDir()), filepath.Join(t.TempDir(), "sluice.yaml")
	t.Setenv("SLUICE_URL", server.url)
	for _, variable := range []string{"SLUICE_CLIENT_ID", "SLUICE_CLIENT_SECRET"} {
		t.Setenv(variable, server.printed(variable))
	}
	return server, func(text string, code int, flags ...string) *process {
		t.Helper()
		writeManifest(t, path, text)
		return launch(t, append([]string{"apply", path}, flags...)...).wantExit(code)
	}
}

func TestApplyTheDocumentedQuery(t *testing.T) {
	page, example := documentedManifest(t)
	example += "---\n" + regexp.MustCompile("(?s)```yaml\n(queries:.*?)```").FindStringSubmatch(page)[1]
	url, _ := sluicetest.SQLiteSource(t, "CREATE TABLE customers (id, name, email, phone, region, shop_id)")
	t.Setenv("SLUICE_SOURCE_SHOP", url)
	server, apply := serveForApply(t)
	defer server.stop()
	wantTexts(t, apply(example, 0).out.String(), "+ query FindCustomer\n", "    sql:\n    + SELECT id,")
	wantPrinted(t, apply(launch(t, "export").wantExit(0).out.String(), 0, "--prune"), "Nothing to change; 0 tests passed.\n")
	wantTexts(t, apply(strings.Replace(example, "key: id", "key: uid", 1), exitFindings).out.String(), `query "FindCustomer": key: the statement gives no column "uid"`)

	edited := strings.NewReplacer("= $2", "= $2 AND id > 0", "columns: [name, {column: phone", "columns: [name, region, {column: phone", "caller's shop", "agent's shop").Replace(example)
	wantPrinted(t, apply(edited, 0), `~ query FindCustomer
    description:
    - One customer of the caller's shop, by email
    + One customer of the agent's shop, by email
    sql:
    - WHERE email = $1 AND shop_id = $2
    + WHERE email = $1 AND shop_id = $2 AND id > 0
  + columns[1]: "region"

Made 1 change; 5 tests passed.
`)
}

func TestApplyAndExport(t *testing.T) {
	_, example := documentedManifest(t)
	server, apply := serveForApply(t)
	defer server.stop()
	withFax := example + "---\ncolumns: [{name: fax, data_type: string}]"
	wantTexts(t, apply(withFax, 0, "--dry-run").out.String(), "+ column fax\n  + data_type: \"string\"\n", "Would make 13 changes; 5 tests passed.")
	wantTexts(t, apply(withFax, 0).out.String(), "Made 13 changes")
	wantPrinted(t, apply(example, 0), "Nothing to change; 5 tests passed.\nNot in the files, and kept without --prune: column \"fax\"\n")

	for _, flags := range [][]string{{}, {"--json", "--ids"}} {
		exported := launch(t, append([]string{"export"}, flags...)...).wantExit(0).out.String()
		wantPrinted(t, apply(exported, 0, "--prune"), "Nothing to change; 0 tests passed.\n")
	}

	server.call(server.signInAsPrinted(), "POST", "/authn/users", `{"profile": {"fax": "555 0100"}}`, 201)
	edited := strings.NewReplacer("per_execution: 50", "per_execution: 20", "data.toLowerCase()", "data.trim().toLowerCase()", "    index_type: indexed\n", "").Replace(example)
	const diff = `~ column region
  - index_type: "indexed"
~ policy SupportDesk
  ~ thresholds.max_results_per_execution: 50 -> 20
~ transformer Lowercase
    function:
    -   return data.toLowerCase();
    +   return data.trim().toLowerCase();
- column fax, with its data

`
	wantPrinted(t, apply(edited, exitFindings, "--prune"), diff+`column "fax" holds data, which would be lost; declare it, or confirm with --drop-data "fax"`+"\n")
	apply(edited, exitUsage, "--drop-data", "fax")
	wantPrinted(t, apply(edited, 0, "--prune", "--drop-data", "fax"), diff+"Made 4 changes; 5 tests passed.\n")
	wantTexts(t, apply(edited, 0, "--prune", "--json").out.String(), `"changes": []`, `"applied": true`)
}
