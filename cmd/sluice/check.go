package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/sluice-vault/sluice/internal/files/manifest"
)

type checkCommand struct {
	Path string `arg:"" env:"-" help:"A YAML or JSON file, or a folder of them."`
	JSON bool   `name:"json" env:"-" help:"Print the findings as JSON."`
}

func (*checkCommand) Help() string {
	return `The files are judged as a new store would judge them. The exit code is 3 if they
have a mistake, or a test that fails. A query's SQL is left for apply to check.

Examples:

  sluice check sluice.yaml
  sluice check policies/ --json`
}

func (c *checkCommand) Run(ctx context.Context, term terminal) error {
	var findings manifest.Findings
	files, err := loadDefinitions(term, c.Path)
	if err == nil {
		findings, err = manifest.Check(ctx, files)
	}
	if err != nil && !errors.As(err, &findings.Problems) {
		return err
	}
	if c.JSON {
		return errors.Join(printJSON(term, findings), verdictOn(findings.Problems))
	}
	if printProblems(term, findings.Problems); len(findings.Problems) == 0 {
		fmt.Fprintf(term.out, "No problems in %s; %s passed.\n", quantity(findings.Definitions, "definition"), quantity(findings.TestsPassed, "test"))
	}
	return verdictOn(findings.Problems)
}

// loadDefinitions warns if it had to guess a file's encoding, since a similar one can pass for Windows-1252.
func loadDefinitions(term terminal, path string) ([]manifest.File, error) {
	files, err := manifest.Load(path)
	for _, file := range files {
		if file.Guessed {
			fmt.Fprintf(term.log, "%s is not UTF-8, so it is read as Windows-1252. Save it as UTF-8 to be sure of its letters.\n", printable(file.Name))
		}
	}
	return files, err
}

func printProblems(term terminal, problems manifest.Problems) {
	for _, problem := range problems {
		fmt.Fprintln(term.out, printable(problem.String()))
	}
}

func verdictOn(problems manifest.Problems) error {
	if len(problems) == 0 {
		return nil
	}
	return fmt.Errorf("%w: %s", errFindings, quantity(len(problems), "problem"))
}

func quantity(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
