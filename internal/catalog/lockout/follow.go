package lockout

import (
	"context"
	"encoding/json"
	"maps"
	"time"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/storage"
)

const sweepInterval = time.Minute

// Stamp is that of the newest change that the list has.
func (l *List) Stamp() int64 { return l.stamp.Load() }

// Follow takes up what has changed in the store. While nothing does, it reads one row.
func (l *List) Follow(ctx context.Context) error {
	l.following.Lock()
	defer l.following.Unlock()
	stamp := l.Stamp()
	rows, err := l.store.Lockouts(ctx, stamp)
	switch {
	case err != nil:
		return err
	case stamp == 0:
		return l.take(rows, false)
	case len(rows) > 0 && rows[0].Stamp == stamp:
		return l.take(rows[1:], false)
	}
	// The newest row that was read is gone. It may have been replaced, or lost in a failover with others.
	if rows, err = l.repeatLost(ctx); err != nil {
		return err
	}
	return l.take(rows, true)
}

// repeatLost stores again the lockouts that the store no longer has, and returns all that it then does.
func (l *List) repeatLost(ctx context.Context) ([]storage.Lockout, error) {
	rows, err := l.store.Lockouts(ctx, 0)
	if err != nil {
		return nil, err
	}
	stamps := make(map[string]int64, len(rows))
	for _, row := range rows {
		stamps[row.SubjectKey] = row.Stamp
	}
	repeated := false
	for _, lockout := range l.All() {
		if stamps[lockout.SubjectKey()] >= lockout.stamp {
			continue
		}
		repeated = true
		if _, err := l.save(audit.With(ctx, new(audit.Trail)), lockout); err != nil { // It is no request's doing.
			return nil, err
		}
	}
	if repeated {
		return l.store.Lockouts(ctx, 0)
	}
	return rows, nil
}

// take applies rows in their order. If they are the whole table, they replace what was held.
func (l *List) take(rows []storage.Lockout, whole bool) error {
	if len(rows) == 0 && !whole && time.Since(l.swept) < sweepInterval {
		return nil
	}
	read := make([]*Lockout, len(rows))
	for i, row := range rows {
		if len(row.Body) > 0 {
			read[i] = &Lockout{stamp: row.Stamp}
			if err := json.Unmarshal(row.Body, read[i]); err != nil {
				return err
			}
		}
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	stamp := l.Stamp()
	if whole {
		l.bySubject, stamp = make(map[string]*Lockout, len(rows)), 0
	}
	for i, row := range rows {
		if stamp = row.Stamp; read[i] == nil {
			delete(l.bySubject, row.SubjectKey)
		} else {
			l.bySubject[row.SubjectKey] = read[i]
		}
	}
	if now := record.Now(); time.Since(l.swept) >= sweepInterval {
		maps.DeleteFunc(l.bySubject, func(_ string, lockout *Lockout) bool { return lockout.Until.Passed(now) })
		l.swept = time.Now()
	}
	l.stamp.Store(stamp)
	return nil
}
