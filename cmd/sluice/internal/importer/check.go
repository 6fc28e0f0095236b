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

// Check reports what importing the file would do, and writes nothing.
func (j *Job) Check(ctx context.Context) (Report, error) {
	report, seen := Report{BadRows: []BadRow{}}, firstLines{seed: maphash.MakeSeed(), byHash: map[uint64]int{}}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	j.cuts = nil
	for trial, err := range ahead(j.trials(ctx)) {
		if err != nil {
			return Report{}, FileError{err}
		}
		if <-trial.done; trial.err != nil {
			return Report{}, trial.err
		}
		for _, p := range trial.parts {
			report.addTrial(p, seen)
		}
		j.cuts = append(j.cuts, cutsAround(trial.parts)...)
		j.options.Progress(report.Good() + len(report.BadRows))
	}
	if from := j.options.FromLine; from > 1 && report.Good()+len(report.BadRows) == 0 {
		return Report{}, FileError{fmt.Errorf("--from-line %d is past the last row", from)}
	}
	report.sortBadRows()
	return report, nil
}

func (r *Report) addTrial(p part, seen firstLines) {
	r.BadRows = append(r.BadRows, p.badRows(p.result)...)
	for _, row := range p.result.GoodRows {
		if duplicate, found := seen.claim(row.Fingerprints, p.lines[row.Row]); found {
			r.BadRows = append(r.BadRows, duplicate)
		} else {
			r.Count(row.Effect, row.Consents)
		}
	}
}

// trial is the dry run of a chunk.
type trial struct {
	done  chan struct{}
	parts []part
	err   error
}

// trials starts each chunk's dry run as it is read. None depends on another, so they can overlap.
func (j *Job) trials(ctx context.Context) iter.Seq2[*trial, error] {
	return func(yield func(*trial, error) bool) {
		size := &partSize{rows: j.options.BatchRows, most: j.options.BatchRows}
		for c, err := range j.chunks(func(int) bool { return false }, nil) {
			t := &trial{done: make(chan struct{})}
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
