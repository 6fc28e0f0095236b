package storage

import (
	"cmp"
	"context"
	"iter"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// An attempt's id is its row's serial times attemptsPerRow, plus its place in the row.
const attemptsPerRow = 1000

// Attempt is one row of a guard's log.
type Attempt struct {
	ID      int64     `json:"id"`
	Time    time.Time `json:"time"`
	Key     string    `json:"key"`
	Allowed bool      `json:"allowed"`
}

func attemptsPlace(slot record.Slot) string {
	return "guard attempts " + strconv.FormatUint(uint64(slot), 10)
}

func (s *Store) saveAttempts(tx session, slot record.Slot, attempts []guard.Attempt) error {
	for attempts := range slices.Chunk(attempts, attemptsPerRow) {
		w, last := binenc.Writer(nil).Count(len(attempts)), record.Never
		for _, attempt := range attempts {
			expires := record.At(attempt.Time.Add(attempt.Keep))
			w, last = w.Int(int64(expires)).Int(attempt.Time.UnixMicro()).Text(attempt.Key).Bool(attempt.Allowed), max(last, expires)
		}
		if err := tx.exec(`INSERT INTO guard_attempts (guard_slot, expires, sealed) VALUES (?, ?, ?)`,
			slot, last, s.keys.Seal(w, []byte(attemptsPlace(slot)))); err != nil {
			return err
		}
	}
	return nil
}

// Attempts yields a guard's log in the order of ids, from the row that holds an id if that is not 0.
func (s *Store) Attempts(ctx context.Context, slot record.Slot, near int64, descending bool) iter.Seq2[Attempt, error] {
	return func(yield func(Attempt, error) bool) {
		// With guard_slot = ?, a planner could read every guard's rows in the order of their serials.
		serial, along := near/attemptsPerRow-1, `> (?, ?) AND guard_slot <= ? ORDER BY guard_slot, serial `
		if descending {
			serial, along = cmp.Or(near, math.MaxInt64)/attemptsPerRow+1, `< (?, ?) AND guard_slot >= ? ORDER BY guard_slot DESC, serial DESC `
		}
		query := `SELECT serial, sealed FROM guard_attempts WHERE (guard_slot, serial) ` + along + `LIMIT ?`
		for more := true; more; {
			rows, err := collect(s.db.reader(ctx).get(query, slot, serial, slot, blocksPerRead), func(rows scanner) ([]Attempt, error) {
				return s.readAttempts(rows, slot, &serial, descending)
			})
			if err = cmp.Or(err, ctx.Err()); err != nil {
				yield(Attempt{}, err)
				return
			}
			more = len(rows) == blocksPerRead
			for _, attempt := range slices.Concat(rows...) {
				if !yield(attempt, nil) {
					return
				}
			}
		}
	}
}

func (s *Store) readAttempts(rows scanner, slot record.Slot, serial *int64, descending bool) (attempts []Attempt, err error) {
	r, err := s.openRow(rows, attemptsPlace(slot), serial)
	if err != nil {
		return nil, err
	}
	for i := range int64(r.Count()) {
		expires := record.Instant(r.Int())
		attempt := Attempt{ID: *serial*attemptsPerRow + i, Time: record.Instant(r.Int()).Time(), Key: r.Text(), Allowed: r.Bool()}
		if !expires.Passed(record.Now()) {
			attempts = append(attempts, attempt)
		}
	}
	if descending {
		slices.Reverse(attempts)
	}
	return attempts, r.Err()
}
