package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strconv"

	"github.com/alecthomas/kong"

	"github.com/sluice-vault/sluice/cmd/sluice/internal/importer"
	"github.com/sluice-vault/sluice/cmd/sluice/internal/table"
)

// importOutcome is all that an import prints.
type importOutcome struct {
	// Written is false if the counts are only what would have happened.
	Written bool `json:"written"`
	// GuessedEncoding is set if nothing said what the encoding is.
	GuessedEncoding string `json:"guessed_encoding,omitempty"`
	// Notices tell what else was worked out, and which headers were left out.
	Notices []string `json:"notices,omitempty"`
	importer.Report
	Stopped *importer.Stopped `json:"stopped,omitempty"`
}

func (c *importCommand) Run(ctx context.Context, term terminal, typed *kong.Context) error {
	outcome, err := c.load(ctx, term)
	if _, inFile := errors.AsType[importer.FileError](err); inFile {
		err = fmt.Errorf("%s: %w", c.File, err)
	}
	if questions, asked := errors.AsType[*table.Questions](err); asked && len(questions.Guesses) > 0 {
		return fmt.Errorf("%w\nNothing was written. %s", err, nextCommand(typed.Args, questions))
	} else if err != nil {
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
		Mutator: c.Mutator, Purposes: c.Purpose, File: c.fileOptions(),
		SkipBadRows: c.SkipBadRows, FromLine: c.FromLine, BatchRows: c.BatchSize,
		Progress: func(rows int) { progress.set(int64(rows), progress.total) },
		Waiting: func(refusal error) {
			progress.clear()
			fmt.Fprintf(term.log, "Waiting for a limit: %v\n", refusal)
		},
	})
	if err != nil {
		return outcome, err
	}
	progress.clear()
	if job.Table().GuessedEncoding {
		outcome.GuessedEncoding = "windows-1252"
		fmt.Fprintf(term.log, "%s is not UTF-8, so it is read as Windows-1252. If it is something else, pass --encoding.\n", c.File)
	}
	outcome.Notices = job.Table().Notices
	for _, notice := range outcome.Notices {
		fmt.Fprintln(term.log, notice)
	}
	if c.DryRun {
		outcome.Report, err = job.Rehearse(ctx)
		return outcome, err
	}
	if outcome.Report, err = job.Check(ctx); err != nil || len(outcome.BadRows) > 0 && !c.SkipBadRows {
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
	if len(outcome.BadRows) > 0 && c.SkipBadRows && len(c.PurposeIf)+len(c.PurposeUnless) > 0 {
		warn(term, "a row that is skipped withdraws no consent; correct any that should, and import it")
	}
	_, err := fmt.Fprint(term.out, outcome.summary())
	return err
}

func (o importOutcome) summary() string {
	rows, withdrawn, regranted := "Would create %d, update %d and leave %d unchanged.", "Would withdraw", "Would grant"
	if o.Written {
		rows, withdrawn, regranted = "Created %d, updated %d and left %d unchanged.", "Withdrew", "Granted"
	}
	text := fmt.Sprintf(rows+" Bad rows: %d.\n", o.Created, o.Updated, o.Unchanged, len(o.BadRows))
	if o.WithoutConsent > 0 {
		text += fmt.Sprintf("Not stored, for want of any consent: %s.\n", quantity(o.WithoutConsent, "row"))
	}
	if o.Withdrawn > 0 {
		text += fmt.Sprintf("%s %s.\n", withdrawn, quantity(o.Withdrawn, "consent"))
	}
	if o.Regranted > 0 {
		text += fmt.Sprintf("%s %s again.\n", regranted, quantity(o.Regranted, "withdrawn consent"))
	}
	return text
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
	if stopped.NextLine == 1 {
		state, advice = "Nothing was stored.", "To go on, run the same command again"
	}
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
