package main

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"time"
)

const rangeDefinitions = `
columns:
  - {name: born, data_type: date, range_indexed: %[1]t}
  - {name: seen, data_type: timestamp, range_indexed: %[1]t}
accessors:
  - &read {name: Dated, selector_config: ALL, columns: [name, born, seen], purposes: [support], access_policy: AllowAll}
  - {<<: *read, name: born_between, selector_config: "{born} >= ? AND {born} < ?"}
  - {<<: *read, name: seen_between, selector_config: "{seen} >= ? AND {seen} < ?"}
mutators:
  - {name: LoadDates, selector_config: "{id} = ?", columns: [name, born, seen], access_policy: AllowAll}
`

const (
	// The users are born over 50 years, and each is seen at some moment of the day of their birth.
	birthDays = 18_262
	// inRange is about how many users the narrow range matches.
	inRange = 30
	day     = 24 * time.Hour
)

var (
	firstBirth   = time.Date(1950, 1, 1, 0, 0, 0, 0, time.UTC)
	datedColumns = []string{"born", "seen"}
)

type rangesCommand struct {
	stackFlags
	Users []int `default:"20000,200000" help:"The sizes to measure at, smallest first."`
}

// Run builds the indexes on the users of the first size, and imports the rest with them on.
func (c *rangesCommand) Run(ctx context.Context) error {
	return withRig(ctx, c.stackFlags, func(r *rig) error {
		if err := r.apply(ctx, fmt.Appendf(nil, rangeDefinitions, false)); err != nil {
			return err
		}
		for i, users := range c.Users {
			rate, err := r.growDatedTo(ctx, users)
			if err != nil {
				return err
			}
			fmt.Printf("\n%d users\n", users)
			if i == 0 {
				fmt.Printf("import without the range indexes: %.0f rows a second\n", rate)
				err = measureBackfill(ctx, r)
			} else {
				fmt.Printf("import with both range indexes: %.0f rows a second\n", rate)
			}
			for _, column := range datedColumns {
				if err == nil {
					err = measureRanges(ctx, r, column)
				}
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (r *rig) growDatedTo(ctx context.Context, users int) (float64, error) {
	return r.importUpTo(ctx, users, "LoadDates", "name,born,seen", func(i int) string {
		const prime = 7919 // spreads any run of users evenly over the days
		born := firstBirth.AddDate(0, 0, i*prime%birthDays)
		seen := born.Add(time.Duration(i) * prime * time.Millisecond % day)
		return fmt.Sprintf("Customer %07d,%s,%s", i, born.Format(time.DateOnly), seen.Format(time.RFC3339Nano))
	})
}

// measureBackfill turns the indexes on, and creates a user now and then until they are complete.
func measureBackfill(ctx context.Context, r *rig) error {
	if err := r.apply(ctx, fmt.Appendf(nil, rangeDefinitions, true)); err != nil {
		return err
	}
	const create = `{"mutator_name":"LoadDates","row_data":{"born":{"value":"2020-01-01","purpose_additions":["support"]}}}`
	start, slowest := time.Now(), time.Duration(0)
	for waiting := datedColumns; len(waiting) > 0; time.Sleep(50 * time.Millisecond) {
		sent := time.Now()
		if err := r.admin.Do(ctx, http.MethodPost, "/userstore/api/users", []byte(create), nil); err != nil {
			return err
		}
		slowest = max(slowest, time.Since(sent))
		if built, err := r.isBuilt(ctx, waiting[0]); err != nil {
			return err
		} else if built {
			waiting = waiting[1:]
		}
	}
	fmt.Printf("backfill of both: %.1f s, with the wait for the next round of maintenance; the slowest write meanwhile took %d ms\n",
		time.Since(start).Seconds(), slowest.Milliseconds())
	return nil
}

// isBuilt reports whether a column's ranges and sorted pages both use its index.
func (r *rig) isBuilt(ctx context.Context, column string) (bool, error) {
	var explained struct{ Plan string }
	err := r.admin.Do(ctx, http.MethodPost, "/admin/explain", map[string]string{"accessor_name": column + "_between"}, &explained)
	if err != nil || explained.Plan != "index" {
		return false, err
	}
	var traced struct{ Visited int }
	err = r.admin.Do(ctx, http.MethodPost, "/admin/trace?limit=1&sort_key="+column+",id", map[string]string{"accessor_name": "Dated"}, &traced)
	return traced.Visited < r.users, err
}

func measureRanges(ctx context.Context, r *rig, column string) error {
	type call struct {
		Accessor string   `json:"accessor_name"`
		Values   []string `json:"selector_values,omitempty"`
	}
	between := func(from, days int) call {
		date := func(days int) string { return firstBirth.AddDate(0, 0, days).Format(time.DateOnly) }
		return call{column + "_between", []string{date(from), date(from + days)}}
	}
	everyone, sorted := call{Accessor: "Dated"}, "?sort_key="+column+",id"
	var middle struct{ Next string }
	for range r.users / 2 / 1000 {
		if err := r.admin.Do(ctx, http.MethodPost, accessorPath+sorted+"&limit=1000&starting_after="+url.QueryEscape(middle.Next), everyone, &middle); err != nil {
			return err
		}
	}
	for _, test := range []struct {
		name, query string
		call        call
	}{
		{"narrow range", "", between(birthDays/2, max(1, (inRange*birthDays+r.users/2)/r.users))},
		{"first sorted page", sorted + "&limit=100", everyone},
		{"middle sorted page", sorted + "&limit=100&starting_after=" + url.QueryEscape(middle.Next), everyone},
		{"page by id of half the users", "?limit=100", between(birthDays/4, birthDays/2)},
	} {
		var (
			page   struct{ Data []string }
			millis []float64
		)
		for range 101 {
			start := time.Now()
			if err := r.admin.Do(ctx, http.MethodPost, accessorPath+test.query, test.call, &page); err != nil {
				return fmt.Errorf("%s: %w", test.name, err)
			}
			millis = append(millis, time.Since(start).Seconds()*1000)
		}
		fmt.Printf("%s, %s: %d users, median %.2f ms\n", column, test.name, len(page.Data), median(millis))
	}
	return nil
}
