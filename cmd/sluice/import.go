package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/sluice-vault/sluice/cmd/sluice/internal/importer"
	"github.com/sluice-vault/sluice/cmd/sluice/internal/table"
	"github.com/sluice-vault/sluice/internal/text/textfile"
)

type importCommand struct {
	File         string           `arg:"" help:"A file of CSV, TSV or JSON Lines."`
	Mutator      string           `required:"" placeholder:"NAME_OR_ID" help:"The mutator whose policy and normalizers each row passes."`
	Purpose      []string         `required:"" placeholder:"NAME" help:"A purpose that the values are consented for. Can be repeated."`
	Key          string           `placeholder:"COLUMN" help:"Update the user who has the row's value in this column, or id. Without it, every row is a new user."`
	DryRun       bool             `help:"Check the file, and write nothing."`
	SkipBadRows  bool             `help:"Import the good rows of a file that has bad ones."`
	IgnoreColumn []string         `sep:"none" placeholder:"HEADER" help:"A column of the file to leave out. Can be repeated."`
	DateOrder    string           `enum:"dmy,mdy," default:"" placeholder:"dmy|mdy" help:"How to read a date such as 01/02/2024."`
	Encoding     textfile.Charset `placeholder:"NAME" help:"The encoding of a file that is not Unicode, such as windows-1251, cp850, mac-roman or shift-jis."`
	FromLine     int              `placeholder:"N" help:"Start at this line, to go on with an import that stopped."`
	BatchSize    int              `default:"5000" placeholder:"N" help:"The most rows in one transaction (default ${default})."`
	JSON         bool             `name:"json" help:"Print JSON."`
	remoteFlags
}

func (*importCommand) Help() string {
	return `The whole file is checked first. If it has bad rows, they are listed, nothing is written and the exit code is 3. An empty cell leaves its column alone.

Examples:

  sluice import --mutator SignUp --purpose support --dry-run users.csv
  sluice import --mutator SignUp --purpose support --purpose marketing --key email users.csv
  sluice import --mutator SignUp --purpose support --skip-bad-rows --json users.jsonl`
}

func (c *importCommand) Validate() error {
	if c.BatchSize < 1 {
		return errors.New("--batch-size must be at least 1")
	}
	if c.FromLine < 0 {
		return errors.New("--from-line cannot be negative")
	}
	return nil
}

// importOutcome is all that an import prints.
type importOutcome struct {
	// Written is false if the counts are only what would have happened.
	Written bool `json:"written"`
	// GuessedEncoding is set if nothing said what the encoding is.
	GuessedEncoding string `json:"guessed_encoding,omitempty"`
	importer.Report
	Stopped *importer.Stopped `json:"stopped,omitempty"`
}

func (c *importCommand) Run(ctx context.Context, term terminal) error {
	outcome, err := c.load(ctx, term)
	if _, inFile := errors.AsType[importer.FileError](err); inFile {
		err = fmt.Errorf("%s: %w", c.File, err)
	}
	if err != nil {
		return fmt.Errorf("%w\nNothing was written", interruptedOr(err))
	}
	return cmp.Or(c.print(term, outcome), c.verdict(outcome))
}

// load fails only before anything is written.
func (c *importCommand) load(ctx context.Context, term terminal) (outcome importOutcome, err error) {
	server, err := c.connect()
	if err != nil {
		return outcome, err
	}
	file, err := os.Open(c.File)
	if err != nil {
		return outcome, fmt.Errorf("%s: %w", c.File, errors.Unwrap(err))
	}
	defer file.Close()

	progress := newMeter(term, "Checking", inRows, unknownTotal)
	defer func() { progress.clear() }()
	job, err := importer.Open(ctx, server, file, importer.Options{
		Mutator: c.Mutator, Purposes: c.Purpose, Key: c.Key, IgnoreColumns: c.IgnoreColumn, DateOrder: table.DateOrder(c.DateOrder),
		Charset: c.Encoding, SkipBadRows: c.SkipBadRows, FromLine: c.FromLine, BatchRows: c.BatchSize,
		Progress: func(rows int) { progress.set(int64(rows), progress.total) },
		Waiting: func(refusal error) {
			progress.clear()
			fmt.Fprintf(term.log, "Waiting for a limit: %v\n", refusal)
		},
	})
	if err != nil {
		return outcome, err
	}
	outcome.Report, err = job.Check(ctx)
	if err == nil && job.GuessedEncoding() {
		outcome.GuessedEncoding = "windows-1252"
		progress.clear()
		fmt.Fprintf(term.log, "%s is not UTF-8, so it is read as Windows-1252. If it is something else, pass --encoding.\n", c.File)
	}
	if err != nil || c.DryRun || len(outcome.BadRows) > 0 && !c.SkipBadRows {
		return outcome, err
	}
	progress.clear()
	progress = newMeter(term, "Importing", inRows, int64(outcome.Good()))
	outcome.Written = true
	outcome.Report, outcome.Stopped = job.Write(ctx, outcome.Report)
	return outcome, nil
}

func (c *importCommand) print(term terminal, outcome importOutcome) error {
	if c.JSON {
		return printJSON(term, outcome)
	}
	if len(outcome.BadRows) > 0 {
		rows := make([][]string, len(outcome.BadRows))
		for i, row := range outcome.BadRows {
			rows[i] = []string{strconv.Itoa(row.Line), string(row.Cause), row.Message}
		}
		if err := printTable(term, []string{"LINE", "CAUSE", "DETAIL"}, rows); err != nil {
			return err
		}
		fmt.Fprintln(term.out)
	}
	summary := "Would create %d, update %d and leave %d unchanged. Bad rows: %d.\n"
	if outcome.Written {
		summary = "Created %d, updated %d and left %d unchanged. Bad rows: %d.\n"
	}
	_, err := fmt.Fprintf(term.out, summary, outcome.Created, outcome.Updated, outcome.Unchanged, len(outcome.BadRows))
	return err
}

func (c *importCommand) verdict(outcome importOutcome) error {
	switch stopped := outcome.Stopped; {
	case stopped != nil && errors.Is(stopped.Cause, importer.ErrTurnedBad):
		return fmt.Errorf("%w: %w\n%s", errFindings, stopped.Cause, c.howToGoOn(stopped))
	case stopped != nil:
		return fmt.Errorf("%w\n%s", interruptedOr(stopped.Cause), c.howToGoOn(stopped))
	case len(outcome.BadRows) > 0 && !c.SkipBadRows:
		return fmt.Errorf("%w: %s has bad rows, and nothing was written; correct them, or pass --skip-bad-rows", errFindings, c.File)
	}
	return nil
}

func (c *importCommand) howToGoOn(stopped *importer.Stopped) string {
	state := fmt.Sprintf("The good rows before line %d are stored, and none from there on.", stopped.NextLine)
	advice := fmt.Sprintf("To go on, run the command again with --from-line %d", stopped.NextLine)
	if last := stopped.InDoubtToLine; last > 0 {
		state = fmt.Sprintf("The good rows before line %d are stored. Those on lines %[1]d to %d are either all stored, or none is.", stopped.NextLine, last)
		advice = fmt.Sprintf("Look for the user of line %d, and run the command again with --from-line %d if it is there, or else --from-line %d", last, last+1, stopped.NextLine)
	}
	if c.Key != "" {
		advice = "To go on, run the same command again"
	}
	return state + "\n" + advice
}

func interruptedOr(err error) error {
	if errors.Is(err, context.Canceled) {
		return errors.New("interrupted")
	}
	return err
}
