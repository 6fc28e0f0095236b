package audit

import (
	"crypto/sha256"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/fault"
)

// MaxKeyBytes bounds the key of a source's row, which every entry that reaches the row holds.
const MaxKeyBytes = 256

// SourceRecord names a row of a source, such as shop:42, and gives the id by which budgets and the log's summaries know it.
func SourceRecord(source, key string) (id ident.ID, name string) {
	name = source + ":" + key // No source's name holds a colon.
	sum := sha256.Sum256([]byte(name))
	return ident.ID(sum[:len(id)]), name
}

// ParseRecord reads a record as the log spells it, and gives its id. An empty text is no record.
func ParseRecord(text string) (id ident.ID, err error) {
	if id.UnmarshalText([]byte(text)) == nil {
		return id, nil
	}
	source, key, found := strings.Cut(text, ":")
	if !found || source == "" {
		return ident.Nil, fault.Invalid.New("must be a UUID, or a source and a key such as shop:42")
	}
	id, _ = SourceRecord(strings.ToLower(strings.TrimSpace(source)), key)
	return id, nil
}

// FromSource reports whether the entry has records, and they are a source's.
func (e *Entry) FromSource() bool { return len(e.sourceNames()) > 0 }

// sourceNames has none once the Records have been withheld, so that whoever clears those need not know of names.
func (e *Entry) sourceNames() []string {
	if len(e.RecordNames) != len(e.Records) {
		return nil
	}
	return e.RecordNames
}
