package mutator

import (
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

var errImmutable = fault.Invalid.New("its values are immutable: one can be deleted, but not changed")

// holding is one user's values of one column, while an edit changes them.
type holding struct {
	snapshot *catalog.Snapshot
	column   *catalog.Column
	now      record.Instant
	// values starts as a copy of old.
	old, values []record.Value
	// places finds a value by its key, and by its content.
	places map[string]int
	// gained is set by storeIn, if there is now a value or a consent that there was not.
	gained bool
	// granted were given to a value that lacked them. lost, set by storeIn, are gone from an old value.
	granted, lost purposeSet
}

// take turns to a column of a user, and reuses the memory that the last one took.
func (h *holding) take(column *catalog.Column, user *record.Record) {
	h.column, h.old, h.values, h.granted, h.lost = column, h.old[:0], h.values[:0], h.granted[:0], h.lost[:0]
	clear(h.places)
	for _, value := range user.Live {
		if value.Column == column.Slot {
			h.index(value.Text, len(h.old))
			h.old = append(h.old, value)
			value.Consents = slices.Clone(value.Consents)
			h.values = append(h.values, value)
		}
	}
}

// key tells which value a text means: by its id where values have one, or else by its content.
func (h *holding) key(text string) string {
	if id := h.column.Type.ValueID(text); id != "" && h.column.Constraints.UniqueID {
		return "id:" + id
	}
	return h.contentKey(text)
}

func (h *holding) contentKey(text string) string {
	switch {
	case h.column.Constraints.Unique:
		text = h.column.Type.Identity(text)
	case h.column.Constraints.UniqueID:
		text = h.column.Type.WithID(text, "")
	}
	return "is:" + h.column.Comparable(h.column.Type.Tidy(text)) // Format 1 stored addresses untidied.
}

func (h *holding) index(text string, at int) {
	if h.places == nil {
		h.places = map[string]int{}
	}
	h.places[h.key(text)], h.places[h.contentKey(text)] = at, at
}

func (h *holding) unindex(text string, at int) {
	for _, key := range []string{h.key(text), h.contentKey(text)} {
		if h.places[key] == at {
			delete(h.places, key)
		}
	}
}

func (h *holding) find(text string) (at int, found bool) {
	if len(h.places) > 0 {
		at, found = h.places[h.key(text)]
	}
	return at, found
}

// rewrite readies a value to take the place of another, which may be nil.
func (h *holding) rewrite(value, was *record.Value) error {
	if valueType := h.column.Type; h.column.Constraints.UniqueID && valueType.ValueID(value.Text) == "" {
		id := ident.New().String()
		if was != nil && valueType.ValueID(was.Text) != "" {
			id = valueType.ValueID(was.Text)
		}
		value.Text = valueType.WithID(value.Text, id)
	}
	if was != nil && h.column.Constraints.Immutable && was.Text != value.Text {
		return errImmutable
	}
	return nil
}

// expiry is when a purpose's hold on a value ends, if it begins now.
func (h *holding) expiry(state catalog.State, purpose record.Slot) record.Instant {
	var purposeID ident.ID
	if found, exists := catalog.InSlot[*catalog.Purpose](h.snapshot, purpose); exists {
		purposeID = found.ID
	}
	return h.snapshot.Retention(state, h.column.ID, purposeID).From(h.now)
}

func (h *holding) renewed(consents []record.Consent) []record.Consent {
	consents = slices.Clone(consents)
	for i := range consents {
		consents[i].Expires = h.expiry(catalog.Live, consents[i].Purpose)
	}
	return consents
}

func (h *holding) grant(value *record.Value, purposes []*catalog.Purpose) {
	value.Consents = slices.Grow(value.Consents, len(purposes))
	for i, purpose := range purposes {
		held := len(value.Consents)
		if revoke(value, purposes[i:i+1]); len(value.Consents) == held {
			h.granted.add(purpose.Slot)
		}
		value.Consents = append(value.Consents, record.Consent{Purpose: purpose.Slot, Expires: h.expiry(catalog.Live, purpose.Slot)})
	}
}

func revoke(value *record.Value, purposes []*catalog.Purpose) {
	value.Consents = slices.DeleteFunc(value.Consents, func(c record.Consent) bool {
		return slices.ContainsFunc(purposes, func(purpose *catalog.Purpose) bool { return purpose.Slot == c.Purpose })
	})
}

// storeIn writes the values into the record, and soft-deletes what is gone.
func (h *holding) storeIn(user *record.Record) error {
	values := slices.DeleteFunc(h.values, func(value record.Value) bool { return len(value.Consents) == 0 })
	if h.values = values; len(values) > catalog.MaxArrayValues {
		return fault.Invalid.New("would hold more than %d values", catalog.MaxArrayValues)
	}
	if err := h.checkDistinct(); err != nil {
		return err
	}
	if h.gained = len(values) > 0; len(h.old) > 0 {
		h.softDeleteLost(user, values)
		user.Live = slices.DeleteFunc(user.Live, func(value record.Value) bool { return value.Column == h.column.Slot })
	}
	user.Live = append(user.Live, values...)
	return nil
}

// checkDistinct objects only if a value is new. Repeats from before a constraint
// was added must not block a deletion or a change of consent.
func (h *holding) checkDistinct() error {
	if len(h.values) < 2 {
		return nil
	}
	texts, had := make([]string, len(h.values)), map[string]bool{}
	for i, value := range h.values {
		texts[i] = value.Text
	}
	for _, value := range h.old {
		had[value.Text] = true
	}
	if !slices.ContainsFunc(texts, func(text string) bool { return !had[text] }) {
		return nil
	}
	return h.column.CheckDistinct(texts)
}

// softDeleteLost soft-deletes each old value for the purposes that it has lost. They
// are counted, so that of two equal values one can go and one stay.
func (h *holding) softDeleteLost(user *record.Record, values []record.Value) {
	type hold struct {
		text    string
		purpose record.Slot
	}
	holds, unmatched := map[hold]int{}, 0
	for _, value := range values {
		for _, consent := range value.Consents {
			holds[hold{value.Text, consent.Purpose}]++
			unmatched++
		}
	}
	for _, value := range h.old {
		var lost []record.Consent
		for _, consent := range value.Consents {
			if held := (hold{value.Text, consent.Purpose}); holds[held] > 0 {
				holds[held]--
				unmatched--
			} else {
				lost = append(lost, consent)
				h.lost.add(consent.Purpose)
			}
		}
		value.Consents = lost
		h.softDelete(user, value)
	}
	h.gained = unmatched > 0
}

// softDelete keeps a value for those of its purposes that have a retention.
func (h *holding) softDelete(user *record.Record, value record.Value) {
	var retained []record.Consent
	for _, consent := range value.Consents {
		if until := h.expiry(catalog.SoftDeleted, consent.Purpose); !until.Passed(h.now) {
			retained = append(retained, record.Consent{Purpose: consent.Purpose, Expires: until})
		}
	}
	if value.Consents = retained; retained != nil {
		user.SoftDeleted = append(user.SoftDeleted, value)
	}
}
