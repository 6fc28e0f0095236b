package storage

import (
	"math/bits"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

// maxListed is the most values that one list holds.
const maxListed = 512

// list is the argument of "IN ?": one or more digests or ids. A statement can have one.
type list [][]byte

func listOf(ids []ident.ID) list {
	listed := make(list, len(ids))
	for i := range ids {
		listed[i] = ids[i][:]
	}
	return listed
}

// spellOutLists gives each value of a list a parameter. It pads the list to a power
// of two by repeating the last value, so that few statements are ever prepared.
func spellOutLists(query string, args []any) (string, []any) {
	at := slices.IndexFunc(args, func(arg any) bool { _, is := arg.(list); return is })
	if at < 0 {
		return query, args
	}
	values := args[at].(list)
	padded := make([]any, 1<<bits.Len(uint(len(values)-1)))
	for i := range padded {
		padded[i] = values[min(i, len(values)-1)]
	}
	return strings.Replace(query, "IN ?", "IN "+placeholders(len(padded)), 1), slices.Concat(args[:at], padded, args[at+1:])
}
