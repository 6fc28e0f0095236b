package catalog

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/auth"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
	"github.com/sluice-vault/sluice/ratelimit/guard"
	"github.com/sluice-vault/sluice/storage"
)

// Snapshot is every definition in force at one moment, compiled. It never changes.
type Snapshot struct {
	// Trust is the clients and issuers whose tokens are accepted.
	Trust *auth.Trust
	// Guards is the guards that are enabled.
	Guards *guard.Set
	// Lineage is what its revision belongs to.
	Lineage *storage.Lineage

	scripts  *script.Engine
	revision int64
	nextSlot record.Slot
	history  history
	kinds    map[Kind]*shelf
	bySlot   map[record.Slot]Definition
	usedBy   map[record.Slot][]Definition
}

// history is the stored versions of each definition, oldest first.
type history map[record.Slot][]storage.Document

// shelf is the definitions of one kind.
type shelf struct {
	all   []Definition
	byID  map[ident.ID]Definition
	byKey map[string]Definition
}

// Get returns the definition with an id.
func Get[T Definition](s *Snapshot, id ident.ID) (def T, found bool) {
	def, found = s.kinds[def.Kind()].byID[id].(T)
	return def, found
}

// Named returns the definition with a name, in any letter case.
func Named[T Definition](s *Snapshot, name string) (def T, found bool) {
	return keyed[T](s, strings.ToLower(name))
}

func keyed[T Definition](s *Snapshot, key string) (def T, found bool) {
	def, found = s.kinds[def.Kind()].byKey[key].(T)
	return def, found
}

// InSlot returns the definition that is stored under a slot.
func InSlot[T Definition](s *Snapshot, slot record.Slot) (def T, found bool) {
	def, found = s.bySlot[slot].(T)
	return def, found
}

// All returns the definitions of a kind, oldest first.
func All[T Definition](s *Snapshot) []T {
	var none T
	shelved := s.kinds[none.Kind()].all
	defs := make([]T, len(shelved))
	for i, def := range shelved {
		defs[i] = def.(T)
	}
	return defs
}

// OfKind is All, for a kind that is known only at run time. The slice must not be changed.
func (s *Snapshot) OfKind(kind Kind) []Definition { return s.kinds[kind].all }

// Need returns the definition with an id, or a NotFound fault.
func Need[T Definition](s *Snapshot, id ident.ID) (T, error) {
	def, found := Get[T](s, id)
	if !found {
		return def, fault.NotFound.New("there is no %s with id %s", def.Kind(), id)
	}
	return def, nil
}

// Versions returns the kept versions of a definition, oldest first. All but the
// last are only for showing.
func Versions[T Definition](s *Snapshot, def T) ([]T, error) {
	docs := s.history[def.Info().Slot]
	versions := make([]T, 0, len(docs))
	for _, doc := range docs[:max(len(docs)-1, 0)] {
		old, err := s.olderVersion(doc)
		if err != nil {
			return nil, err
		}
		versions = append(versions, old.(T))
	}
	return append(versions, def), nil
}

// Version returns one version of a definition.
func Version[T Definition](s *Snapshot, def T, version int) (T, error) {
	if version == def.Info().Version {
		return def, nil
	}
	docs := s.history[def.Info().Slot]
	i := slices.IndexFunc(docs, func(doc storage.Document) bool { return doc.Version == version })
	if i < 0 {
		return def, noSuchVersion(def, version)
	}
	old, err := s.olderVersion(docs[i])
	if err != nil {
		return def, err
	}
	return old.(T), nil
}

// olderVersion gives a version's references their present names, so that it can
// be written back. One that no longer links is returned as it was saved.
func (s *Snapshot) olderVersion(doc storage.Document) (Definition, error) {
	def, err := decodeStored(doc)
	if err != nil || def.link(&linker{snapshot: s, scripts: s.scripts, uses: func(Definition) {}}) == nil {
		return def, err
	}
	return decodeStored(doc)
}

func noSuchVersion(def Definition, version int) error {
	return fault.NotFound.New("%s has no version %d", Label(def), version)
}

// Exists reports whether a slot's definition is still there.
func (s *Snapshot) Exists(slot record.Slot) bool { return s.bySlot[slot] != nil }

// Stored reports whether a definition is the store's own, and not one of the code's as that comes.
func (s *Snapshot) Stored(def Definition) bool { return len(s.history[def.Info().Slot]) > 0 }

// MayExist is Exists, but also true of a slot given out after the snapshot. A
// write must not drop data just because it has yet to hear of its column.
func (s *Snapshot) MayExist(slot record.Slot) bool { return slot >= s.nextSlot || s.Exists(slot) }

// Slots returns the slot of each definition.
func Slots[T Definition](defs []T) []record.Slot {
	slots := make([]record.Slot, len(defs))
	for i, def := range defs {
		slots[i] = def.Info().Slot
	}
	return slots
}
