package storage

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
)

// A trigram probe counts the entries of a few of its trigrams, up to a cap, and
// asks only for the rarest: the selector checks the rest.
const (
	trigramsCounted  = 12
	trigramCountCap  = 1000
	trigramsRequired = 4
)

// candidates lists ids within a span, in its order. A list as long as the span
// allows may have more behind it.
type candidates func(db session, span span) ([]ident.ID, error)

// planSearch returns the union of the plan's probes, or nil if only a scan will do. It can
// take thousands of queries, and SQLite's do not heed a context themselves.
func (s *Store) planSearch(ctx context.Context, db session, search Search) (batcher, error) {
	if search.Plan == nil {
		return nil, nil
	}
	indexes := *s.indexes.Load()
	probes, narrowed := search.Plan(func(column record.Slot, kind record.IndexKind) bool {
		return !search.SoftDeleted && usableIndex(indexes, column, kind) != nil
	})
	if !narrowed {
		return nil, nil
	}
	if len(probes) == 1 && probes[0].Kind.OfRanges() {
		return s.inRanges(ctx, db, usableIndex(indexes, probes[0].Column, probes[0].Kind), probes[0].Ranges, search.Descending)
	}
	if len(probes) == 1 && probes[0].Column != record.SlotID && !probes[0].Kind.OfTrigrams() && len(probes[0].Terms) == 1 {
		return s.holders(usableIndex(indexes, probes[0].Column, probes[0].Kind), probes[0].Terms[0]), nil
	}
	var sources []candidates
	searched := map[*index]bool{}
	for _, probe := range probes {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		switch index := usableIndex(indexes, probe.Column, probe.Kind); {
		case probe.Column == record.SlotID:
			sources = append(sources, listedIDs(probe.Terms, search.Descending))
		case probe.Kind.OfRanges():
			sources = append(sources, s.holdersOf(index, s.bucketDigests(index, cover(probe.Kind, probe.Ranges)))...)
		case !probe.Kind.OfTrigrams():
			sources = append(sources, s.holdersOf(index, s.digests(index, probe.Terms))...)
		default:
			holdingAll, err := s.holdingAll(db, index, probe.Terms)
			if err != nil {
				return nil, err
			}
			if sources = append(sources, holdingAll); !searched[index] {
				sources, searched[index] = append(sources, holdersOfOne(index, s.digest(index, tooLongForTrigrams))), true
			}
		}
	}
	return s.unionOf(ctx, sources), nil
}

func (s *Store) unionOf(ctx context.Context, sources []candidates) batcher {
	return func(db session, span span) ([]*record.Record, []byte, error) {
		return s.probeUsers(ctx, db, span, sources)
	}
}

// holders serves the usual look-up, of one value, with one query.
func (s *Store) holders(index *index, term string) batcher {
	digest := s.digest(index, term)
	holders := `SELECT id, stamp, sealed FROM index_entries` + s.schema.joinByKey("users", `id = user_id`) + `WHERE index_id = ? AND digest = ? AND `
	return func(db session, span span) ([]*record.Record, []byte, error) {
		return s.readBatch(db.get(holders+span.clause("user_id"), index.id, digest, span.past, span.rows), span)
	}
}

// probeUsers reads the next batch of the union of some lists.
func (s *Store) probeUsers(ctx context.Context, db session, span span, sources []candidates) (users []*record.Record, rest []byte, err error) {
	found := union{span: span}
	for _, source := range sources {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		listed, err := source(db, span)
		if err != nil {
			return nil, nil, err
		}
		found.add(listed)
	}
	found.trim()
	ids, rest := found.ids, found.last
	if len(ids) == 0 {
		return nil, nil, nil
	}
	users, cut, err := s.usersByID(db, ids, span.descending)
	if cut {
		rest = users[len(users)-1].ID[:]
	}
	return users, rest, err
}

// union gathers the start of several lists' union, in the memory of a few batches.
type union struct {
	span span
	ids  []ident.ID
	// last is how far the union is known to be whole, or nil if it is to its end.
	last []byte
}

func (u *union) add(list []ident.ID) {
	if len(list) >= u.span.rows {
		u.endAt(list[len(list)-1])
	}
	if u.ids = append(u.ids, list...); len(u.ids) > 2*u.span.rows {
		u.trim()
	}
}

func (u *union) endAt(id ident.ID) {
	if u.last == nil || u.span.compare(id[:], u.last) < 0 {
		u.last = id[:]
	}
}

// trim leaves one batch of distinct ids, in order.
func (u *union) trim() {
	if u.ids = u.span.sorted(u.ids); len(u.ids) > u.span.rows {
		u.endAt(u.ids[u.span.rows-1])
	}
	if u.last != nil {
		u.ids = u.ids[:sort.Search(len(u.ids), func(i int) bool { return u.span.compare(u.ids[i][:], u.last) > 0 })]
	}
}

func listedIDs(terms []string, descending bool) candidates {
	ids := make([]ident.ID, len(terms))
	for i, term := range terms {
		ids[i], _ = ident.Parse(term)
	}
	return among(ids, descending)
}

// among lists ids that are already known.
func among(ids []ident.ID, descending bool) candidates {
	ids = span{descending: descending}.sorted(ids)
	return func(_ session, span span) ([]ident.ID, error) {
		first := sort.Search(len(ids), func(i int) bool { return span.compare(ids[i][:], span.past) > 0 })
		return ids[first:min(first+span.rows, len(ids))], nil
	}
}

func (s *Store) holdingAll(db session, index *index, trigrams []string) (candidates, error) {
	type counted struct {
		digest  []byte
		entries int
	}
	var sample []counted
	digests := s.digests(index, trigrams)
	for i := 0; i < len(digests); i += 1 + (len(digests)-1)/trigramsCounted {
		trigram := counted{digest: digests[i]}
		if err := db.get(`SELECT count(*) FROM (SELECT 1 FROM index_entries WHERE index_id = ? AND digest = ? LIMIT ?) AS capped`,
			index.id, trigram.digest, trigramCountCap).scan(&trigram.entries); err != nil {
			return nil, err
		}
		sample = append(sample, trigram)
	}
	slices.SortFunc(sample, func(a, b counted) int { return cmp.Compare(a.entries, b.entries) })
	sample = sample[:min(len(sample), trigramsRequired)]

	query := `SELECT user_id FROM index_entries AS rarest WHERE index_id = ? AND digest = ? AND ` + strings.Repeat(
		`(SELECT 1 FROM index_entries WHERE index_id = ? AND digest = ? AND user_id = rarest.user_id) IS NOT NULL AND `, len(sample)-1)
	var args []any
	for _, trigram := range sample {
		args = append(args, index.id, trigram.digest)
	}
	return func(db session, span span) ([]ident.ID, error) {
		return column[ident.ID](db.get(query+span.clause("user_id"), append(slices.Clip(args), span.past, span.rows)...))
	}, nil
}
