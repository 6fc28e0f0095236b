package audit

import (
	"crypto/sha256"

	"github.com/sluice-vault/sluice/internal/data/ident"
)

// MaxKeyBytes bounds the key of a source's row, which every entry that reaches the row holds.
const MaxKeyBytes = 256

// SourceRecord names a row of a source, such as shop:42, and gives the id by which budgets and the log's summaries know it.
func SourceRecord(source, key string) (id ident.ID, name string) {
	name = source + ":" + key // No source's name holds a colon.
	sum := sha256.Sum256([]byte(name))
	return ident.ID(sum[:len(id)]), name
}
