package datatype

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/fault"
)

const (
	idKey              = "id"
	maxFieldNameLength = 128
)

var fieldNamePattern = regexp.MustCompile(`^[A-Z][A-Za-z0-9]*(?:_[A-Z0-9][A-Za-z0-9]*)*$`)

// Field is one named part of a composite type.
type Field struct {
	// Name is how the field is declared, such as Street_Address.
	Name string
	// Key is how it is written in values, such as street_address.
	Key                 string
	Type                *Type
	Required            bool
	IgnoreForUniqueness bool
}

// NewComposite returns a type whose values are JSON objects of scalar fields.
// It derives each field's Key from its Name.
func NewComposite(name string, fields []Field, includeID bool) (*Type, error) {
	if name == "" {
		return nil, fault.Invalid.New("a composite type needs a name")
	}
	if len(fields) == 0 {
		return nil, fault.Invalid.New("a composite type needs at least one field")
	}
	declared := make(map[string]bool, len(fields))
	for _, field := range fields {
		if err := field.validate(includeID); err != nil {
			return nil, fault.In(err, "field %.*q", maxFieldNameLength, field.Name)
		}
		key := strings.ToLower(field.Name)
		if declared[key] {
			return nil, fault.Invalid.New("two fields have the key %q", key)
		}
		declared[key] = true
	}
	return composite(name, slices.Clone(fields), includeID), nil
}

func (f Field) validate(includeID bool) error {
	switch {
	case len(f.Name) > maxFieldNameLength:
		return fault.Invalid.New("a name can be at most %d characters", maxFieldNameLength)
	case !fieldNamePattern.MatchString(f.Name):
		return fault.Invalid.New("expected a name of capitalized words joined by underscores, such as Address_Line_1")
	case f.Type == nil || f.Type.Kind == Composite:
		return fault.Invalid.New("expected a type that is not a composite")
	case includeID && strings.EqualFold(f.Name, idKey) && f.Type != stringType:
		return fault.Invalid.New("expected the type string, since this field is the value's id")
	}
	return nil
}

// composite builds a type from fields that are known to be valid.
func composite(name string, fields []Field, includeID bool) *Type {
	for i := range fields {
		fields[i].Key = strings.ToLower(fields[i].Name)
	}
	members := slices.Clone(fields)
	if includeID && !slices.ContainsFunc(fields, func(f Field) bool { return f.Key == idKey }) {
		members = append(members, Field{Name: "ID", Key: idKey, Type: stringType})
	}
	slices.SortFunc(members, func(a, b Field) int { return strings.Compare(a.Key, b.Key) })
	return &Type{Name: name, Kind: Composite, Fields: fields, IncludeID: includeID, form: "a JSON object", members: members}
}

// Field finds a composite's field, or its id, by its key in any letter case.
func (t *Type) Field(key string) (Field, bool) {
	i, found := t.memberIndex(key)
	if !found {
		return Field{}, false
	}
	return t.members[i], true
}

func (t *Type) memberIndex(key string) (int, bool) {
	return slices.BinarySearchFunc(t.members, strings.ToLower(key), func(f Field, key string) int {
		return strings.Compare(f.Key, key)
	})
}

// isID reports whether a key names the id that IncludeID asks for.
func (t *Type) isID(key string) bool { return t.IncludeID && key == idKey }
