package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/files/guardfile"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

type guardsCommand struct {
	Import importGuardsCommand `cmd:"" help:"Import the rate limits in an Azure, 42Crunch, BizFirst or TALXIS file."`
}

type importGuardsCommand struct {
	File     string `arg:"" help:"The file, whose format is detected."`
	Upstream string `placeholder:"NAME" help:"Upstream to guard (default Sluice's own API)."`
	DryRun   bool   `help:"Show the guards and store nothing. It needs no server."`
	JSON     bool   `name:"json" help:"Print the guards in full, as JSON."`
	remoteFlags
}

// guardImport is what a file gives, here or on the server.
type guardImport struct {
	Format  string          `json:"format"`
	Guards  []importedGuard `json:"guards"`
	Skipped []string        `json:"skipped"`
	Notes   []string        `json:"notes,omitempty"`
}

type importedGuard struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	guard.Rule
}

func (c *importGuardsCommand) Run(ctx context.Context, term terminal) error {
	file, err := readGuardFile(c.File)
	if err != nil {
		return err
	}
	// Reading it here first finds a mistake in the file without a server.
	made, err := c.translate(file)
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	if !c.DryRun {
		if made, err = c.send(ctx, file); err != nil {
			return err
		}
	}
	if c.JSON {
		return printJSON(term, made)
	}
	return c.print(term, made)
}

// readGuardFile stops where the file is already too large to import.
func readGuardFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, guardfile.MaxBytes+1))
}

func (c *importGuardsCommand) translate(file []byte) (guardImport, error) {
	parsed, err := guardfile.Parse(file, c.Upstream)
	made := guardImport{Format: parsed.Format, Skipped: append([]string{}, parsed.Skipped...), Notes: parsed.Notes}
	for _, g := range parsed.Guards {
		made.Guards = append(made.Guards, importedGuard(g))
	}
	return made, err
}

func (c *importGuardsCommand) send(ctx context.Context, file []byte) (made guardImport, err error) {
	server, err := c.connect()
	if err != nil {
		return made, err
	}
	err = server.Do(ctx, http.MethodPost, "/admin/guards/import?upstream="+url.QueryEscape(c.Upstream), file, &made)
	return made, err
}

func (c *importGuardsCommand) print(term terminal, made guardImport) error {
	verb := "Imported"
	if c.DryRun {
		verb = "Would import"
	}
	fmt.Fprintf(term.out, "%s, from the %s format, for %s:\n\n", verb, made.Format, cmp.Or(c.Upstream, "Sluice's own API"))
	var rows [][]string
	for _, g := range made.Guards {
		rows = append(rows, []string{g.Name, g.limit(), cmp.Or(g.Key, string(g.Scope), "-"), cmp.Or(g.Match, "every call")})
	}
	if err := printTable(term, []string{"NAME", "LIMIT", "KEY", "APPLIES TO"}, rows); err != nil {
		return err
	}
	for _, skipped := range made.Skipped {
		fmt.Fprintln(term.out, "Skipped", printable(skipped))
	}
	for _, note := range made.Notes {
		fmt.Fprintln(term.out, "Note on", printable(note))
	}
	return nil
}

func (g importedGuard) limit() string {
	var parts []string
	if g.Breaker != nil {
		parts = append(parts, fmt.Sprintf("opens for %d ms after %d failures", g.Breaker.TimeoutMillis, g.Breaker.Threshold))
	}
	for _, limit := range g.Limits {
		calls := cmp.Or(limit.CallsExpression, strconv.FormatInt(limit.Calls, 10))
		parts = append(parts, calls+" in "+cmp.Or(limit.WindowExpression, strconv.FormatInt(limit.WindowSeconds, 10))+" s")
	}
	if g.Enabled != nil && !*g.Enabled {
		parts = append(parts, "disabled")
	} else if g.Shadow {
		parts = append(parts, "shadow")
	}
	return strings.Join(parts, ", ")
}
