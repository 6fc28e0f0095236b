package main

import (
	"context"
	"fmt"
	"net/http"
	"strconv"

	"github.com/sluice-vault/sluice/internal/watch/exposure"
)

type exposureCommand struct {
	Max  *int64 `placeholder:"N" help:"Exit with 3 if anything is unbounded, or above N records an hour."`
	JSON bool   `name:"json" help:"Print JSON."`
	remoteFlags
}

func (*exposureCommand) Help() string {
	return "Example, as a step of a pipeline:\n\n  sluice exposure --max 100000"
}

func (c *exposureCommand) Run(ctx context.Context, term terminal) error {
	server, err := c.connect()
	if err != nil {
		return err
	}
	var list struct{ Data []exposure.Exposure }
	if err := server.Do(ctx, http.MethodGet, "/admin/exposure", nil, &list); err != nil {
		return err
	}
	var rows [][]string
	over := 0
	for _, e := range list.Data {
		most, why := "unbounded", e.Reason+": "+e.Fix
		if e.MaxRecordsPerHour != nil {
			most, why = strconv.FormatInt(*e.MaxRecordsPerHour, 10), e.Reason
		}
		if c.Max != nil && (e.MaxRecordsPerHour == nil || *e.MaxRecordsPerHour > *c.Max) {
			over++
		}
		rows = append(rows, []string{e.Kind, e.Name, most, why})
	}
	if c.JSON {
		err = printJSON(term, list.Data)
	} else {
		err = printTable(term, []string{"KIND", "NAME", "RECORDS AN HOUR", "WHY"}, rows)
	}
	if err == nil && over > 0 {
		return fmt.Errorf("%w: %d of %d can give one subject more than %d records an hour", errFindings, over, len(rows), *c.Max)
	}
	return err
}
