package client_test

import (
	"slices"
	"testing"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/sluicetest"
)

// roundTrip creates a definition, and checks that writing back what was read changes nothing.
func roundTrip[T client.Authored](t *testing.T, c *client.Client, name client.Ref, def T) T {
	t.Helper()
	created, err := client.Create(t.Context(), c, def)
	must(t, err)
	read, err := client.Get[T](t.Context(), c, name)
	must(t, err)
	equal(t, read, created)
	_, err = client.Update(t.Context(), c, read)
	must(t, err)
	_, err = client.Create(t.Context(), c, def)
	equal(t, detailsOf(t, err, client.ErrDuplicate).Identical, true)
	return created
}

func TestAuthoring(t *testing.T) {
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		ctx, c := t.Context(), connect(t, configFor(s))
		limits := &client.Thresholds{MaxExecutions: 10, WindowSeconds: 30, MaxResults: 5, AnnounceResults: true}
		roundTrip(t, c, "billing", client.Purpose{Name: "billing", Description: "Invoices"})
		roundTrip(t, c, "box", client.DataType{Name: "box", Description: "A box", Composite: client.Composite{Fields: []client.Field{{Name: "Label", Type: "string"}}}})
		roundTrip(t, c, "plan", client.Column{Name: "plan", Type: "string", Index: client.Indexed})
		roundTrip(t, c, "Yes", client.Template{Name: "Yes", Language: client.CEL, Function: "true"})
		policy := roundTrip(t, c, "Desk", client.Policy{Name: "Desk", Type: client.AllOf, Components: []client.Component{{Template: "Yes"}}, Thresholds: limits})
		roundTrip(t, c, "Shout", client.Transformer{Name: "Shout", Type: client.Transform, Function: "function transform(data) { return data.toUpperCase() }"})
		roundTrip(t, c, "SetPlan", client.Mutator{Name: "SetPlan", Selector: "{id} = ?", Columns: []client.Input{{Column: "plan"}}, Policy: "Desk"})
		roundTrip(t, c, "Plans", client.Accessor{
			Name: "Plans", Selector: "ALL", Columns: []client.Output{{Column: "plan", Transformer: "Shout"}}, Purposes: []client.Ref{"billing"}, Policy: client.Ref(policy.ID),
		})
		_, err := c.CreateUser(ctx, "SetPlan", client.Changes{"plan": client.Set("basic", "billing")})
		must(t, err)
		rows, err := client.Read[client.Row](ctx, c, "Plans")
		must(t, err)
		equal(t, rows, []client.Row{{"plan": "BASIC"}})

		other := client.Policy{Name: "Desk", Type: client.AnyOf, Components: []client.Component{{Policy: "DenyAll"}}}
		_, err = client.Create(ctx, c, other)
		clash := detailsOf(t, err, client.ErrDuplicate)
		equal(t, clash.ExistingID, policy.ID)
		equal(t, clash.Identical, false)
		updated, err := client.Update(ctx, c, other)
		must(t, err)
		equal(t, updated.Type, client.AnyOf)
		equal(t, updated.Thresholds, limits)

		wantError(t, client.Delete[client.Accessor](ctx, c, ""), client.ErrNotFound)
		must(t, client.Delete[client.Accessor](ctx, c, "plans"))
		accessors, err := client.List[client.Accessor](ctx, c)
		must(t, err)
		equal(t, slices.ContainsFunc(accessors, func(a client.Accessor) bool { return a.Name == "Plans" }), false)
		purposes, err := client.List[client.Purpose](ctx, c)
		must(t, err)
		equal(t, len(purposes), 6)
	})
}
