package storage

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/keyring"
)

// timedWrites adds up how long a database's writes take.
type timedWrites struct {
	database
	held time.Duration
}

func (db *timedWrites) write(ctx context.Context, work func(session) error) error {
	defer func(start time.Time) { db.held += time.Since(start) }(time.Now())
	return db.database.write(ctx, work)
}

// BenchmarkWriterHeld replaces every value of some users, in one update.
func BenchmarkWriterHeld(b *testing.B) {
	random := func(count, length int) func() []record.Value {
		return func() (values []record.Value) {
			for range count {
				values = append(values, value(name, strings.Repeat(ident.New().String(), 1+length/36)[:length]))
			}
			return values
		}
	}
	for _, c := range []struct {
		name   string
		users  int
		index  Index
		values func() []record.Value
	}{
		{"indexed", 10_000, byName, random(1, 36)},
		{"unique", 10_000, Index{Column: name, Kind: record.IndexEqual, Unique: true}, random(1, 36)},
		{"unique arrays", 10_000, Index{Column: name, Kind: record.IndexEqual, Unique: true}, random(10, 36)},
		{"search", 10_000, byNameTrigram, random(1, 12)},
		{"long arrays", 10, byName, random(10_000, 36)},
		{"64 MiB", 10_000, uniqueAlias, random(1, 6600)},
	} {
		b.Run(fmt.Sprintf("%s of %d", c.name, c.users), func(b *testing.B) {
			must := func(err error) {
				if err != nil {
					b.Fatal(err)
				}
			}
			s, err := OpenSQLite(b.Context(), b.TempDir(), keyring.NewMasterKey())
			must(err)
			defer s.Close()
			must(s.db.write(b.Context(), func(tx session) error { return s.addIndex(tx, c.index, indexWanted, nil) }))
			must(s.loadIndexes(b.Context()))
			timed, ids, entries := &timedWrites{database: s.db}, make([]ident.ID, c.users), 0
			for i := range ids {
				ids[i] = ident.New()
			}
			replace := func() (changes []Change, err error) {
				entries = 0
				for _, id := range ids {
					change := Change{After: &record.Record{ID: id, Live: c.values()}}
					change.Before, err = s.User(b.Context(), id)
					must(err)
					removed, added := s.changedEntries(*s.indexes.Load(), change)
					changes, entries = append(changes, change), entries+len(removed)+len(added)
				}
				return changes, nil
			}
			must(s.Update(b.Context(), replace))
			s.db = timed
			for b.Loop() {
				must(s.Update(b.Context(), replace))
			}
			b.ReportMetric(float64(entries), "entries")
			b.ReportMetric(timed.held.Seconds()/float64(b.N), "s-held")
		})
	}
}
