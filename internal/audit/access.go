package audit

import (
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

// Columns is names of columns, with spaces between them, which no name can hold.
// One text is cheap to store once for a whole block, and to compare.
type Columns string

// ColumnsNamed joins names.
func ColumnsNamed(names ...string) Columns { return Columns(strings.Join(names, " ")) }

// Names returns them sorted, and never nil.
func (c Columns) Names() []string {
	names := append([]string{}, strings.Fields(string(c))...)
	slices.Sort(names)
	return slices.Compact(names)
}

// With returns the columns that are in either.
func (c Columns) With(other Columns) Columns {
	if c == other || other == "" {
		return c
	}
	return ColumnsNamed((c + " " + other).Names()...)
}

// Target says what the id of a record stands for. Its numbers are stored.
type Target int

// The targets.
const (
	// Unrecorded is in the entries of the first release, which say nothing of columns.
	Unrecorded Target = iota
	// User is a user, of whom the call reached the columns that are listed.
	User
	// UserByToken is a user, one of whose values was resolved from a token that does not tell its column.
	UserByToken
	// Token is a token by value that no accessor minted.
	Token
	// SharedToken is a token by value that was minted from several users.
	SharedToken
)

// Access is what a call did with one record. It names columns as they were named at the time.
type Access struct {
	Target Target
	// Shown went out as they are stored, and Masked through a transformer or as tokens.
	Shown, Masked, Changed Columns
}

// With returns all that two calls did with one record.
func (a Access) With(b Access) Access {
	return Access{max(a.Target, b.Target), a.Shown.With(b.Shown), a.Masked.With(b.Masked), a.Changed.With(b.Changed)}
}

// Accesses is what a call did with each of its records. The zero value records nothing.
type Accesses struct {
	// Usual holds for every record that is not in Apart.
	Usual Access
	Apart map[ident.ID]Access
}

// Of returns what the call did with one of its records.
func (a *Accesses) Of(record ident.ID) Access {
	if access, found := a.Apart[record]; found {
		return access
	}
	return a.Usual
}

// Set says what the call did with a record. The first is taken for the usual, so most calls need no map.
func (a *Accesses) Set(record ident.ID, access Access) {
	switch {
	case a.Usual.Target == Unrecorded:
		a.Usual = access
	case access == a.Usual:
		delete(a.Apart, record)
	case a.Apart == nil:
		a.Apart = map[ident.ID]Access{record: access}
	default:
		a.Apart[record] = access
	}
}

// Describe says, on the newest entry, what its call does with its records.
func (t *Trail) Describe(accesses Accesses) {
	if len(t.Entries) > 0 {
		t.Entries[len(t.Entries)-1].Accesses = accesses
	}
}

// Users is the resource of an admin's direct access to users.
var Users = Resource{Kind: "user", Name: "users"}
