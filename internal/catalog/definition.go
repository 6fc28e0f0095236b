package catalog

import (
	"encoding/json"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

const (
	maxNameLength       = 256
	maxDescriptionBytes = 4096
)

// Kind names a kind of definition, in messages and in the store.
type Kind string

// The kinds of definition.
const (
	KindDataType    Kind = "data type"
	KindPurpose     Kind = "purpose"
	KindSecret      Kind = "secret"
	KindTemplate    Kind = "template"
	KindPolicy      Kind = "policy"
	KindTransformer Kind = "transformer"
	KindColumn      Kind = "column"
	KindRetention   Kind = "retention"
	KindAccessor    Kind = "accessor"
	KindQuery       Kind = "query"
	KindMutator     Kind = "mutator"
	KindClient      Kind = "client"
	KindIssuer      Kind = "issuer"
	KindUpstream    Kind = "upstream"
	KindGuard       Kind = "guard"
	KindSuspension  Kind = "suspension"
)

// blanks returns an empty definition of each kind, each after the kinds that
// it refers to.
func blanks() []Definition {
	return []Definition{
		new(DataType), new(Purpose), new(Secret), new(Template), new(Policy), new(Transformer),
		new(Column), new(Retention), new(Accessor), new(Query), new(Mutator), new(Client), new(Issuer),
		new(Upstream), new(Guard), new(Suspension),
	}
}

// New returns an empty definition of the kind, or nil for an unknown kind.
func (k Kind) New() Definition {
	for _, blank := range blanks() {
		if blank.Kind() == k {
			return blank
		}
	}
	return nil
}

// Versioned reports whether an update keeps the version before it.
func (k Kind) Versioned() bool {
	return k == KindTemplate || k == KindPolicy || k == KindTransformer || k == KindAccessor || k == KindQuery || k == KindMutator
}

// Definition is a pointer to a definition of any kind. Those in a snapshot are
// shared between requests, and must not be changed.
type Definition interface {
	Kind() Kind
	Info() *Meta
	// key is what no two definitions of a kind may share.
	key() string
	// link checks the definition, resolves its references and compiles it.
	link(*linker) error
}

// heir is a definition with fields that survive an update that leaves them out,
// since some SDKs do not know them and would silently remove a protection.
type heir interface {
	inherit(old Definition)
}

// successor is a definition that limits what an update may change.
type successor interface {
	checkUpdate(old Definition, base *Snapshot) error
}

// Meta is what every definition has. The server sets all but the first three.
type Meta struct {
	ID          ident.ID    `json:"id"`
	Name        string      `json:"name"`
	Description string      `json:"description"`
	Version     int         `json:"version"`
	IsSystem    bool        `json:"is_system"`
	Created     Time        `json:"created"`
	Updated     Time        `json:"updated"`
	Slot        record.Slot `json:"-"`
}

// Info returns the common fields.
func (m *Meta) Info() *Meta { return m }

func (m *Meta) key() string { return strings.ToLower(m.Name) }

// Label names a definition in a message.
func Label(def Definition) string {
	if def.Info().Name == "" {
		return string(def.Kind())
	}
	return string(def.Kind()) + ` "` + def.Info().Name + `"`
}

func checkMeta(def Definition) error {
	return fault.All(
		fault.Invalid.If(len(def.Info().Description) > maxDescriptionBytes, "description: is longer than %d bytes", maxDescriptionBytes),
		checkName(def),
	)
}

func checkName(def Definition) error {
	switch meta := def.Info(); {
	case def.Kind() == KindIssuer || def.Kind() == KindRetention || def.Kind() == KindSuspension: // They name themselves.
		return nil
	case strings.TrimSpace(meta.Name) == "":
		return fault.Invalid.New("name: is required")
	case utf8.RuneCountInString(meta.Name) > maxNameLength:
		return fault.Invalid.New("name: is longer than %d characters", maxNameLength)
	case strings.ContainsFunc(meta.Name, unicode.IsControl) || meta.Name != strings.TrimSpace(meta.Name):
		return fault.Invalid.New("name: cannot hold control characters, or start or end with a space")
	}
	return nil
}

// Time is a time that the server sets. Whatever a client sends back is harmless.
type Time struct{ time.Time }

// UnmarshalJSON reads anything but a time as the zero time.
func (t *Time) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, &t.Time) != nil {
		*t = Time{}
	}
	return nil
}

// orEmpty keeps a list from showing as null, which clients cannot range over.
func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
