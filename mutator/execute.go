package mutator

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/selector"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/policy"
	"github.com/sluice-vault/sluice/storage"
)

// Service runs the mutators of one store.
type Service struct{ store *storage.Store }

// New returns a service.
func New(store *storage.Store) *Service { return &Service{store: store} }

// Write names a mutator, and what it is to write.
type Write struct {
	MutatorID   ident.ID              `json:"mutator_id"`
	MutatorName string                `json:"mutator_name"`
	RowData     map[string]ColumnData `json:"row_data"`
}

// Find returns the mutator.
func (w Write) Find(snapshot *catalog.Snapshot) (*catalog.Mutator, error) {
	mutator, err := catalog.Ref[*catalog.Mutator]{ID: w.MutatorID, Name: w.MutatorName}.Find(snapshot)
	return mutator, fault.In(err, "mutator_id")
}

// Request is a write to the users that the mutator's selector matches.
type Request struct {
	Write
	SelectorValues []json.RawMessage `json:"selector_values"`
}

// mutation is one call of a mutator.
type mutation struct {
	*Service
	call    *policy.Call
	pass    *policy.Pass
	mutator *catalog.Mutator
	edits   []edit
}

func (s *Service) begin(call *policy.Call, write Write) (*mutation, error) {
	mutator, err := write.Find(call.Catalog)
	if err != nil {
		return nil, err
	}
	return s.open(call, mutator), nil
}

func (s *Service) open(call *policy.Call, mutator *catalog.Mutator) *mutation {
	return &mutation{Service: s, call: call, pass: call.Open(mutator, &mutator.Rules), mutator: mutator}
}

// Execute runs a mutator, and returns the ids of the users that it changed.
func (s *Service) Execute(ctx context.Context, call *policy.Call, request Request) ([]ident.ID, error) {
	m, err := s.begin(call, request.Write)
	if err != nil {
		return nil, err
	}
	changed, err := m.run(ctx, request)
	if err != nil || changed == nil {
		// One value serves for "nothing matched" and for a silent limit, so the two cannot differ.
		changed = []ident.ID{}
	}
	return changed, m.pass.Conclude(err)
}

func (m *mutation) run(ctx context.Context, request Request) (changed []ident.ID, err error) {
	bound, err := m.mutator.Selection.Bind(request.SelectorValues)
	if err != nil {
		return nil, fault.In(err, "selector_values")
	}
	if m.edits, err = m.parseRowData(request.RowData); err != nil {
		return nil, err
	}
	if err := m.admit(ctx); err != nil {
		return nil, err
	}
	err = m.commit(ctx, m.call.Catalog, func() ([]storage.Change, error) {
		changes, err := m.selectUsers(ctx, bound) // selector, policy and the result limit
		if err != nil {
			return nil, err
		}
		changed = nil
		for _, change := range changes {
			changed = append(changed, change.Before.ID)
		}
		if err := m.normalizeLate(ctx, changed, nil); err != nil {
			return nil, err
		}
		if err := m.applyAll(ctx, changes); err != nil {
			return nil, err
		}
		return changes, m.pass.Release(ctx, changed)
	})
	return changed, err
}

// admit comes after the request is checked, so that a malformed call is not counted.
// Under a silent limit the normalizers wait until there is a record to write:
// a limited call runs none, and must look like one that matched nothing.
func (m *mutation) admit(ctx context.Context) error {
	describe(ctx, m.edits)
	if err := m.pass.Admit(ctx); err != nil || m.call.Silent() {
		return err
	}
	return m.normalize(ctx)
}

// normalizeLate runs the normalizers that admit put off, if there are users to
// write. Under a silent limit a budget refuses silently too, so it is asked first.
func (m *mutation) normalizeLate(ctx context.Context, changed, created []ident.ID) error {
	if len(changed)+len(created) == 0 || !m.call.Silent() {
		return nil
	}
	if err := m.release(ctx, changed, created); err != nil {
		return err
	}
	return m.normalize(ctx)
}

func (m *mutation) release(ctx context.Context, changed, created []ident.ID) error {
	m.pass.Stage(changed, created)
	return m.call.Release(ctx)
}

// applyAll gives each change its next version.
func (m *mutation) applyAll(ctx context.Context, changes []storage.Change) (err error) {
	size, entries := 0, 0
	for i := range changes {
		change := &changes[i]
		if change.After, err = apply(ctx, m.call.Catalog, change.Before, m.edits); err != nil {
			return err
		}
		if size += change.After.Size(); size > maxMutationBytes {
			return errMutationTooLarge
		}
		if err := m.call.Room(ctx, size); err != nil {
			return err
		}
		own, err := m.entriesOf(*change)
		if err != nil {
			return err
		}
		if entries += own; entries > maxIndexEntries && len(changes) > 1 {
			return errMutationEntries
		}
	}
	return nil
}

func (m *mutation) selectUsers(ctx context.Context, bound *selector.Bound) (changes []storage.Change, tooLarge error) {
	view, count, size := m.call.View(nil), 0, 0
	for user, err := range m.store.Users(ctx, storage.Search{Plan: bound.Probes, Sift: bound.Sifter(ctx, *view)}) {
		if err != nil {
			return nil, err
		}
		if view.Record = user; user.Gone {
			continue
		}
		if matched, err := bound.Match(ctx, view); err != nil {
			return nil, err
		} else if !matched {
			continue
		}
		if permitted, err := m.pass.Permits(ctx, view); err != nil || m.pass.DeniesEveryone() {
			return nil, err
		} else if !permitted {
			continue
		}
		count++
		if err := m.pass.Within(count); err != nil {
			return nil, err
		}
		if size += user.Size(); count <= MaxRecords && size <= maxMutationBytes {
			changes = append(changes, storage.Change{Before: user})
			if err := m.call.Room(ctx, size); err != nil {
				return nil, err
			}
		} else if tooLarge = errMutationTooLarge; !m.pass.CountsResults() {
			break // Otherwise the count goes on: a silent limit must still be silent.
		}
	}
	return changes, tooLarge
}

// commit stores what plan computes, and names the column of a clash.
func (s *Service) commit(ctx context.Context, snapshot *catalog.Snapshot, plan func() ([]storage.Change, error)) error {
	err := s.store.Update(ctx, plan)
	if clash, ok := errors.AsType[*storage.ClashError](err); ok {
		if column, found := catalog.InSlot[*catalog.Column](snapshot, clash.Column); found {
			return fault.Conflict.New("%s is unique, and another user has this value", catalog.Label(column))
		}
		return fault.Conflict.New("a column is unique, and another user has this value")
	}
	return err
}
