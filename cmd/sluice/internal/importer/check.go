package importer

import (
	"cmp"
	"context"
	"fmt"
	"hash/maphash"
	"iter"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/batch"
)

// Check reports what importing the file would do, and writes nothing. It fails if a limit would stop Write.
func (j *Job) Check(ctx context.Context) (Report, error) {
	return j.check(ctx, &forecast{opening: j.opening})
}

// Rehearse is Check for a run that ends there. The limits must also hold the check of the run that writes.
func (j *Job) Rehearse(ctx context.Context) (Report, error) {
	return j.check(ctx, &forecast{opening: j.opening, checkAgain: true})
}

func (j *Job) check(ctx context.Context, limits *forecast) (Report, error) {
	report, seen := Report{BadRows: []BadRow{}}, firstLines{seed: maphash.MakeSeed(), byHash: map[uint64]int{}}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	j.cuts = nil
	for trial, err := range ahead(j.trials(ctx)) {
		if err != nil {
			return Report{}, cmp.Or[error](ctx.Err(), FileError{err})
		}
		if err := j.takeIn(ctx, trial, &report, seen, limits); err != nil {
			cancel() // The next trial may be waiting for its turn.
			return Report{}, err
		}
		j.cuts = append(j.cuts, cutsAround(trial.parts)...)
		j.options.Progress(report.Good() + len(report.BadRows))
	}
	if from := j.options.FromLine; from > 1 && report.Good()+len(report.BadRows) == 0 {
		return Report{}, FileError{fmt.Errorf("--from-line %d is past the last row", from)}
	}
	report.sortBadRows()
	if len(report.BadRows) > 0 && !j.options.SkipBadRows { // Nothing will be written, and the rows are the news.
		return report, nil
	}
	return report, limits.refusal(true)
}

// takeIn awaits a trial, and adds it to the report and the forecast.
func (j *Job) takeIn(ctx context.Context, t *trial, report *Report, seen firstLines, limits *forecast) error {
	if <-t.done; t.err != nil {
		return t.err
	}
	for _, p := range t.parts {
		if err := j.foresee(ctx, limits, p, report.addTrial(p, seen)); err != nil {
			return err
		}
	}
	close(t.counted)
	return nil
}

// foresee adds a part to the forecast. Only its good rows will be written.
func (j *Job) foresee(ctx context.Context, limits *forecast, p part, good [][]string) (err error) {
	// The server has priced the duplicates of earlier batches too, so it is asked again without them.
	if priced := len(p.result.GoodRows); 0 < len(good) && len(good) < priced && j.options.SkipBadRows && slices.ContainsFunc(p.result.Limits, pricesRows) {
		limits.add(p.result.Limits, false)
		if p.result, err = j.send(ctx, good, true); err != nil {
			return err
		}
	}
	j.notePause(p.result)
	limits.add(p.result.Limits, len(good) > 0)
	return limits.refusal(false)
}

func pricesRows(limit batch.Limit) bool { return limit.ByRecords && outlastsPatience(limit) }

// addTrial returns the rows that are good.
func (r *Report) addTrial(p part, seen firstLines) (good [][]string) {
	r.BadRows = append(r.BadRows, p.badRows(p.result)...)
	for _, row := range p.result.GoodRows {
		if duplicate, found := seen.claim(row.Fingerprints, p.lines[row.Row]); found {
			r.BadRows = append(r.BadRows, duplicate)
		} else {
			r.Count(row.Effect, row.Consents)
			good = append(good, p.rows[row.Row])
		}
	}
	return good
}

// trial is the dry run of a chunk.
type trial struct {
	// counted is closed once the check has taken the parts in.
	done, counted chan struct{}
	parts         []part
	err           error
}

// trials starts each chunk's dry run as it is read. They overlap, once the first has shown that no
// long limit applies. Under one they take turns, or what is left of it would depend on their timing.
func (j *Job) trials(ctx context.Context) iter.Seq2[*trial, error] {
	return func(yield func(*trial, error) bool) {
		size := &partSize{rows: j.options.BatchRows, most: j.options.BatchRows}
		var last *trial
		overlap := false
		for c, err := range j.chunks(func(int) bool { return false }, nil) {
			if last != nil && !overlap {
				select {
				case <-last.counted:
					overlap = !slices.ContainsFunc(last.parts, part.underLongLimit)
				case <-ctx.Done():
					yield(nil, ctx.Err())
					return
				}
			}
			t := &trial{done: make(chan struct{}), counted: make(chan struct{})}
			last = t
			if err == nil {
				go func() {
					defer close(t.done)
					t.parts, t.err = j.tryInParts(ctx, c, size)
				}()
			}
			if !yield(t, err) {
				return
			}
		}
	}
}

func (r Report) sortBadRows() {
	slices.SortFunc(r.BadRows, func(a, b BadRow) int { return cmp.Compare(a.Line, b.Line) })
}

// firstLines remembers where each key and unique value first came. Were two
// hashes to collide, a good row would be reported as bad, and not be lost unseen.
type firstLines struct {
	seed   maphash.Seed
	byHash map[uint64]int
}

// claim gives a row its values, unless an earlier row has one of them.
func (f firstLines) claim(fingerprints []string, line int) (duplicate BadRow, found bool) {
	for _, fingerprint := range fingerprints {
		if earlier, taken := f.byHash[maphash.String(f.seed, fingerprint)]; taken {
			column, _, _ := strings.Cut(fingerprint, ":")
			return BadRow{line, batch.Duplicate, onLine(batch.DuplicateIn(column), earlier)}, true
		}
	}
	for _, fingerprint := range fingerprints {
		f.byHash[maphash.String(f.seed, fingerprint)] = line
	}
	return BadRow{}, false
}
