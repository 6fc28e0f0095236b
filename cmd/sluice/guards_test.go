package main

import (
	"os"
	"path/filepath"
	"testing"
)

func writeGuardFile(t *testing.T, content string) (path string) {
	path = filepath.Join(t.TempDir(), "policy.xml")
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

const azurePolicyFile = `<policies><inbound>
<rate-limit-by-key calls="10" renewal-period="60" counter-key="@(context.Request.IpAddress)" />
<set-header name="X-Sample" />
</inbound></policies>`

func TestGuardsDryRunNeedsNoServer(t *testing.T) {
	file := writeGuardFile(t, azurePolicyFile)
	const want = `Would import, from the azure format, for shop:

NAME          LIMIT       KEY  APPLIES TO
shop/azure-1  10 in 60 s  ip   every call
Skipped line 3: set-header
`
	if got := launch(t, "guards", "import", file, "--upstream", "shop", "--dry-run").wantExit(0).out.String(); got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
	wantTexts(t, launch(t, "guards", "import", file, "--dry-run", "--json").wantExit(0).out.String(), `"name": "sluice/azure-1"`, `"calls": 10`)
	launch(t, "guards", "import", writeGuardFile(t, "\n<rate-limit-by-key />"), "--dry-run").wantExit(exitFailed, "policy.xml: line 2")
	launch(t, "guards", "import", file).wantExit(exitDenied, "SLUICE_CLIENT_ID")
}

func TestGuardsImportTellsWhereAGuardDiffers(t *testing.T) {
	file := writeGuardFile(t, `<quota-by-key calls="9" renewal-period="600" counter-key="k" first-period-start="2025-03-01T06:00:00Z" />`)
	wantTexts(t, launch(t, "guards", "import", file, "--dry-run").wantExit(0).out.String(), "9 in 600 s", "Note on line 1: first-period-start")
}

func TestGuardsImportStoresOnTheServer(t *testing.T) {
	server, file := serve(t, "--data", t.TempDir()), writeGuardFile(t, azurePolicyFile)
	defer server.stop()
	t.Setenv("SLUICE_URL", server.url)
	for _, variable := range []string{"SLUICE_CLIENT_ID", "SLUICE_CLIENT_SECRET"} {
		t.Setenv(variable, server.printed(variable))
	}
	launch(t, "guards", "import", file, "--upstream", "shop").wantExit(exitFailed, "upstream", "HTTP 400")

	admin := server.signInAsPrinted()
	server.call(admin, "POST", "/admin/upstreams", `{"name": "shop"}`, 201)
	wantTexts(t, launch(t, "guards", "import", file, "--upstream", "shop").wantExit(0).out.String(), "Imported", "shop/azure-1  10 in 60 s")
	wantTexts(t, server.call(admin, "GET", "/admin/guards", "", 200), `"name":"shop/azure-1"`)
}
