package importer

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/data/batch"
)

// passesBeforeGrowing keeps refusals rare, yet lets batches recover after a stretch of large rows.
const passesBeforeGrowing = 8

// tooLarge reports whether the server refused a batch that it may take in parts.
// Only the server knows what rows come to, in index entries, stored bytes and guards' costs.
func tooLarge(err error) bool {
	refusal, answered := errors.AsType[*client.Error](err)
	return answered && strings.HasPrefix(refusal.Message, batch.TooLarge)
}

// partSize is how many rows the server is expected to take at once. Dry runs share it.
type partSize struct {
	mu                 sync.Mutex
	rows, most, passes int
}

func (p *partSize) get() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.rows
}

func (p *partSize) refused(rows int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.rows, p.passes = (rows+1)/2, 0
}

func (p *partSize) passed() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.passes++; p.passes%passesBeforeGrowing == 0 {
		p.rows = min(2*p.rows, p.most)
	}
}

// part is a batch, and what the server made of it.
type part struct {
	chunk
	result batch.Result
}

func (p part) underLongLimit() bool { return slices.ContainsFunc(p.result.Limits, outlastsPatience) }

// tryInParts makes the dry run of a chunk, in as many batches as that takes.
func (j *Job) tryInParts(ctx context.Context, rest chunk, size *partSize) (parts []part, err error) {
	for len(parts) == 0 || len(rest.rows) > 0 {
		first, others := rest.cut(min(size.get(), len(rest.rows)))
		result, err := j.send(ctx, first.rows, true)
		if tooLarge(err) && len(first.rows) > 1 {
			size.refused(len(first.rows))
			continue
		} else if err != nil {
			return nil, err
		}
		size.passed()
		parts, rest = append(parts, part{first, result}), others
	}
	return parts, nil
}

// cut splits a chunk before a row.
func (c chunk) cut(row int) (first, rest chunk) {
	return chunk{rows: c.rows[:row], lines: c.lines[:row], unreadable: c.unreadable}, chunk{rows: c.rows[row:], lines: c.lines[row:]}
}

// cutsAround returns the lines at which to start batches, to get these parts of a chunk again.
func cutsAround(parts []part) (lines []int) {
	// Under a long limit, only the very batches that were tried are known to fit.
	if len(parts[0].rows) == 0 || len(parts) == 1 && !parts[0].underLongLimit() {
		return nil
	}
	lines = append(lines, parts[0].lines[0])
	for _, p := range parts {
		lines = append(lines, p.lastLine()+1)
	}
	return lines
}
