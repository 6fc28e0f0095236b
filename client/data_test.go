package client_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/sluice-vault/sluice/client"
	"github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestRowsDecodeIntoTypedFields(t *testing.T) {
	type Parcel struct {
		Label string    `json:"label"`
		Grams int       `json:"grams"`
		Sent  time.Time `json:"sent"`
	}
	type Identity struct{ ID uuid.UUID }
	type customer struct {
		Identity
		Points        int64
		EmailVerified *bool
		Seen          time.Time `json:"last_seen"`
		Days          []time.Time
		Parcels       []Parcel
		Nickname      string `json:"-"`
	}
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		ctx, c := t.Context(), connect(t, configFor(s))
		_, err := client.Create(ctx, c, client.DataType{Name: "parcel", Description: "A shipment", Composite: client.Composite{Fields: []client.Field{
			{Name: "Label", Type: "string"}, {Name: "Grams", Type: "integer"}, {Name: "Sent", Type: "date"},
		}}})
		must(t, err)
		for _, column := range []client.Column{
			{Name: "points", Type: "integer"}, {Name: "last_seen", Type: "timestamp"},
			{Name: "days", Type: "date", IsArray: true}, {Name: "parcels", Type: "parcel", IsArray: true},
		} {
			_, err = client.Create(ctx, c, column)
			must(t, err)
		}
		columns := []string{"points", "email_verified", "last_seen", "days", "parcels", "nickname"}
		mutator, accessor := s.Mutator("{id} = ?", columns), s.Accessor("{id} = ?", append(columns, "id"))

		day := time.Date(2024, 2, 29, 0, 0, 0, 0, time.UTC)
		want := customer{Identity{uuid.New()}, math.MaxInt64, new(false), day.Add(1500 * time.Millisecond), []time.Time{day}, []Parcel{{"007", 250, day}}, ""}
		changes := client.Changes{}
		for i, value := range []any{want.Points, false, want.Seen, want.Days, want.Parcels, "private"} {
			changes[columns[i]] = client.Set(value, "operational")
		}
		id, err := c.CreateUserWithID(ctx, client.Ref(mutator), want.ID.String(), changes)
		must(t, err)
		got, err := client.Read[customer](ctx, c, client.Ref(accessor), id)
		must(t, err)
		equal(t, got, []customer{want})

		_, err = client.Read[struct{ Nickname int }](ctx, c, client.Ref(accessor), id)
		equal(t, fmt.Sprint(err), "decode a row of "+accessor+": nickname: the value does not fit the type int")
	})
}

func TestPagesAreFetchedOnDemandAndCanBeResumed(t *testing.T) {
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		addCustomers(s)
		config := configFor(s)
		wire := meddle(&config)
		c := connect(t, config)
		query := client.Query{Accessor: "everyone", PageSize: 1, SortBy: []string{"email"}, Descending: true}
		for page, err := range client.Pages[client.Row](t.Context(), c, query) {
			must(t, err)
			equal(t, page.Rows, []client.Row{{"email": "customer3@example.com"}})
			query.After = page.Next
			break
		}
		var rest []client.Row
		for page, err := range client.Pages[client.Row](t.Context(), c, query) {
			must(t, err)
			rest = append(rest, page.Rows...)
		}
		equal(t, rest, []client.Row{{"email": "customer2@example.com"}, {"email": "customer1@example.com"}})
		equal(t, wire.calls[readPath], 3)
	})
}

func TestWritesChangeValuesAndConsent(t *testing.T) {
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		ctx, c := t.Context(), connect(t, configFor(s))
		s.Column("tags", "string", J{"is_array": true, "constraints": J{"partial_updates": true, "unique_required": true}})
		columns := []string{"nickname", "tags"}
		withTicket := s.ScriptPolicy("return context.client.ticket === 7 && context.client.desk === 'north'")
		s.Mutator("{id} = ?", columns, J{"name": "Save", "access_policy": sluicetest.ID(withTicket)})
		s.Accessor("ALL", columns, J{"name": "Show", "purposes": sluicetest.Names("support")})
		support := []client.Ref{"support"}
		changes := client.Changes{"nickname": client.Set("first", "operational"), "tags": {Add: []string{"a", "b"}, Grant: support}}
		atDesk := c.WithPolicyContext(J{"desk": "north"})
		c = atDesk.WithPolicyContext(J{"ticket": 7})

		_, err := atDesk.CreateUser(ctx, "Save", changes)
		wantError(t, err, client.ErrNotCreated)
		id, err := c.CreateUser(ctx, "Save", changes)
		must(t, err)
		for _, step := range []struct {
			changes client.Changes
			want    []client.Row
		}{
			{client.Changes{"tags": {Remove: []string{"a"}}}, []client.Row{{"tags": `["b"]`}}},
			{client.Changes{"nickname": {Grant: support}}, []client.Row{{"nickname": "first", "tags": `["b"]`}}},
			{client.Changes{"nickname": client.Set(nil)}, []client.Row{{"tags": `["b"]`}}},
			{client.Changes{"nickname": {Value: "not consented", Grant: []client.Ref{}}}, []client.Row{{"tags": `["b"]`}}},
		} {
			ids, err := c.Write(ctx, "Save", step.changes, id)
			must(t, err)
			equal(t, ids, []string{id})
			rows, err := client.Read[client.Row](ctx, c, "Show")
			must(t, err)
			equal(t, rows, step.want)
		}
	})
}

func TestTokens(t *testing.T) {
	sluicetest.Run(t, func(t *testing.T, s *sluicetest.Server) {
		ctx, c := t.Context(), connect(t, configFor(s))
		rules := client.TokenRules{Transformer: "UUID", Policy: "AllowAll", TTL: time.Hour}
		values := make([]string, 1001)
		for i := range values {
			values[i] = fmt.Sprint("value ", i)
		}
		token, err := c.Tokenize(ctx, rules, values[1000])
		must(t, err)
		tokens, err := c.FindOrCreateTokens(ctx, rules, values)
		must(t, err)
		equal(t, tokens[1000], token)
		found, err := c.FindTokens(ctx, rules, values[0])
		must(t, err)
		equal(t, found, tokens[:1])
		info, err := c.InspectToken(ctx, token)
		must(t, err)
		equal(t, info, client.TokenInfo{Created: time.Now(), Expires: time.Now().Add(time.Hour), Transformer: "UUID", Policy: "AllowAll"})

		must(t, c.DeleteToken(ctx, token))
		wantError(t, c.DeleteToken(ctx, token), client.ErrNotFound)
		resolved, err := c.Resolve(ctx, tokens)
		must(t, err)
		equal(t, resolved, append(values[:1000], ""))
	})
}
