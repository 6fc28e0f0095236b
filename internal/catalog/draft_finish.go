package catalog

import (
	"bytes"
	"errors"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/storage"
)

// maxUsersNamed bounds a message that lists what uses a definition.
const maxUsersNamed = 10

// finish checks the draft against the whole set, and compiles it.
func (d *Draft) finish() (*Snapshot, error) {
	var flaws Flaws
	for _, def := range d.deleted {
		if err := d.checkUnused(def); err != nil {
			flaws = append(flaws, flawOf(def, err))
		}
	}
	if len(flaws) > 0 {
		return nil, flaws
	}
	next, err := compile(d.scripts, d.history, d.authored)
	if err != nil {
		return nil, blameTheChange(err)
	}
	for slot, def := range d.authored {
		if rules, ok := def.(successor); ok && d.Base.Exists(slot) {
			if err := rules.checkUpdate(d.Base.bySlot[slot], d.Base); err != nil {
				flaws = append(flaws, flawOf(def, err))
			}
		}
		if err := d.save(def); err != nil {
			return nil, err
		}
	}
	if len(flaws) > 0 {
		return nil, flaws
	}
	if hasAdmin(d.Base) && !hasAdmin(next) {
		return nil, fault.Conflict.New("this is the last admin client; make another first")
	}
	next.Lineage, next.revision, next.nextSlot = d.Base.Lineage, storage.RevisionAfter(d.Base.revision), d.nextSlot
	return next, nil
}

// blameTheChange makes conflicts of the flaws in definitions that were sound before it.
func blameTheChange(err error) error {
	flaws, ok := errors.AsType[Flaws](err)
	if !ok {
		return err
	}
	for i, flaw := range flaws {
		if broken, ok := errors.AsType[brokenError](flaw.Told); ok && errors.Is(broken, fault.Invalid) {
			flaws[i].Told = fault.Conflict.New("the change would break %s", broken.Error())
		}
	}
	return flaws
}

func (d *Draft) checkUnused(def Definition) error {
	var users []string
	for _, user := range d.Base.usedBy[def.Info().Slot] {
		// One that is being rewritten is judged when it is linked.
		if !slices.Contains(d.deleted, user) && d.authored[user.Info().Slot] == nil {
			users = append(users, Label(user))
		}
	}
	if len(users) == 0 {
		return nil
	}
	if len(users) > maxUsersNamed {
		users = append(users[:maxUsersNamed], "and more")
	}
	return fault.Conflict.New("%s is still used by %s", Label(def), strings.Join(users, ", "))
}

// revision is what the store must do to go from Base to next.
func (d *Draft) revision(next *Snapshot) storage.Revision {
	change := storage.Revision{
		Base: d.Base.revision, Next: next.revision, NextSlot: d.nextSlot, Retired: Slots(d.deleted),
		Remove: d.Base.history.without(next.history), Add: next.history.without(d.Base.history),
		Sweep: slices.ContainsFunc(d.deleted, func(def Definition) bool { return def.Kind() == KindColumn || def.Kind() == KindPurpose }),
	}
	for _, column := range All[*Column](next) {
		change.Indexes = append(change.Indexes, column.indexes()...)
	}
	return change
}

// without returns the documents that another history lacks.
func (h history) without(other history) (missing []storage.Document) {
	for slot, docs := range h {
		for _, doc := range docs {
			i, found := slices.BinarySearchFunc(other[slot], doc.Version, func(d storage.Document, version int) int { return d.Version - version })
			if !found || !bytes.Equal(other[slot][i].Body, doc.Body) {
				missing = append(missing, doc)
			}
		}
	}
	return missing
}

func (d *Draft) empty() bool {
	return len(d.authored) == 0 && len(d.deleted) == 0 && len(d.Base.history.without(d.history)) == 0
}
