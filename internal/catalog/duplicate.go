package catalog

import (
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// DuplicateError is the Conflict of creating what is already there.
type DuplicateError struct {
	What string
	ID   ident.ID
	// Identical is set if the two differ in nothing that a caller chooses, the id aside.
	Identical bool
}

func (e *DuplicateError) Error() string { return e.Unwrap().Error() }

func (e *DuplicateError) Unwrap() error { return fault.Conflict.New("%s already exists", e.What) }
