package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"
)

const (
	byKey = "SELECT id, name, email, phone FROM bench_customers WHERE id = $1"

	queryDefinition = `queries:
  - name: ByKey
    source: shop
    sql: ` + byKey + `
    parameters: [{name: id, data_type: integer}]
    key: id
    columns: [name, email, {column: phone, transformer: LastFourDigits}]
    access_policy: Limited
    tool: true
`
	makeCustomers = `CREATE TABLE bench_customers AS SELECT n::bigint AS id, 'Customer ' || n AS name, 'customer' || n || '@example.com' AS email,
		'+1 555 ' || lpad(n::text, 7, '0') AS phone FROM generate_series(1, 10000) n;
	ALTER TABLE bench_customers ADD PRIMARY KEY (id); ANALYZE bench_customers`
)

type queriesCommand struct {
	stackFlags
	SourceURL string        `required:"" placeholder:"URL" help:"A PostgreSQL database on this machine, in which the table bench_customers is made and dropped."`
	Toolbox   string        `type:"existingfile" placeholder:"PROGRAM" help:"Google's MCP Toolbox, to measure too. It needs a network namespace that has only loopback."`
	Each      time.Duration `default:"2s" help:"How long each round runs."`
	Rounds    uint          `default:"7" help:"How often each case runs. Medians are reported."`
}

// contender is a server, and how it is asked for a row.
type contender struct {
	name, url string
	load      load
}

func (c *queriesCommand) Run(ctx context.Context) (err error) {
	db, err := pgx.Connect(ctx, c.SourceURL)
	if err != nil {
		return err
	}
	defer db.Close(ctx)
	if _, err := db.Exec(ctx, makeCustomers); err != nil {
		return err
	}
	defer func() {
		_, dropped := db.Exec(context.WithoutCancel(ctx), "DROP TABLE bench_customers")
		err = errors.Join(err, dropped)
	}()
	keys := make([]string, sampleSize)
	for i := range keys {
		keys[i] = strconv.Itoa(i + 1)
	}
	byREST := load{each(accessorPath, `{"accessor_name":"ByKey","selector_values":[%s]}`, keys), "200", "@example.com", 0}
	asTool := load{each("/mcp", `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"ByKey","arguments":{"id":%s}}}`, keys), "200", "@example.com", 0}

	c.sourceURL = c.SourceURL
	return withRig(ctx, c.stackFlags, func(r *rig) error {
		if err := r.apply(ctx, []byte(queryDefinition)); err != nil {
			return err
		}
		floor, floorURL, err := r.startSelf(ctx, "query-floor", c.SourceURL)
		if err != nil {
			return fmt.Errorf("the floor: %w", err)
		}
		defer stop(floor)
		all := []contender{{"A bare gin and pgx handler", floorURL, byREST}, {"Sluice, by REST", r.url, byREST}, {"Sluice, as a tool", r.url, asTool}}
		if c.Toolbox != "" {
			toolbox, url, err := r.startToolbox(ctx, c.Toolbox, db.Config())
			if err != nil {
				return fmt.Errorf("the Toolbox: %w", err)
			}
			defer stop(toolbox)
			all = append(all, contender{"MCP Toolbox", url, asTool})
		}
		return c.race(ctx, r, all)
	})
}

// race has them take turns, and compares each with the first of the same round.
func (c *queriesCommand) race(ctx context.Context, r *rig, all []contender) error {
	rates, shares, p99s := make([][]float64, len(all)), make([][]float64, len(all)), make([][]float64, len(all))
	for round := range c.Rounds {
		for i, one := range all {
			m, err := r.drive(ctx, one.url, one.load, connections, c.Each)
			if err != nil {
				return fmt.Errorf("%s: %w", one.name, err)
			}
			rates[i], p99s[i] = append(rates[i], m.perSecond), append(p99s[i], m.p99.Seconds()*1000)
			shares[i] = append(shares[i], m.perSecond/rates[0][round])
		}
	}
	fmt.Println("| Server | Calls a second | Share | Range of shares | p99 |\n| --- | --- | --- | --- | --- |")
	for i, one := range all {
		fmt.Printf("| %s | %.0f | %.3f | %.3f to %.3f | %.1f ms |\n", one.name, median(rates[i]), median(shares[i]), slices.Min(shares[i]), slices.Max(shares[i]), median(p99s[i]))
	}
	return nil
}
