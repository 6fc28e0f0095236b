package catalog

import (
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/storage"
)

// Draft is a change to the definitions that has yet to be checked and committed.
type Draft struct {
	// Base is the snapshot that the draft changes.
	Base *Snapshot

	scripts  *script.Engine
	now      Time
	nextSlot record.Slot
	history  history // shares its slices with Base, so they are replaced, never edited
	authored map[record.Slot]Definition
	declared map[identity]Definition
	deleted  []Definition
	// deletedVersions is for the audit log alone.
	deletedVersions []audit.Resource
}

func newDraft(base *Snapshot, scripts *script.Engine) *Draft {
	return &Draft{
		Base: base, scripts: scripts, now: Time{record.Now().Time()}, nextSlot: base.nextSlot,
		history: maps.Clone(base.history), authored: map[record.Slot]Definition{}, declared: map[identity]Definition{},
	}
}

// Create adds a definition, with a new id if it has none. The draft takes it
// over, and it is linked once the draft commits.
func (d *Draft) Create(def Definition) error {
	if err := checkMeta(def); err != nil {
		return fault.All(err, d.tryLink(def))
	}
	meta, shelf := def.Info(), d.Base.kinds[def.Kind()]
	for _, existing := range []Definition{shelf.byKey[def.key()], shelf.byID[meta.ID]} {
		if existing != nil && !slices.Contains(d.deleted, existing) {
			identical, faults := d.identical(def, existing)
			return fault.All(duplicateError(existing, identical), faults)
		}
	}
	if meta.ID.IsNil() {
		meta.ID = ident.New()
	}
	meta.Version, meta.IsSystem, meta.Created, meta.Updated, meta.Slot = 0, false, d.now, d.now, d.nextSlot
	d.nextSlot++
	d.authored[meta.Slot] = def
	return nil
}

// tryLink links a definition that will not be kept, to find the rest of its faults.
func (d *Draft) tryLink(def Definition) error {
	return def.link(&linker{snapshot: d.Base, scripts: d.scripts, authored: true, uses: func(Definition) {}})
}

// Successor returns the definition to decode an update of old into: empty, but
// for the fields that an update keeps if it leaves them out.
func Successor[T Definition](old T) T {
	def := old.Kind().New()
	if heir, ok := def.(heir); ok {
		heir.inherit(old)
	}
	return def.(T)
}

// Update replaces old, a definition of Base, with its next version.
func (d *Draft) Update(old, def Definition) error {
	if err := checkMeta(def); err != nil {
		return fault.All(err, d.tryLink(def))
	}
	was, meta := old.Info(), def.Info()
	if was.IsSystem {
		return systemError(old)
	}
	if !meta.ID.IsNil() && meta.ID != was.ID {
		return fault.Invalid.New("id: differs from the id in the path")
	}
	if other := d.Base.kinds[def.Kind()].byKey[def.key()]; other != nil && other != old && !slices.Contains(d.deleted, other) {
		return fault.All(duplicateError(other, false), d.tryLink(def))
	}
	meta.ID, meta.Version, meta.IsSystem, meta.Created, meta.Updated, meta.Slot = was.ID, was.Version+1, false, was.Created, d.now, was.Slot
	keepSwitch(def, old)
	if err := d.storeBuiltin(old); err != nil {
		return err
	}
	d.authored[was.Slot] = def
	if old.Kind() == KindColumn && def.key() != old.key() { // Selectors match names in any letter case.
		return d.renameInSelectors(old, meta.Name)
	}
	if client, isClient := old.(*Client); isClient && meta.Name != was.Name {
		return d.exceptByID(client)
	}
	return nil
}

// Delete removes every version of a definition of Base.
func (d *Draft) Delete(old Definition) error {
	meta := old.Info()
	if meta.IsSystem {
		return systemError(old)
	}
	if old.Kind() == KindPolicy && (meta.ID == AccessorBaselineID || meta.ID == MutatorBaselineID) {
		return fault.Conflict.New("%s is used by every call, and can be edited but not deleted", Label(old))
	}
	if slices.Contains(d.deleted, old) {
		return nil
	}
	if delete(d.history, meta.Slot); meta.Slot < record.FirstStoredSlot {
		d.history[meta.Slot] = mark(deletedMark, meta.Slot)
	}
	d.deleted = append(d.deleted, old)
	for _, user := range d.Base.usedBy[meta.Slot] {
		if user.Kind() == KindRetention { // It means nothing without its column or purpose.
			if err := d.Delete(user); err != nil {
				return err
			}
		}
	}
	return nil
}

// DeleteVersion removes one version. If it is the newest, the one before it is in force again.
func (d *Draft) DeleteVersion(old Definition, version int) error {
	if old.Info().IsSystem {
		return systemError(old)
	}
	if err := d.storeBuiltin(old); err != nil {
		return err
	}
	docs := d.history[old.Info().Slot]
	switch i := slices.IndexFunc(docs, func(doc storage.Document) bool { return doc.Version == version }); {
	case i < 0:
		return noSuchVersion(old, version)
	case len(docs) == 1:
		return d.Delete(old)
	default:
		d.history[old.Info().Slot] = slices.Concat(docs[:i], docs[i+1:])
		removed := Audited(old)
		removed.Version = version
		d.deletedVersions = append(d.deletedVersions, removed)
		return nil
	}
}

func systemError(def Definition) error {
	return fault.Invalid.New("%s is a system object, and cannot be changed or deleted", Label(def))
}

// storeBuiltin starts the history of a built-in definition, which is in the code until it is changed.
func (d *Draft) storeBuiltin(def Definition) error {
	if len(d.history[def.Info().Slot]) > 0 {
		return nil
	}
	return d.save(def)
}

// save stores a definition as the newest in its slot.
func (d *Draft) save(def Definition) error {
	doc, err := encodeStored(def)
	kept := slices.DeleteFunc(slices.Clone(d.history[doc.Slot]), func(old storage.Document) bool {
		return old.Version == doc.Version || !def.Kind().Versioned()
	})
	d.history[doc.Slot] = append(kept, doc)
	return err
}
