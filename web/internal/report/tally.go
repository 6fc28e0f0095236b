package report

import (
	"context"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

// These bound the memory of one incident. A record takes about 100 bytes, and a source's its name too.
const (
	maxRecords   = 10_000_000
	maxNameBytes = 256 << 20
)

var errTooManyRecords = fault.Invalid.New("the subject reached more than %d records, or %d MiB of keys, in the span; ask for parts of it with since and until",
	maxRecords, maxNameBytes>>20)

// tally is the distinct records that a subject reached. Once it is made it never changes.
type tally struct {
	// rows is in the order of their places.
	rows []row
	// namePlaces has the place of each record of a source. The first is empty, and stands for all the store's.
	namePlaces []string
	// reaches is the few distinct things that were done with the many records.
	reaches  []reach
	coverage Coverage
}

type row struct {
	id          ident.ID
	reach       int32
	named       int32 // in namePlaces
	first, last record.Instant
}

// counter makes a tally.
type counter struct {
	tally
	// A user can be given any id, also that of a source's record, so the two are looked up apart.
	inStore, inSources map[ident.ID]int32
	nameBytes          int
	numbers            map[reach]int32
	sums               map[[2]int32]int32
}

// number copies a new reach's texts, which would keep a whole block of the log in memory.
func (c *counter) number(r reach) int32 {
	number, known := c.numbers[r]
	if !known {
		for _, columns := range []*audit.Columns{&r.Shown, &r.Masked, &r.Changed} {
			*columns = audit.Columns(strings.Clone(string(*columns)))
		}
		number = int32(len(c.reaches))
		c.reaches, c.numbers[r] = append(c.reaches, r), number
	}
	return number
}

// add takes a name for a source's record, and "" for one of the store.
func (c *counter) add(next row, name string) {
	known := c.inStore
	if name != "" {
		known = c.inSources
	}
	at, again := known[next.id]
	if !again {
		if name != "" {
			next.named, c.nameBytes = int32(len(c.namePlaces)), c.nameBytes+len(name)
			c.namePlaces = append(c.namePlaces, placeOfName(name))
		}
		c.rows, known[next.id] = append(c.rows, next), int32(len(c.rows))
		return
	}
	held := &c.rows[at]
	if held.first, held.last = min(held.first, next.first), max(held.last, next.last); held.reach == next.reach {
		return
	}
	pair := [2]int32{held.reach, next.reach}
	if _, known := c.sums[pair]; !known {
		c.sums[pair] = c.number(c.reaches[held.reach].with(c.reaches[next.reach]))
	}
	held.reach = c.sums[pair]
}

func (s *Service) count(ctx context.Context, snapshot *catalog.Snapshot, filter audit.Filter) (*tally, error) {
	c := &counter{inStore: map[ident.ID]int32{}, inSources: map[ident.ID]int32{}, numbers: map[reach]int32{}, sums: map[[2]int32]int32{}}
	c.namePlaces, c.coverage.Complete = []string{""}, true
	estimate := newEstimator(snapshot)
	for entry, err := range s.store.Audit(ctx, filter, 0, false) {
		if err != nil {
			return nil, err
		}
		switch entry.Action {
		case audit.Damaged:
			c.coverage.lacks(damagedWarning)
		case "backup":
			c.coverage.warn("the subject took a backup, which holds every record, sealed under the master key")
		}
		if len(entry.Records) == 0 {
			continue
		}
		at, usual := record.At(entry.Time), c.number(estimate.of(entry, entry.Accesses.Usual))
		for i, id := range entry.Records {
			number, name := usual, ""
			if entry.FromSource() {
				name = entry.RecordNames[i]
			}
			if access, apart := entry.Accesses.Apart[id]; apart {
				number = c.number(estimate.of(entry, access))
			}
			c.add(row{id: id, reach: number, first: at, last: at}, name)
		}
		if len(c.rows) > maxRecords || c.nameBytes > maxNameBytes {
			return nil, errTooManyRecords
		}
	}
	if err := s.putUsersForTokens(ctx, c, estimate); err != nil {
		return nil, err
	}
	c.sort()
	if slices.ContainsFunc(c.rows, func(r row) bool { return c.reaches[r.reach].estimated }) {
		c.coverage.warn(estimatedWarning)
	}
	if slices.ContainsFunc(c.rows, func(r row) bool { return c.reaches[r.reach].Target == audit.SharedToken }) {
		c.coverage.warn("some tokens that stood for several users are gone, and are listed in their place")
	}
	return new(c.tally), nil
}

// putUsersForTokens replaces the tokens that entries name by their own ids, where they have users.
func (s *Service) putUsersForTokens(ctx context.Context, c *counter, estimate *estimator) error {
	old := slices.ContainsFunc(c.reaches, func(r reach) bool { return r.Target == audit.Unrecorded })
	if !old && !slices.ContainsFunc(c.reaches, func(r reach) bool { return r.Target == audit.SharedToken }) {
		return nil
	}
	tokens, err := s.store.UsersOfTokens(ctx, func(id ident.ID) bool { _, found := c.inStore[id]; return found }, old)
	if err != nil {
		return err
	}
	for id, token := range tokens {
		named := c.rows[c.inStore[id]]
		named.reach = c.number(estimate.throughToken(c.reaches[named.reach], token.Column))
		for _, named.id = range token.Users {
			c.add(named, "")
		}
	}
	c.rows = slices.DeleteFunc(c.rows, func(r row) bool { return len(tokens[r.id].Users) > 0 })
	return nil
}
