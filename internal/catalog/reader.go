package catalog

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// Path is a way to records that has rules of its own: an accessor, a query or a mutator.
type Path interface {
	Definition
	Governance() *Rules
}

// Reader is an accessor or a query. Callers and the gate cannot tell them apart.
type Reader interface {
	Path
	// Treatments has one for each column of its rows.
	Treatments() []Treatment
	// IsTool reports whether it is offered to AI agents.
	IsTool() bool
	// IsDurable reports whether its audit entries must be on disk before its replies.
	IsDurable() bool
}

// Treatment is what becomes of a column's values on their way out.
type Treatment struct {
	Name string
	// Stored is nil for a column of a query.
	Stored *Column
	// Applies and Protects are the transformer and token policy after defaults.
	Applies  *Transformer
	Protects *Policy
}

// protect takes the first token policy that is given, if the transformer needs one.
func (t *Treatment) protect(policies ...*Policy) error {
	if !t.Applies.Tokenizes() {
		return nil
	}
	t.Protects = cmp.Or(policies...)
	return fault.Invalid.If(t.Protects == nil, "token_access_policy: is required, since %s makes tokens", Label(t.Applies))
}

// Governance implements Path.
func (m *Mutator) Governance() *Rules { return &m.Rules }

// Governance implements Path.
func (a *Accessor) Governance() *Rules { return &a.Rules }

// Treatments implements Reader.
func (a *Accessor) Treatments() []Treatment { return a.treatments }

// IsTool implements Reader.
func (a *Accessor) IsTool() bool { return a.Tool }

// IsDurable implements Reader.
func (a *Accessor) IsDurable() bool { return a.IsAuditLogged }

// PathKinds lists the kinds that are a Path.
func PathKinds() []Kind { return []Kind{KindAccessor, KindQuery, KindMutator} }

// Paths returns the accessors, then the queries, then the mutators.
func (s *Snapshot) Paths() (paths []Path) {
	for _, kind := range PathKinds() {
		for _, def := range s.kinds[kind].all {
			paths = append(paths, def.(Path))
		}
	}
	return paths
}

// PathOf returns the path that an audit entry names.
func (s *Snapshot) PathOf(kind Kind, id ident.ID) (path Path, found bool) {
	if shelf := s.kinds[kind]; shelf != nil {
		path, found = shelf.byID[id].(Path)
	}
	return path, found
}

// FindReader returns the accessor or query that a caller means. One that is neither is reported as a missing accessor.
func FindReader(s *Snapshot, id ident.ID, name string) (Reader, error) {
	queries := s.kinds[KindQuery]
	if queries.byID[id] != nil || id.IsNil() && queries.byKey[strings.ToLower(name)] != nil {
		return asReader(Ref[*Query]{ID: id, Name: name}.Find(s))
	}
	return asReader(Ref[*Accessor]{ID: id, Name: name}.Find(s))
}

// asReader keeps a nil pointer out of the interface.
func asReader(reader Reader, err error) (Reader, error) {
	if err != nil {
		return nil, err
	}
	return reader, nil
}

// checkNamesake keeps accessors and queries apart, since a call names either in the same way.
func checkNamesake[Other Reader](l *linker, reader Reader, applies bool) error {
	var other Other
	shelf := l.snapshot.kinds[other.Kind()]
	if taken := cmp.Or(shelf.byKey[reader.key()], shelf.byID[reader.Info().ID]); taken != nil && applies {
		return duplicateError(taken, false)
	}
	return nil
}

// toolName is what the Model Context Protocol allows.
var toolName = regexp.MustCompile(`^[A-Za-z0-9_.-]{1,128}$`)

func checkToolName(reader Reader) error {
	return fault.Invalid.If(reader.IsTool() && !toolName.MatchString(reader.Info().Name), "name: a tool's can hold only letters, digits, _ . and -, and at most 128")
}
