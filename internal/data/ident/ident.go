// Package ident holds the UUID that names users, tokens and definitions.
package ident

import (
	"bytes"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"reflect"

	"github.com/google/uuid"
)

// ID is a UUID. In JSON, null, "" and the nil UUID all mean "not given"; in
// SQL it is 16 bytes.
type ID uuid.UUID

// Nil is the ID that is not given.
var Nil ID

// New returns a random ID.
func New() ID { return ID(uuid.New()) }

// Parse reads a UUID.
func Parse(text string) (ID, bool) {
	id, err := uuid.Parse(text)
	return ID(id), err == nil
}

// Must reads a UUID that is written in the source.
func Must(text string) ID { return ID(uuid.MustParse(text)) }

// Compare orders IDs as the databases do, and as their text sorts.
func Compare(a, b ID) int { return bytes.Compare(a[:], b[:]) }

// IsNil reports whether the ID is not given.
func (id ID) IsNil() bool { return id == Nil }

func (id ID) String() string { return uuid.UUID(id).String() }

// MarshalText implements encoding.TextMarshaler.
func (id ID) MarshalText() ([]byte, error) { return uuid.UUID(id).MarshalText() }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *ID) UnmarshalText(text []byte) error {
	parsed, err := uuid.ParseBytes(text)
	if err != nil && len(text) > 0 {
		// The decoder adds the field's path to this type of error alone.
		return &json.UnmarshalTypeError{Value: "other text", Type: reflect.TypeFor[ID]()}
	}
	*id = ID(parsed)
	return nil
}

// Value implements driver.Valuer.
func (id ID) Value() (driver.Value, error) { return id[:], nil }

// Scan implements sql.Scanner.
func (id *ID) Scan(source any) error {
	raw, ok := source.([]byte)
	if !ok || len(raw) != len(id) {
		return fmt.Errorf("a stored id is not %d bytes", len(id))
	}
	copy(id[:], raw)
	return nil
}
