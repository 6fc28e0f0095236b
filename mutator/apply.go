package mutator

import (
	"context"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

// apply returns the next version of a record.
func apply(ctx context.Context, snapshot *catalog.Snapshot, before *record.Record, edits []edit) (*record.Record, error) {
	return applyNoting(ctx, snapshot, before, edits, new(consentChanges))
}

// applyNoting is apply for a caller who wants to know what becomes of the user's purposes.
func applyNoting(ctx context.Context, snapshot *catalog.Snapshot, before *record.Record, edits []edit, consents *consentChanges) (*record.Record, error) {
	now := record.Now()
	user := before.Clone()
	user.Version, user.Updated = user.Version+1, now
	user.Withdrawals.Complete = knowsWithdrawals(before)
	user.Prune(snapshot.MayExist, now)
	user.Live = slices.Grow(user.Live, len(edits))
	held, gained := &holding{snapshot: snapshot, now: now}, false
	for _, e := range edits {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		held.take(e.column, user)
		var err error
		if e.partial {
			err = held.addAndRemove(e)
		} else {
			err = held.set(e)
		}
		if err == nil {
			err = held.storeIn(user)
		}
		if err != nil {
			return nil, fault.In(err, "%s", catalog.Label(e.column))
		}
		consents.note(held, e, before, user)
		gained = gained || held.gained
	}
	// A deletion or a withdrawal is never refused, though the copy that it retains takes room.
	if size := user.Size(); gained && size > maxRecordBytes && size > before.Size() {
		return nil, fault.Invalid.New("a user's record would pass the limit of %d MiB", maxRecordBytes>>20)
	}
	return user, nil
}

// set replaces the column's values. A value that was there keeps its purposes,
// and a new one gets those that all the old ones had.
func (h *holding) set(e edit) error {
	if !e.set.current {
		shared := sharedConsents(h.old)
		h.values = slices.Grow(h.values[:0], len(e.set.values))
		for _, text := range e.set.values {
			value := record.Value{Column: h.column.Slot, Text: text, Consents: shared}
			var was *record.Value
			if at, found := h.find(text); found {
				was = &h.old[at]
				value.Consents = was.Consents
			} else if !h.column.IsArray && len(h.old) > 0 && h.column.Constraints.Immutable && !h.column.Constraints.UniqueID {
				return errImmutable
			}
			if len(value.Consents) == 0 && e.consentLeftOut {
				return errNoPurpose
			}
			value.Consents = h.renewed(value.Consents)
			if err := h.rewrite(&value, was); err != nil {
				return err
			}
			h.values = append(h.values, value)
		}
	}
	for i := range h.values {
		h.grant(&h.values[i], e.grant)
		revoke(&h.values[i], e.revoke)
	}
	return nil
}

func sharedConsents(values []record.Value) []record.Consent {
	if len(values) == 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(values[0].Consents), func(c record.Consent) bool {
		return slices.ContainsFunc(values, func(v record.Value) bool { return !v.Permits([]record.Slot{c.Purpose}, record.Never) })
	})
}

// addAndRemove changes some of the column's values, and leaves the others.
func (h *holding) addAndRemove(e edit) error {
	if e.add.current {
		for i := range h.values {
			h.grant(&h.values[i], e.grant)
		}
	}
	for _, text := range e.add.values {
		value := record.Value{Column: h.column.Slot, Text: text}
		var was *record.Value
		at, found := h.find(text)
		if found {
			was = &h.values[at]
			value.Consents = was.Consents
		} else if e.consentLeftOut {
			return errNoPurpose
		}
		if err := h.rewrite(&value, was); err != nil {
			return err
		}
		if h.grant(&value, e.grant); found {
			h.unindex(was.Text, at)
			h.values[at] = value
		} else {
			at, h.values = len(h.values), append(h.values, value)
		}
		h.index(value.Text, at)
	}

	doomed := map[string]bool{}
	for _, text := range e.remove.values {
		doomed[h.key(text)] = true
	}
	for i := range h.values {
		value := &h.values[i]
		if e.remove.current && i < len(h.old) || doomed[h.key(value.Text)] || doomed[h.contentKey(value.Text)] {
			if revoke(value, e.revoke); len(e.revoke) == 0 {
				value.Consents = nil
			}
		}
	}
	return nil
}
