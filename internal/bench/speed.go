package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

const connections = 32

type speedCommand struct {
	stackFlags
	Each        time.Duration `default:"2s" help:"How long each round runs."`
	Rounds      uint          `default:"5" help:"How often each case runs. Medians are reported."`
	Connections int           `default:"32" help:"How many calls are under way at once."`
	Only        string        `placeholder:"TEXT" help:"Run only the cases whose names hold this."`
	// The two builds take turns, since the machine's speed drifts more than most changes gain.
	Against            string `type:"existingfile" placeholder:"FILE" help:"Another build to compare with, round by round."`
	AgainstDatabaseURL string `placeholder:"URL" help:"An empty PostgreSQL database for that build."`
}

// speedCase is one kind of call.
type speedCase struct {
	name string
	load load
}

// contestant is a build, and the cases for its own users and tokens.
type contestant struct {
	*rig
	ids   []string
	cases []speedCase
}

const refused = "429"

func enter(ctx context.Context, r *rig) (contestant, error) {
	emails, ids, tokens, err := r.populate(ctx)
	return contestant{r, ids, []speedCase{
		{"Read by id", reads("ByID", ids)},
		{"Read by index", reads("ByEmail", emails)},
		{"With a JavaScript policy on a claim", reads("Scripted", ids)},
		{"With one that also reads the record", reads("PerRecord", ids)},
		{"A page of 100 records", r.pages()},
		{"Change one user", writes(ids)},
		{"Resolve one token", resolutions(tokens, 1)},
		{"Resolve 100 tokens", resolutions(tokens, 100)},
		{"Create a token", mints(emails)}, // It comes after those, since a quicker build would be left with more tokens.
		{"A refused read", load{reads("Spent", ids).requests, refused, "threshold exceeded", 0}},
	}}, err
}

func (c *speedCommand) Run(ctx context.Context) error {
	if c.Against != "" && (c.DatabaseURL == "") != (c.AgainstDatabaseURL == "") {
		return errors.New("give both --database-url and --against-database-url, or neither")
	}
	return withRig(ctx, c.stackFlags, func(r *rig) error {
		if c.Against == "" {
			return c.race(ctx, r)
		}
		stack := c.stackFlags
		stack.Binary, stack.DatabaseURL = c.Against, c.AgainstDatabaseURL
		return withRig(ctx, stack, func(other *rig) error { return c.race(ctx, r, other) })
	})
}

func (c *speedCommand) race(ctx context.Context, rigs ...*rig) (err error) {
	builds := make([]contestant, len(rigs))
	for i, r := range rigs {
		if builds[i], err = enter(ctx, r); err != nil {
			return err
		}
	}
	own := builds[0]
	floor, floorURL, err := own.startFloor(ctx, own.ids)
	if err != nil {
		return fmt.Errorf("the floor: %w", err)
	}
	defer stop(floor)
	columns := []string{"Case", "Calls a second", "The floor's", "Share", "Range", "p99"}
	if len(builds) > 1 {
		columns = append(columns, "The other's share", "Its p99", "Factor", "Range")
	}
	printRow(columns...)
	printRow(slices.Repeat([]string{"---"}, len(columns))...)
	for i, test := range own.cases {
		if !strings.Contains(test.name, c.Only) {
			continue
		}
		var floors rounds
		results := make([]rounds, len(builds))
		// The floor runs before each round, so that all meet the machine in the same mood.
		for round := range int(c.Rounds) {
			base, err := own.drive(ctx, floorURL, reads("ByID", own.ids), c.Connections, c.Each)
			floors = append(floors, base)
			for turn := 0; turn < len(builds) && err == nil; turn++ {
				next := (round + turn) % len(builds)
				err = builds[next].measure(ctx, i, c.Connections, c.Each, &results[next])
			}
			if err != nil {
				return fmt.Errorf("%s: %w", test.name, err)
			}
		}
		row := slices.Concat([]string{test.name, results[0].rate(), floors.rate()}, results[0].over(floors, 3), []string{results[0].p99()})
		if len(builds) > 1 {
			row = slices.Concat(row, results[1].over(floors, 3)[:1], []string{results[1].p99()}, results[0].over(results[1], 2))
		}
		printRow(row...)
	}
	fmt.Printf("\nResident memory: %.0f MB idle, and at most %.0f MB.\n", own.idle, own.megabytes("VmHWM"))
	return nil
}

func (c contestant) measure(ctx context.Context, test, connections int, length time.Duration, into *rounds) error {
	l := c.cases[test].load
	if l.statuses == refused {
		if err := c.useUp(ctx, l.requests[0]); err != nil {
			return err
		}
	}
	return into.add(c.drive(ctx, c.url, l, connections, length))
}

// useUp makes, as the agent, the one call that a limit allows.
func (r *rig) useUp(ctx context.Context, line string) error {
	path, body, _ := strings.Cut(line, "\t")
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, r.url+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+r.token)
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	return reply.Body.Close()
}
