package accessor

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"strconv"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/internal/source"
	"github.com/sluice-vault/sluice/policy"
)

var errResultTooLarge = fault.Invalid.New("the query's result is past the limit of %d rows or %d MiB, and is never cut short; narrow the search", source.MaxRows, source.MaxBytes>>20)

// queryRun is one call of a query.
type queryRun struct {
	execution
	query *catalog.Query
}

func (q *queryRun) run(ctx context.Context, values []json.RawMessage, params url.Values) (Result, error) {
	pastEnd, err := checkUnpaged(params)
	if err != nil {
		return Result{}, err
	}
	arguments, err := argumentsOf(q.query, values, q.call.Subject.Claims)
	if err != nil {
		return Result{}, err
	}
	if pastEnd {
		q.pass.Continue()
		return Result{}, nil
	}
	if err := q.pass.Admit(ctx); err != nil {
		return Result{}, err
	}
	if denied, err := q.pass.DeniesUnseen(ctx); denied {
		return Result{}, err
	}
	rows, keys, err := q.selectRows(ctx, arguments)
	if err != nil {
		return Result{}, err
	}
	records, err := q.pass.ReleaseRows(ctx, q.query.Source, keys)
	if err != nil {
		return Result{}, err
	}
	for i := range rows {
		rows[i].Item.user = records[i]
	}
	page := paging.Empty[string]()
	if page.Data, err = q.render(ctx, rows); errors.Is(err, errPageTooLarge) {
		err = q.pass.TooLarge(errResultTooLarge)
	}
	return Result{Page: page}, err
}

// selectRows first reads only as many rows as would pass the result limit. If the
// policies let too few of those through to settle it, it runs the statement again in full.
func (q *queryRun) selectRows(ctx context.Context, arguments []source.Argument) ([]paging.Entry[row], []string, error) {
	from, err := q.Sources.Find(q.query.Source)
	if err != nil {
		return nil, nil, err
	}
	for limit := q.pass.Enough(source.MaxRows); ; limit = source.MaxRows + 1 {
		result, err := from.Read(ctx, q.query.SQL, arguments, limit)
		if err != nil {
			return nil, nil, fault.In(err, "source %q", q.query.Source)
		}
		if err := q.call.Room(ctx, result.Bytes); err != nil {
			return nil, nil, err
		}
		rows, keys, err := q.permitted(ctx, result)
		switch {
		case err != nil || q.pass.DeniesEveryone():
			return nil, nil, err
		case len(result.Rows) > source.MaxRows || result.Bytes > source.MaxBytes:
			return nil, nil, q.pass.TooLarge(errResultTooLarge)
		case len(result.Rows) < limit:
			return rows, keys, nil
		}
		if trace := q.call.Trace; trace != nil {
			*trace = policy.Trace{Denied: trace.Denied[:0], Missing: trace.Missing[:0]}
		}
	}
}

// permitted puts each row to the policies, and counts those that pass.
func (q *queryRun) permitted(ctx context.Context, result source.Result) (rows []paging.Entry[row], keys []string, err error) {
	keyAt, places, err := q.query.Places(result.Columns)
	if err != nil { // The cause may name a column that the caller is not meant to know of.
		return nil, nil, fault.Unavailable.Hide(err, "%s no longer fits its source's tables; an admin must correct it", catalog.Label(q.query))
	}
	for _, values := range result.Rows {
		q.traceRow(values, places)
		if permitted, err := q.pass.PermitsRow(ctx, func() []byte { return profileOf(result.Columns, values) }); err != nil || q.pass.DeniesEveryone() {
			return nil, nil, err
		} else if !permitted {
			continue
		}
		if err := q.pass.Within(len(rows) + 1); err != nil {
			return nil, nil, err
		}
		rows, keys = append(rows, paging.Entry[row]{Item: rowOf(values, places)}), append(keys, values[keyAt].Text)
		if key := values[keyAt]; key.Form == source.Null || len(key.Text) > audit.MaxKeyBytes {
			err = fault.Invalid.New("a row of %s has a key that is null or longer than %d bytes, so it cannot be counted", catalog.Label(q.query), audit.MaxKeyBytes)
		}
	}
	return rows, keys, err // Only now, since a silent limit must still be silent.
}

// traceRow tells a trace of a row, and of its listed columns that are NULL.
func (q *queryRun) traceRow(values []source.Value, places []int) {
	q.call.Trace.Visit(true, true)
	for i, at := range places {
		if values[at].Form == source.Null {
			q.call.Trace.Miss(q.query.Columns[i].Column, false)
		}
	}
}

// profileOf is the whole row, for policies.
func profileOf(columns []string, values []source.Value) []byte {
	profile := append(make([]byte, 0, 256), '{')
	for i, value := range values {
		if value.Form == source.Null {
			continue
		} else if len(profile) > 1 {
			profile = append(profile, ',')
		}
		if profile = append(datatype.AppendQuoted(profile, columns[i]), ':'); value.Form == source.Bare && !isLongInteger(value.Text) {
			profile = append(profile, value.Text...)
		} else {
			profile = datatype.AppendQuoted(profile, value.Text)
		}
	}
	return append(profile, '}')
}

// isLongInteger is true of one that JavaScript would round, and so take for its neighbour.
func isLongInteger(text string) bool {
	const exactBelow = 1 << 53
	if len(text) < 16 || text[0] == '[' || text[0] == '{' || text[0] == '"' {
		return false
	}
	number, err := strconv.ParseInt(text, 10, 64)
	return errors.Is(err, strconv.ErrRange) || number >= exactBelow || number <= -exactBelow
}

// rowOf keeps the columns that the query lists, and no other.
func rowOf(values []source.Value, places []int) row {
	kept, texts := row{cells: make([][]string, len(places))}, make([]string, len(places))
	for i, at := range places {
		if values[at].Form != source.Null {
			texts[i], kept.cells[i] = values[at].Text, texts[i:i+1]
			kept.size += len(texts[i]) + bytesAroundValue
		}
	}
	return kept
}
