// Package source runs admins' statements on a team's own databases.
//
// A statement is always prepared, read-only and limited in time. A caller's text
// is only ever an argument. What a database says of a failure can hold a row, so
// only an admin who saves a statement gets more than its code.
package source

import (
	"context"

	"github.com/sluice-vault/sluice/internal/data/datatype"
)

// The most that one statement may give.
const (
	MaxRows  = 10_000
	MaxBytes = 64 << 20
)

// Kind names a database.
type Kind string

// The kinds. MySQL stands for MariaDB too.
const (
	PostgreSQL Kind = "postgres"
	MySQL      Kind = "mysql"
	SQLite     Kind = "sqlite"
)

// Source is one database, with a pool of its own. It is safe for concurrent use.
type Source interface {
	// Describe prepares a statement without running it. The statement's fault is Invalid, and has the database's whole message.
	Describe(ctx context.Context, sql string, parameters []*datatype.Type) (Shape, error)
	// Read runs a statement, and has the database stop after so many rows.
	// A source that is down is Unavailable, and no error holds a value.
	Read(ctx context.Context, sql string, arguments []Argument, limit int) (Result, error)
	// Check asks whether it answers, and what its role can do beyond reading.
	Check(ctx context.Context) (warnings []string, err error)
	Kind() Kind
	Close()
}

// Shape is what a statement takes and gives.
type Shape struct {
	Parameters int
	Columns    []string
}

// Argument is the value of a parameter, in its type's canonical spelling.
type Argument struct {
	Type *datatype.Type
	Text string
}

// Result is the first rows of a statement, in its order.
type Result struct {
	// Columns are named as they are on this run.
	Columns []string
	Rows    [][]Value
	// Bytes is the size of all the values. Reading stops once it is past MaxBytes.
	Bytes int
}

// Value is one cell.
type Value struct {
	// Text is spelled as the store spells its own values.
	Text string
	Form Form
}

// Form says how a policy sees a value.
type Form uint8

// The forms.
const (
	Null Form = iota
	// Quoted is a string.
	Quoted
	// Bare is JSON as it stands: an integer, a boolean, an array or a document.
	Bare
)
