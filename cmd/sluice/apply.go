package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/sluice-vault/sluice/internal/files/manifest"
)

type applyCommand struct {
	Path     string   `arg:"" env:"-" help:"A YAML or JSON file, or a folder of them."`
	DryRun   bool     `env:"-" help:"Show the changes, and make none."`
	Prune    bool     `env:"-" help:"Delete the definitions that the files leave out."`
	DropData []string `env:"-" sep:"none" placeholder:"NAME" help:"Let --prune delete this column or purpose though it holds data. Repeat it for each."`
	JSON     bool     `name:"json" env:"-" help:"Print the report as JSON."`
	remoteFlags
}

func (*applyCommand) Help() string {
	return `All the changes are made or none is, and a second run changes nothing. The exit
code is 3 if the files have a mistake or a failing test, or would drop data.
Each new or changed query is first checked by its source.

Examples:

  sluice apply sluice.yaml --dry-run
  sluice apply policies/
  sluice apply policies/ --prune --drop-data fax`
}

func (c *applyCommand) Validate() error {
	if len(c.DropData) > 0 && !c.Prune {
		return errors.New("--drop-data needs --prune")
	}
	return nil
}

func (c *applyCommand) Run(ctx context.Context, term terminal) error {
	report := manifest.Report{Changes: []manifest.Change{}, Undeclared: []string{}}
	files, err := loadDefinitions(term, c.Path)
	if err == nil {
		report, err = c.send(ctx, files)
	}
	if err != nil && !errors.As(err, &report.Problems) {
		return err
	}
	if c.JSON {
		return errors.Join(printJSON(term, report), verdictOn(report.Problems))
	}
	printChanges(term.out, report.Changes)
	if printProblems(term, report.Problems); len(report.Problems) == 0 {
		printOutcome(term.out, report)
	}
	return verdictOn(report.Problems)
}

// send starts with a dry run, which gives the changes even if problems stand in their way.
func (c *applyCommand) send(ctx context.Context, files []manifest.File) (manifest.Report, error) {
	server, err := c.connect()
	if err != nil {
		return manifest.Report{}, err
	}
	apply := func(dryRun bool) (report manifest.Report, err error) {
		request := manifest.Request{Files: files, DryRun: dryRun, Prune: c.Prune, DropData: c.DropData}
		err = server.Do(ctx, http.MethodPost, "/admin/apply", request, &report)
		return report, err
	}
	if report, err := apply(true); err != nil || c.DryRun || len(report.Problems) > 0 {
		return report, err
	}
	return apply(false)
}

func printChanges(out io.Writer, changes []manifest.Change) {
	marks := map[manifest.Action]string{manifest.Create: "+", manifest.Update: "~", manifest.Delete: "-"}
	for _, change := range changes {
		note := ""
		if change.DropsData {
			note = ", with its data"
		}
		fmt.Fprintf(out, "%s %s %s%s\n", marks[change.Action], change.Kind, printable(change.Name), note)
		for _, field := range change.Fields {
			if change.Action == manifest.Update || field.Path != "name" {
				printDifference(out, field)
			}
		}
	}
	if len(changes) > 0 {
		fmt.Fprintln(out)
	}
}

// maxSideBySide is how long two texts can be, together, before one goes below the other.
const maxSideBySide = 80

func printDifference(out io.Writer, field manifest.Difference) {
	path, before, after := printable(field.Path), linesOf(field.Before), linesOf(field.After)
	bothLong := len(before) == 1 && len(after) == 1 && len(before[0])+len(after[0]) > maxSideBySide
	switch {
	case len(before) > 1 || len(after) > 1 || bothLong:
		fmt.Fprintf(out, "    %s:\n", path)
		printChangedLines(out, before, after)
	case field.Before == nil:
		fmt.Fprintf(out, "  + %s: %s\n", path, printable(string(field.After)))
	case field.After == nil:
		fmt.Fprintf(out, "  - %s: %s\n", path, printable(string(field.Before)))
	default:
		fmt.Fprintf(out, "  ~ %s: %s -> %s\n", path, printable(string(field.Before)), printable(string(field.After)))
	}
}

// linesOf returns the lines of a value that is a string.
func linesOf(value json.RawMessage) []string {
	var text string
	if json.Unmarshal(value, &text) != nil {
		return nil
	}
	return strings.Split(strings.ReplaceAll(strings.TrimSuffix(text, "\n"), "\t", "    "), "\n")
}

// printChangedLines leaves out the lines that both texts start or end with.
func printChangedLines(out io.Writer, before, after []string) {
	for len(before) > 0 && len(after) > 0 && before[0] == after[0] {
		before, after = before[1:], after[1:]
	}
	for len(before) > 0 && len(after) > 0 && before[len(before)-1] == after[len(after)-1] {
		before, after = before[:len(before)-1], after[:len(after)-1]
	}
	if len(before)+len(after) == 0 {
		fmt.Fprintln(out, "    ~ (only in white space)")
	}
	for _, line := range before {
		fmt.Fprintln(out, "    -", printable(line))
	}
	for _, line := range after {
		fmt.Fprintln(out, "    +", printable(line))
	}
}

func printOutcome(out io.Writer, report manifest.Report) {
	changes, tests := quantity(len(report.Changes), "change"), quantity(report.TestsPassed, "test")
	switch {
	case len(report.Changes) == 0:
		fmt.Fprintf(out, "Nothing to change; %s passed.\n", tests)
	case report.Applied:
		fmt.Fprintf(out, "Made %s; %s passed.\n", changes, tests)
	default:
		fmt.Fprintf(out, "Would make %s; %s passed.\n", changes, tests)
	}
	if len(report.Undeclared) > 0 {
		fmt.Fprintln(out, "Not in the files, and kept without --prune:", printable(strings.Join(report.Undeclared, ", ")))
	}
}
