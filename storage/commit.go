package storage

import (
	"context"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
)

const (
	// A write above either of these is a bulk write.
	smallWriteRows  = 32
	smallWriteBytes = 256 << 10
	// Small writes that wait together commit together, up to these.
	maxGroupWrites = 64
	maxGroupBytes  = 4 * smallWriteBytes
	// entriesPerRow is how many index entries weigh as much as a row, so that one
	// user with searchable values is still a small write.
	entriesPerRow = 8
)

// write is what one request commits, with all that can be done before the transaction done.
type write struct {
	users   []userWrite
	entries entryChanges
	tokens  []tokenWrite
	// bytes is how much of the database it overwrites.
	bytes int

	ctx   context.Context
	audit []*audit.Entry
	// alone is set if its group did not commit it, and it must be tried by itself.
	alone bool
}

// commit stores a write together with the entries of the context's trail. It waits
// for no claim while it has the bulk turn, so the holder of a claim can wait for the turn.
func (s *Store) commit(ctx context.Context, w *write) error {
	s.cores.NoteCall()
	rows := len(w.users) + len(w.tokens) + w.entries.rows()
	done, err := s.takeBulkTurn(ctx, rows, w.bytes)
	if err != nil {
		return err
	}
	defer done()
	return audit.From(ctx).Commit(func(entries []*audit.Entry) error {
		w.ctx, w.audit = ctx, entries
		if !isBulk(rows, w.bytes) {
			if err := s.smallWrites.Do(ctx, w); !w.alone {
				return err
			}
		} else if s.schema == postgresSchema && len(w.users) > 0 {
			return s.writeHopefully(ctx, s.workOf(w))
		}
		return s.db.write(ctx, s.workOf(w))
	})
}

func (s *Store) workOf(w *write) func(session) error {
	return s.withAudit(w.audit, func(tx session) (err error) {
		if len(w.tokens) > 0 {
			err = s.writeTokens(tx, w.tokens)
		}
		if len(w.users) > 0 && err == nil {
			err = s.writePrepared(tx, w.users, w.entries)
		}
		return err
	})
}

// commitTogether makes one write of several. If that is refused, it leaves each to
// be tried alone, so a write fails only for a reason of its own.
func (s *Store) commitTogether(ctx context.Context, writes []*write) error {
	if len(writes) == 1 {
		return s.db.write(ctx, s.workOf(writes[0]))
	}
	g := group{taken: map[string]bool{}}
	for _, w := range writes {
		w.alone = !g.add(w, boundLineage(w.ctx, s.Lineage()))
	}
	if len(g.members) == 0 {
		return nil
	}
	g.sort()
	work := s.workOf(&g.write)
	err := s.db.writeGroup(g.lineage.Bind(ctx), func(tx session) error {
		if err := work(tx); err != nil {
			return err
		}
		return g.stillWanted()
	})
	if err != nil && !connectionFailed(err) {
		for _, w := range g.members {
			w.alone = true
		}
	}
	return err
}

// group is writes that have nothing to do with each other, as one.
type group struct {
	write
	members []*write
	lineage *Lineage
	// taken has the keys of the members.
	taken map[string]bool
}

// add reports whether the write can join.
func (g *group) add(w *write, lineage *Lineage) bool {
	keys := w.keys()
	switch {
	case w.ctx.Err() != nil, g.bytes+w.bytes > maxGroupBytes,
		len(g.members) > 0 && lineage != g.lineage,
		len(g.users) > 0 && len(w.users) > 0 && !w.entries.areFor(g.entries.indexes),
		slices.ContainsFunc(keys, func(key string) bool { return g.taken[key] }):
		return false
	case len(w.users) > 0:
		g.entries.indexes = w.entries.indexes
	}
	for _, key := range keys {
		g.taken[key] = true
	}
	g.members, g.lineage, g.bytes = append(g.members, w), lineage, g.bytes+w.bytes
	g.users, g.tokens, g.audit = append(g.users, w.users...), append(g.tokens, w.tokens...), append(g.audit, w.audit...)
	g.entries.removed, g.entries.added = append(g.entries.removed, w.entries.removed...), append(g.entries.added, w.entries.added...)
	return true
}

// keys are the users, unique values and tokens over which the order of two writes would matter.
func (w *write) keys() (keys []string) {
	for _, user := range w.users {
		id := user.id()
		keys = append(keys, string(id[:]))
	}
	for _, entries := range [...][]entry{w.entries.removed, w.entries.added} {
		for _, e := range entries {
			if e.index.Unique {
				keys = append(keys, string(e.digest))
			}
		}
	}
	for _, token := range w.tokens {
		if keys = append(keys, string(token.digest)); !token.Owner.IsNil() {
			keys = append(keys, string(token.Owner[:]))
		}
	}
	return keys
}

func (g *group) sort() {
	slices.SortFunc(g.users, compareWrites)
	slices.SortFunc(g.entries.removed, compareEntries)
}

// stillWanted fails if a member's request has been revoked, or has gone.
func (g *group) stillWanted() error {
	for _, w := range g.members {
		if err := w.ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}
