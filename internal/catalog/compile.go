package catalog

import (
	"errors"
	"maps"
	"slices"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/script"
)

// linker is what one definition needs while it is linked.
type linker struct {
	snapshot *Snapshot
	scripts  *script.Engine
	// authored is set for a definition that a caller has just written.
	authored bool
	// uses notes that the definition depends on another.
	uses func(Definition)
	// unusable holds the definitions that failed to link, and that others cannot link without.
	unusable map[Definition]bool
}

// errKnockOn stops a definition whose only known fault is another's.
var errKnockOn = errors.New("it uses a definition that is flawed")

// brokenError is the fault of a definition that a change did not itself touch.
type brokenError struct{ error }

func (e brokenError) Unwrap() error { return e.error }

// compile builds a snapshot from the built-in definitions, the newest stored
// version of each of the others, and those being authored, which replace them.
func compile(scripts *script.Engine, stored history, authored map[record.Slot]Definition) (*Snapshot, error) {
	s := &Snapshot{
		scripts: scripts, history: stored, kinds: map[Kind]*shelf{}, bySlot: map[record.Slot]Definition{}, usedBy: map[record.Slot][]Definition{},
	}
	for _, def := range builtins(stored[slotOfMarks] != nil) {
		s.bySlot[def.Info().Slot] = def
	}
	for slot, docs := range stored {
		if isMark(docs[0]) {
			delete(s.bySlot, slot)
			continue
		}
		def, err := decodeStored(docs[len(docs)-1])
		if err != nil {
			return nil, err
		}
		s.bySlot[slot] = def
	}
	maps.Copy(s.bySlot, authored)
	if err := s.shelve(); err != nil {
		return nil, err
	}
	if flaws := s.linkAll(authored); len(flaws) > 0 {
		return nil, flaws
	}
	if err := checkCompositions(All[*Policy](s)); err != nil {
		return nil, err
	}
	s.Trust, s.Guards = newTrust(s), newGuardSet(s)
	return s, nil
}

// linkAll links every definition, and finds the faults of each.
func (s *Snapshot) linkAll(authored map[record.Slot]Definition) (flaws Flaws) {
	unusable := map[Definition]bool{}
	for _, blank := range blanks() {
		for _, def := range s.kinds[blank.Kind()].all {
			l := &linker{snapshot: s, scripts: s.scripts, authored: authored[def.Info().Slot] != nil, unusable: unusable, uses: func(used Definition) {
				if users := s.usedBy[used.Info().Slot]; len(users) == 0 || users[len(users)-1] != def {
					s.usedBy[used.Info().Slot] = append(users, def)
				}
			}}
			err := def.link(l)
			if err == nil {
				continue
			}
			unusable[def] = def.Kind() == KindDataType || def.Kind() == KindColumn || def.Kind() == KindTransformer
			if errors.Is(err, errKnockOn) {
				continue
			}
			flaw := Flaw{Def: def, Cause: err, Told: fault.In(err, "%s", Label(def))}
			if !l.authored {
				flaw.Told = brokenError{flaw.Told}
			} else if len(authored) == 1 {
				flaw.Told = err
			}
			flaws = append(flaws, flaw)
		}
	}
	return flaws
}

// shelve indexes the definitions by kind, id and key.
func (s *Snapshot) shelve() error {
	for _, blank := range blanks() {
		s.kinds[blank.Kind()] = &shelf{byID: map[ident.ID]Definition{}, byKey: map[string]Definition{}}
	}
	for _, slot := range slices.Sorted(maps.Keys(s.bySlot)) {
		def := s.bySlot[slot]
		shelf := s.kinds[def.Kind()]
		// A stored definition keeps its name if a later release builds one in.
		if other := shelf.byKey[def.key()]; other != nil && !other.Info().IsSystem || shelf.byID[def.Info().ID] != nil {
			return fault.Conflict.New("%s is defined twice", Label(def))
		}
		shelf.all = append(shelf.all, def)
		shelf.byID[def.Info().ID], shelf.byKey[def.key()] = def, def
	}
	s.aliasSystemColumns()
	return nil
}
