package accessor

import (
	"context"
	"encoding/json"
	"iter"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/data/selector"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/jsonin"
	"github.com/sluice-vault/sluice/storage"
)

// maxFound is the most users that one search returns.
const maxFound = 10_000

// Holding picks the users who have a value, whatever it is consented for.
type Holding struct {
	Column *catalog.Column
	// SoftDeleted searches replaced and deleted values, in place of live ones.
	SoftDeleted bool

	bound *selector.Bound
}

// HoldingOf compares as an accessor's = does, so a value is found in every spelling that one would find.
func HoldingOf(column *catalog.Column, value json.RawMessage) (*Holding, error) {
	if jsonin.IsNull(value) || string(value) == `""` {
		return nil, fault.Invalid.New("is required")
	}
	equals, err := selector.Parse("{value} = ?", func(string) (selector.Column, bool) {
		return selector.Column{Slot: column.Slot, Type: column.Type, Array: column.IsArray, IgnoreCase: column.IgnoreCase}, true
	})
	if err != nil {
		return nil, err
	}
	bound, err := equals.Bind([]json.RawMessage{value})
	return &Holding{Column: column, bound: bound}, err
}

// holders narrows a search to them.
func (s *Service) holders(ctx context.Context, snapshot *catalog.Snapshot, h *Holding, search storage.Search) iter.Seq2[*record.Record, error] {
	if search.SoftDeleted = h.SoftDeleted; search.Plan == nil {
		search.Plan = h.bound.Probes
	}
	return func(yield func(*record.Record, error) bool) {
		view := &record.View{Exists: snapshot.Exists, Now: record.Now(), SoftDeleted: h.SoftDeleted}
		search.Sift = h.bound.Sifter(ctx, *view)
		for user, err := range s.store.Users(ctx, search) {
			matched := false
			if view.Record = user; err == nil && !view.Hidden() {
				matched, err = h.bound.Match(ctx, view)
			}
			if (matched || err != nil) && !yield(user, err) {
				return
			}
		}
	}
}

// Find returns the ids of the users who hold a value. It passes no policy, and is for admins alone.
func (s *Service) Find(ctx context.Context, snapshot *catalog.Snapshot, h *Holding) ([]ident.ID, error) {
	ids := []ident.ID{}
	for user, err := range s.holders(ctx, snapshot, h, storage.Search{}) {
		if err != nil {
			return nil, err
		}
		if ids = append(ids, user.ID); len(ids) > maxFound {
			return nil, fault.Invalid.New("value: more than %d users have it; search by a column that tells them apart", maxFound)
		}
	}
	return ids, nil
}
