package client_test

import (
	"testing"
	"time"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestAQueryIsAuthoredRunAndReported(t *testing.T) {
	shop, _ := sluicetest.SQLiteSource(t, `CREATE TABLE customers (id INTEGER, phone TEXT); INSERT INTO customers VALUES (42, '2025550101')`)
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		config := configFor(s)
		ctx, c := t.Context(), connect(t, config)
		sources, err := c.Sources(ctx)
		must(t, err)
		equal(t, []any{len(sources), sources[0].Name, sources[0].Kind, sources[0].Healthy}, []any{1, "shop", "sqlite", true})

		query := roundTrip(t, c, "Find", client.SourceQuery{
			Name: "Find", Source: "shop", SQL: "SELECT * FROM customers WHERE id = ?", Key: "id", Policy: "AllowAll", Tool: true,
			Parameters: []client.Parameter{{Name: "id", Type: "integer"}}, Columns: []client.Output{{Column: "id"}, {Column: "phone", Transformer: "LastFourDigits"}},
		})
		equal(t, query.Tool, true)
		rows, err := client.Read[client.Row](ctx, c, "Find", 42)
		must(t, err)
		equal(t, rows, []client.Row{{"id": "42", "phone": "******0101"}})
		incident, err := c.Incident(ctx, client.Subject{Name: config.ClientID}, time.Time{}, time.Time{})
		must(t, err)
		equal(t, incident.Records[0].ID, "shop:42")

		must(t, client.Delete[client.SourceQuery](ctx, c, "find"))
		left, err := client.List[client.SourceQuery](ctx, c)
		must(t, err)
		equal(t, len(left), 0)
	}, sluicetest.WithSource("shop", shop))
}

func TestAnUpdateThatSaysNothingOfAToolKeepsIt(t *testing.T) {
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		c := connect(t, configFor(s))
		accessor := roundTrip(t, c, "Names", client.Accessor{
			Name: "Names", Selector: "ALL", Columns: []client.Output{{Column: "name"}}, Purposes: []client.Ref{"support"}, Policy: "AllowAll", Tool: new(true),
		})
		for _, accessor.Tool = range []*bool{nil, new(false)} {
			updated, err := client.Update(t.Context(), c, accessor)
			must(t, err)
			equal(t, *updated.Tool, accessor.Tool == nil)
		}
	})
}
