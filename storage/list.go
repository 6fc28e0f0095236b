package storage

import (
	"github.com/sluice-vault/sluice/internal/data/ident"
)

// maxListed is the most values that one list holds.
const maxListed = 512

// list is the argument of "IN ?", or of [schema.listed]: one or more digests or ids. A statement can have one.
type list [][]byte

func listOf(ids []ident.ID) list {
	listed := make(list, len(ids))
	for i := range ids {
		listed[i] = ids[i][:]
	}
	return listed
}
