package catalog

import (
	"encoding/json"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// Ref refers to a definition by id, by name, or by both.
type Ref[T Definition] struct {
	ID   ident.ID `json:"id"`
	Name string   `json:"name"`
	// To is the definition, once the reference is linked and if it is set.
	To T `json:"-"`
}

// RefTo returns a linked reference.
func RefTo[T Definition](def T) Ref[T] {
	return Ref[T]{ID: def.Info().ID, Name: def.Info().Name, To: def}
}

// IsZero reports whether the reference is not given.
func (r Ref[T]) IsZero() bool { return r.ID.IsNil() && r.Name == "" }

// UnmarshalJSON reads an object. It also reads a bare id or name, null and "".
func (r *Ref[T]) UnmarshalJSON(data []byte) error {
	var given struct {
		ID   ident.ID `json:"id"`
		Name string   `json:"name"`
	}
	if data[0] != '"' {
		if err := json.Unmarshal(data, &given); err != nil {
			return err
		}
	} else if json.Unmarshal(data, &given.ID) != nil {
		if err := json.Unmarshal(data, &given.Name); err != nil {
			return err
		}
	}
	*r = Ref[T]{ID: given.ID, Name: given.Name}
	return nil
}

// Find returns the definition that a caller means.
func (r Ref[T]) Find(s *Snapshot) (T, error) {
	var none T
	if r.IsZero() {
		return none, fault.Invalid.New("is required: give the id or name of the %s", none.Kind())
	}
	if r.ID.IsNil() {
		if def, found := Named[T](s, r.Name); found {
			return def, nil
		}
		return none, fault.Invalid.New("there is no %s named %.128q", none.Kind(), r.Name)
	}
	def, found := Get[T](s, r.ID)
	if !found {
		return none, fault.Invalid.New("there is no %s with id %s", none.Kind(), r.ID)
	}
	if r.Name != "" && !strings.EqualFold(r.Name, def.Info().Name) {
		return none, fault.Invalid.New("id %s is %s, not %.128q", r.ID, Label(def), r.Name)
	}
	return def, nil
}

// FindForAuthor is Find with a suggestion for a misspelt name. It is not for
// other callers, who cannot list the definitions.
func (r Ref[T]) FindForAuthor(s *Snapshot) (T, error) {
	def, err := r.Find(s)
	if err != nil && r.ID.IsNil() && r.Name != "" {
		err = withHint(err, r.Name, s.OfKind(def.Kind()))
	}
	return def, err
}

// FindByNameOrID is FindForAuthor for a text that can be either.
func FindByNameOrID[T Definition](s *Snapshot, nameOrID string) (T, error) {
	if id, isID := ident.Parse(nameOrID); isID {
		return Ref[T]{ID: id}.FindForAuthor(s)
	}
	return Ref[T]{Name: nameOrID}.FindForAuthor(s)
}

func withHint(err error, misspelt string, candidates []Definition) error {
	names := make([]string, len(candidates))
	for i, def := range candidates {
		names[i] = def.Info().Name
	}
	return fault.Invalid.New("%v%s", err, spelling.Hint(misspelt, names))
}

// FindAll finds each reference of a list, which is named in errors.
func FindAll[T Definition](s *Snapshot, field string, refs []Ref[T]) ([]T, error) {
	defs := make([]T, len(refs))
	for i, ref := range refs {
		var err error
		if defs[i], err = ref.Find(s); err != nil {
			return nil, fault.In(err, "%s[%d]", field, i)
		}
	}
	return defs, nil
}

// require links a reference that must be given.
func require[T Definition](l *linker, field string, ref *Ref[T]) error {
	if !l.authored && !ref.ID.IsNil() {
		ref.Name = "" // The stored name may be from before a rename.
	}
	def, err := ref.FindForAuthor(l.snapshot)
	if err != nil {
		return fault.In(err, "%s", field)
	}
	if l.unusable[def] {
		return errKnockOn
	}
	*ref = RefTo(def)
	l.uses(def)
	return nil
}

// optional links a reference if it is given.
func optional[T Definition](l *linker, field string, ref *Ref[T]) error {
	if ref.IsZero() {
		return nil
	}
	return require(l, field, ref)
}
