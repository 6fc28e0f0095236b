package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/fault"
)

// DataType is a built-in type, or a composite of named fields.
type DataType struct {
	Meta
	IsNative             bool      `json:"is_native"`
	IsCompositeFieldType bool      `json:"is_composite_field_type"`
	Composite            Composite `json:"composite_attributes"`

	// Values validates and compares. It is nil for the type named composite,
	// which stands for any custom type.
	Values *datatype.Type `json:"-"`
}

// Composite is the fields of a composite type.
type Composite struct {
	IncludeID bool    `json:"include_id"`
	Fields    []Field `json:"fields"`
}

// Field is one field of a composite type.
type Field struct {
	FieldInfo
	DataType Ref[*DataType] `json:"data_type"`
}

// FieldInfo is what a field has beside its type. The server derives both other names.
type FieldInfo struct {
	Name                string `json:"name"`
	CamelCaseName       string `json:"camel_case_name"`
	StructName          string `json:"struct_name"`
	Required            bool   `json:"required"`
	IgnoreForUniqueness bool   `json:"ignore_for_uniqueness"`
}

// LegacyField is a field as older clients know it, with its type by name.
type LegacyField struct {
	FieldInfo
	Type string `json:"type"`
}

// Kind implements Definition.
func (*DataType) Kind() Kind { return KindDataType }

func (t *DataType) link(l *linker) (err error) {
	t.IsNative, t.IsCompositeFieldType = t.IsSystem, false
	if t.IsSystem {
		t.Values = datatype.Native(t.Name)
	} else if t.Values, err = t.compose(l); err != nil {
		return fault.In(err, "composite_attributes")
	}
	t.Composite = Composite{Fields: []Field{}}
	if t.Values == nil {
		return nil
	}
	t.IsCompositeFieldType, t.Composite.IncludeID = t.Values.Kind != datatype.Composite, t.Values.IncludeID
	for _, field := range t.Values.Fields {
		fieldType, _ := Get[*DataType](l.snapshot, nativeTypeID(field.Type.Name))
		t.Composite.Fields = append(t.Composite.Fields, Field{DataType: RefTo(fieldType), FieldInfo: FieldInfo{
			Name: field.Name, CamelCaseName: strings.ReplaceAll(field.Name, "_", ""), StructName: field.Key,
			Required: field.Required, IgnoreForUniqueness: field.IgnoreForUniqueness,
		}})
	}
	return nil
}

func (t *DataType) compose(l *linker) (*datatype.Type, error) {
	fields := make([]datatype.Field, len(t.Composite.Fields))
	for i, field := range t.Composite.Fields {
		place := fmt.Sprintf("fields[%d].data_type", i)
		if err := require(l, place, &field.DataType); err != nil {
			return nil, err
		}
		if !field.DataType.To.IsSystem || !field.DataType.To.IsCompositeFieldType {
			return nil, fault.Invalid.New("%s: a field cannot itself be a composite", place)
		}
		fields[i] = datatype.Field{
			Name: field.Name, Type: field.DataType.To.Values, Required: field.Required, IgnoreForUniqueness: field.IgnoreForUniqueness,
		}
	}
	return datatype.NewComposite(t.Name, fields, t.Composite.IncludeID)
}

// checkUpdate keeps the values that columns hold valid: it allows only new optional fields.
func (t *DataType) checkUpdate(old Definition, base *Snapshot) error {
	users := base.usedBy[t.Slot]
	column := slices.IndexFunc(users, func(user Definition) bool { return user.Kind() == KindColumn })
	if column < 0 {
		return nil
	}
	was, kept := old.(*DataType), 0
	for _, field := range t.legacyFields() {
		if slices.Contains(was.legacyFields(), field) {
			kept++
		} else if field.Required {
			kept = -1
			break
		}
	}
	if kept != len(was.Composite.Fields) || t.Composite.IncludeID != was.Composite.IncludeID {
		return fault.Conflict.New("%s is used by %s, so it can only gain optional fields", Label(t), Label(users[column]))
	}
	return nil
}

// legacyName is the type as the fields named type give it.
func (t *DataType) legacyName() string {
	switch {
	case !t.IsSystem:
		return "composite"
	case t.Name == "canonical_address":
		return "address"
	default:
		return t.Name
	}
}

func (t *DataType) legacyFields() []LegacyField {
	fields := []LegacyField{}
	if !t.IsSystem {
		for _, field := range t.Composite.Fields {
			fields = append(fields, LegacyField{field.FieldInfo, field.DataType.Name})
		}
	}
	return fields
}

// linkType links a data type that may be given by its legacy name and fields
// alone, and then fills those in.
func linkType(l *linker, field string, ref *Ref[*DataType], legacyName *string, legacyFields *[]LegacyField) error {
	if ref.IsZero() {
		ref.Name = *legacyName
		for _, candidate := range All[*DataType](l.snapshot) {
			if candidate.legacyName() == *legacyName && slices.EqualFunc(candidate.legacyFields(), *legacyFields, func(a, b LegacyField) bool {
				return strings.EqualFold(a.Name, b.Name) && a.Type == b.Type
			}) {
				*ref = RefTo(candidate)
				break
			}
		}
	}
	if err := require(l, field, ref); err != nil {
		return err
	}
	*legacyName, *legacyFields = ref.To.legacyName(), ref.To.legacyFields()
	return nil
}
