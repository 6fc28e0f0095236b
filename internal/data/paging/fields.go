package paging

import (
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

// moment is a time.Time, or a struct that embeds one.
type moment interface{ UTC() time.Time }

// FieldsOf returns the single-valued JSON fields of a struct, or of a pointer to one.
func FieldsOf[T any]() map[string]Field[T] {
	structType := reflect.TypeFor[T]()
	if structType.Kind() == reflect.Pointer {
		structType = structType.Elem()
	}
	fields := map[string]Field[T]{}
	for _, field := range reflect.VisibleFields(structType) {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		valueType := typeOf(field.Type)
		if _, taken := fields[name]; taken || name == "" || name == "-" || valueType == nil {
			continue
		}
		fields[name] = Field[T]{Type: valueType, Value: func(item T) string {
			value := reflect.Indirect(reflect.ValueOf(item)).FieldByIndex(field.Index).Interface()
			if at, ok := value.(moment); ok {
				return datatype.FormatTimestamp(at.UTC())
			}
			return fmt.Sprint(value)
		}}
	}
	return fields
}

func typeOf(t reflect.Type) *datatype.Type {
	switch {
	case t == reflect.TypeFor[ident.ID]():
		return datatype.Native("uuid")
	case t.Implements(reflect.TypeFor[moment]()):
		return datatype.Native("timestamp")
	case t.Kind() == reflect.String:
		return datatype.Native("string")
	case t.Kind() == reflect.Bool:
		return datatype.Native("boolean")
	case t.Kind() == reflect.Int || t.Kind() == reflect.Int64:
		return datatype.Native("integer")
	}
	return nil
}
