package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/data/batch"
)

const (
	// maxChunkBytes leaves room under the server's limit on a request's body.
	maxChunkBytes = 3 << 20
	// leastCellBytes keeps a chunk of short cells under the server's limit on values in a body.
	leastCellBytes = 8
	// patience is the longest wait for a limit. It outlasts the longest window of an execution limit.
	patience = 90 * time.Second
	// mostWaits lets a batch wait for a guard, then for the execution limit, and then for the guard again.
	mostWaits = 3
	// silentPause is for a silent limit, which does not say when to come back.
	silentPause = 3 * time.Second
	// replyTimeout outlasts the server's own limit on a request.
	replyTimeout = time.Minute
)

// chunk is a stretch of the file that makes one batch.
type chunk struct {
	rows [][]string
	// lines has one for each row.
	lines      []int
	bytes      int
	unreadable []BadRow
}

func (c chunk) lastLine() int { return c.lines[len(c.lines)-1] }

// chunks reads the file, less the lines to skip. A new chunk starts at each of the cuts.
func (j *Job) chunks(skip func(line int) bool, cuts []int) iter.Seq2[chunk, error] {
	return func(yield func(chunk, error) bool) {
		var c chunk
		for row, err := range j.table.Rows() {
			if err != nil {
				yield(chunk{}, err)
				return
			}
			if row.Line < j.options.FromLine || skip(row.Line) {
				continue
			}
			size := sizeInJSON(row.Cells)
			if size > maxChunkBytes {
				row.Problem = fmt.Errorf("is larger than %d MiB", maxChunkBytes>>20)
			}
			if row.Problem != nil {
				c.unreadable = append(c.unreadable, BadRow{row.Line, batch.Invalid, row.Problem.Error()})
				continue
			}
			passed, _ := slices.BinarySearch(cuts, row.Line+1)
			if cuts = cuts[passed:]; passed > 0 && len(c.rows) > 0 || len(c.rows) == j.options.BatchRows || c.bytes+size > maxChunkBytes {
				if !yield(c, nil) {
					return
				}
				c = chunk{}
			}
			c.rows, c.lines, c.bytes = append(c.rows, row.Cells), append(c.lines, row.Line), c.bytes+size
		}
		if len(c.rows)+len(c.unreadable) > 0 {
			yield(c, nil)
		}
	}
}

// sizeInJSON never falls short.
func sizeInJSON(cells []string) int {
	size := len(`[],`)
	for _, cell := range cells {
		size += max(len(cell)+len(`"",`), leastCellBytes)
		for _, c := range cell {
			switch {
			case c == '"' || c == '\\':
				size++
			case c < ' ' || c == '<' || c == '>' || c == '&' || c == '\u2028' || c == '\u2029':
				size += len(`\u0000`) - 1
			}
		}
	}
	return size
}

// ahead computes the next item of a sequence while its caller works on this one.
func ahead[T any](items iter.Seq2[T, error]) iter.Seq2[T, error] {
	type result struct {
		item T
		err  error
	}
	return func(yield func(T, error) bool) {
		results, stop := make(chan result), make(chan struct{})
		go func() {
			defer close(results)
			for item, err := range items {
				select {
				case results <- result{item, err}:
				case <-stop:
					return
				}
			}
		}()
		for r := range results {
			if !yield(r.item, r.err) {
				break
			}
		}
		close(stop)
		for range results { // The file must be free for the next pass.
		}
	}
}

// errNoAnswer marks a batch of which it is unknown whether it was stored.
var errNoAnswer = errors.New("the server did not confirm a batch")

// send has the server run a batch, and waits out a limit. A refused batch is
// not counted or stored, so it is safe to send again.
func (j *Job) send(ctx context.Context, rows [][]string, dryRun bool) (result batch.Result, err error) {
	request := j.request
	request.Rows, request.DryRun = rows, dryRun
	for waited := time.Duration(0); ctx.Err() == nil; {
		result, err = j.post(ctx, request)
		refusal, answered := errors.AsType[*client.Error](err)
		switch {
		case err == nil:
			return result, nil
		case !dryRun && (!answered || refusal.Status >= http.StatusInternalServerError || refusal.Status == http.StatusRequestTimeout):
			return result, fmt.Errorf("%w: %w", errNoAnswer, err)
		case !answered || refusal.Status != http.StatusTooManyRequests || tooLarge(err):
			return result, err
		case refusal.RetryAfter > patience || waited > mostWaits*patience:
			return result, errOutOfPatience(refusal)
		case waited == 0:
			j.tellWaiting(err)
		}
		pause := cmp.Or(refusal.RetryAfter, silentPause)
		waited += pause
		sleep(ctx, pause)
	}
	return result, ctx.Err()
}

// errOutOfPatience does not say to try again, since the rest of the file may be more than the limit ever allows.
func errOutOfPatience(refusal *client.Error) error {
	if refusal.Guard == "" {
		return refusal
	}
	return fmt.Errorf("%s; it has room for that in %s, and an import waits %.0f s at most. To go on now, %s",
		refusal.Message, refusal.RetryAfter, patience.Seconds(), batch.WayPastGuard)
}

func (j *Job) tellWaiting(cause error) {
	j.waiting.Lock()
	defer j.waiting.Unlock()
	j.options.Waiting(cause)
}

func sleep(ctx context.Context, pause time.Duration) {
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
}

func (j *Job) post(ctx context.Context, request batch.Request) (result batch.Result, err error) {
	if !request.DryRun {
		ctx = context.WithoutCancel(ctx) // After an interruption, the reply tells how far the import got.
	}
	ctx, cancel := context.WithTimeout(ctx, replyTimeout)
	defer cancel()
	err = j.server.Do(ctx, http.MethodPost, "/admin/import", request, &result)
	return result, err
}

// badRows gives lines to the rows that the server refused, and adds those that it never saw.
func (c chunk) badRows(result batch.Result) []BadRow {
	bad := c.unreadable
	for _, row := range result.BadRows {
		if row.EarlierRow != nil {
			row.Message = onLine(row.Message, c.lines[*row.EarlierRow])
		}
		bad = append(bad, BadRow{c.lines[row.Row], row.Cause, row.Message})
	}
	return bad
}

func onLine(message string, line int) string { return fmt.Sprintf("%s, on line %d", message, line) }
