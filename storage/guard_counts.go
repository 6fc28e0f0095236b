package storage

import (
	"context"
	"database/sql"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/data/binenc"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/ratelimit"
	"github.com/sluice-vault/sluice/ratelimit/guard"
)

// longestWindow is how long a reset must be kept, to outlast all that it cancels.
const longestWindow = 24 * time.Hour

// SaveJournal stores what guards have counted and logged. slotOf finds a guard
// by its name; the attempts of one that is gone are left out.
func (s *Store) SaveJournal(ctx context.Context, journal guard.Journal, slotOf func(name string) (record.Slot, bool)) error {
	if len(journal.Resets)+len(journal.Events)+len(journal.Attempts) == 0 {
		return nil
	}
	attempts := map[record.Slot][]guard.Attempt{}
	for _, attempt := range journal.Attempts {
		if slot, exists := slotOf(attempt.Guard); exists {
			attempts[slot] = append(attempts[slot], attempt)
		}
	}
	err := s.db.write(ctx, func(tx session) error {
		for slot, attempts := range attempts {
			if err := s.saveAttempts(tx, slot, attempts); err != nil {
				return err
			}
		}
		return s.saveCounts(tx, journal.Resets, journal.Events)
	})
	if errors.Is(err, errInDoubt) {
		return nil // Better to lose a moment's journal than to have it offered again and counted twice.
	}
	return err
}

func (s *Store) saveCounts(tx session, resets []ratelimit.Key, events []guard.Event) error {
	expires := record.Never
	w := binenc.Writer(nil).Count(len(resets))
	for _, key := range resets {
		w, expires = w.Text(key.Counter).Text(key.Who), record.At(time.Now().Add(longestWindow+time.Second))
	}
	w = w.Count(len(events))
	for _, event := range events {
		w = w.Text(event.Key.Counter).Text(event.Key.Who).Int(event.Time.UnixMicro()).Int(event.Cost).Int(int64(event.Keep))
		expires = max(expires, record.At(event.Time.Add(event.Keep)))
	}
	for _, event := range events { // Format 1 ends before these.
		w = w.Text(event.Members)
	}
	if expires == record.Never {
		return nil
	}
	return tx.exec(`INSERT INTO guard_counts (expires, sealed) VALUES (?, ?)`, expires, s.keys.Seal(w, []byte("guard counts")))
}

// GuardCounts returns the counts that still matter, oldest first.
func (s *Store) GuardCounts(ctx context.Context) ([]guard.Event, error) {
	now, byKey := time.Now(), map[ratelimit.Key][]guard.Event{}
	err := s.db.reader(ctx).get(`SELECT sealed FROM guard_counts WHERE expires > ? ORDER BY serial`, record.At(now)).each(func(rows scanner) error {
		r, err := s.openRow(rows, "guard counts")
		if err != nil {
			return err
		}
		for range r.Count() {
			delete(byKey, ratelimit.Key{Counter: r.Text(), Who: r.Text()})
		}
		events := make([]guard.Event, r.Count())
		for i := range events {
			events[i] = guard.Event{Key: ratelimit.Key{Counter: r.Text(), Who: r.Text()}, Time: time.UnixMicro(r.Int()), Cost: r.Int(), Keep: time.Duration(r.Int())}
		}
		for _, event := range events {
			if r.More() {
				event.Members = r.Text()
			}
			if event.Time.Add(event.Keep).After(now) {
				byKey[event.Key] = append(byKey[event.Key], event)
			}
		}
		return r.Err()
	})
	events := slices.Concat(slices.Collect(maps.Values(byKey))...)
	slices.SortStableFunc(events, func(a, b guard.Event) int { return a.Time.Compare(b.Time) })
	return events, err
}

// openRow opens a row whose last column is sealed, and scans the others.
func (s *Store) openRow(rows scanner, place string, others ...any) (*binenc.Reader, error) {
	var sealed sql.RawBytes
	if err := rows.Scan(append(others, &sealed)...); err != nil {
		return nil, err
	}
	plain, err := s.keys.Open(sealed, []byte(place))
	return new(binenc.NewReader(plain)), err
}
