package gated

import (
	"testing"

	"github.com/sluice-vault/sluice/internal/node"
	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

// WithCustomersIn gives a server a new source, whose table customers has the same names as Run's store.
func WithCustomersIn(t *testing.T, source string) st.Option {
	return func(config *node.Config) {
		url, _ := st.SQLiteSource(t, `CREATE TABLE customers (id INTEGER, name TEXT);
			INSERT INTO customers SELECT value, 'Customer ' || value FROM json_each('[1, 2, 3, 4, 5, 6]')`)
		st.WithSource(source, url)(config)
	}
}

// ChangeShop runs statements on the source shop, as its owner would.
func ChangeShop(t *testing.T, s *st.Server, statements string) {
	t.Helper()
	st.ChangeSQLiteSource(t, s.Config.Sources["shop"], statements)
}
