package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/data/batch"
)

// ErrTurnedBad stops an import at a batch that has bad rows, though it passed the check.
var ErrTurnedBad = errors.New("rows that passed the check are bad now, since the store or the file has changed")

// Stopped is an import that ended before the file did.
type Stopped struct {
	// NextLine is where to go on. Every good row before it is stored.
	NextLine int `json:"next_line"`
	// InDoubtToLine, unless it is 0, ends the rows from NextLine on that got no
	// answer. Either all of them are stored, or none.
	InDoubtToLine int   `json:"in_doubt_to_line,omitempty"`
	Cause         error `json:"-"`
}

// Write imports the rows that a check found good. The report is of what it has
// stored, even if it stopped early.
func (j *Job) Write(ctx context.Context, checked Report) (Report, *Stopped) {
	report := Report{BadRows: slices.Clone(checked.BadRows)}
	stopped := j.write(ctx, &report, func(line int) bool {
		_, bad := slices.BinarySearchFunc(checked.BadRows, line, func(row BadRow, line int) int { return cmp.Compare(row.Line, line) })
		return bad
	})
	report.sortBadRows()
	return report, stopped
}

func (j *Job) write(ctx context.Context, report *Report, skip func(line int) bool) *Stopped {
	next := max(j.options.FromLine, 1)
	for c, err := range ahead(j.chunks(skip, j.cuts)) {
		if err != nil {
			return &Stopped{NextLine: next, Cause: err}
		}
		if len(c.unreadable) > 0 { // The check would have found them, so its line numbers no longer hold.
			report.BadRows = append(report.BadRows, c.unreadable...)
			return &Stopped{NextLine: next, Cause: ErrTurnedBad}
		}
		if stopped := j.writeChunk(ctx, report, c, next); stopped != nil {
			return stopped
		}
		next = c.lastLine() + 1
	}
	return nil
}

func (j *Job) notePause(result batch.Result) {
	j.notBefore = time.Now().Add(time.Duration(result.PauseSeconds) * time.Second)
}

// writeChunk stores a chunk, in halves if it has grown too large since the check.
// Every good row before the line next is stored already.
func (j *Job) writeChunk(ctx context.Context, report *Report, c chunk, next int) *Stopped {
	if pause := time.Until(j.notBefore); pause > 0 {
		j.tellWaiting(fmt.Errorf("the mutator's execution limit has room again in %s", pause.Round(time.Second)))
		sleep(ctx, pause)
	}
	result, err := j.send(ctx, c.rows, false)
	j.notePause(result)
	switch {
	case tooLarge(err) && len(c.rows) > 1:
		first, rest := c.cut(len(c.rows) / 2)
		if stopped := j.writeChunk(ctx, report, first, next); stopped != nil {
			return stopped
		}
		return j.writeChunk(ctx, report, rest, first.lastLine()+1)
	case errors.Is(err, errNoAnswer):
		return &Stopped{NextLine: next, InDoubtToLine: c.lastLine(), Cause: err}
	case err != nil:
		return &Stopped{NextLine: next, Cause: err}
	}
	if report.BadRows = append(report.BadRows, c.badRows(result)...); !result.Written {
		return &Stopped{NextLine: next, Cause: ErrTurnedBad}
	}
	report.Add(result.Counts)
	j.options.Progress(report.Good())
	return nil
}
