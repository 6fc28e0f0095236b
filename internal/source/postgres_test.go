package source_test

import (
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/sluicetest/pgtest"
	"github.com/sluice-vault/sluice/internal/source"
)

// BenchmarkReadByKey shows what the transaction and the limits cost beside a bare statement.
func BenchmarkReadByKey(b *testing.B) {
	const sql = "SELECT id, name, city FROM people WHERE id = $1"
	url := pgtest.URL(b)
	pgtest.Exec(b, url, people...)
	b.Run("source", func(b *testing.B) {
		from, arguments := open(b, url), []source.Argument{{Type: datatype.Native("integer"), Text: "1"}}
		b.ReportAllocs()
		for b.Loop() {
			_, err := from.Read(b.Context(), sql, arguments, 11)
			must(b, err)
		}
	})
	b.Run("pgx", func(b *testing.B) {
		pool, err := pgxpool.New(b.Context(), url)
		must(b, err)
		defer pool.Close()
		var (
			id         int
			name, city string
		)
		b.ReportAllocs()
		for b.Loop() {
			must(b, pool.QueryRow(b.Context(), sql, 1).Scan(&id, &name, &city))
		}
	})
}
