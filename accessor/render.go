package accessor

import (
	"bytes"
	"context"

	"github.com/sluice-vault/sluice/internal/audit"
	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/fault"
	"github.com/sluice-vault/sluice/token"
)

const (
	maxPageTokens = 200_000
	// mintingBytes is about the memory that a token takes until it is saved.
	mintingBytes = 300
)

var errTooManyTokens = fault.Invalid.New("the page would hold more than %d tokens; ask for fewer records with limit", maxPageTokens)

// standIn is as long as most tokens.
var standIn = ident.Nil.String()

// render transforms the rows' values, and writes each row as JSON. Tokens come
// last and together, so that a failure leaves none behind.
func (r *execution) render(ctx context.Context, rows []paging.Entry[row]) ([]string, error) {
	if sizeOf(rows) > maxPageBytes {
		return nil, errPageTooLarge
	}
	orders, places, err := r.transform(ctx, rows)
	if err != nil {
		return nil, err
	}
	// With stand-ins for tokens, a page shows that it is too large before any is minted.
	texts, err := r.write(ctx, rows)
	if err != nil || len(orders) == 0 {
		return texts, err
	}
	tokens, err := r.tokens.Mint(ctx, r.call, orders)
	if err != nil {
		return nil, err
	}
	for i, place := range places {
		*place = tokens[i]
	}
	return r.write(ctx, rows)
}

// write measures the rows as they are sent: each is escaped once more, as a string.
func (r *execution) write(ctx context.Context, rows []paging.Entry[row]) ([]string, error) {
	texts, size, treatments := make([]string, len(rows)), 0, r.reader.Treatments()
	var text []byte
	for i, row := range rows {
		text = append(text[:0], '{')
		for j, values := range row.Item.cells {
			if values == nil {
				continue
			}
			output := &treatments[j]
			text = append(datatype.AppendQuoted(text, output.Name), ':')
			text = append(datatype.AppendQuoted(text, r.cellText(output, values)), ',')
			if size+len(text) > maxPageBytes {
				return nil, errPageTooLarge
			}
		}
		text = append(bytes.TrimSuffix(text, []byte(",")), '}')
		texts[i] = string(text)
		if size += datatype.QuotedLen(texts[i]) + len(","); size > maxPageBytes {
			return nil, errPageTooLarge
		}
		if err := r.call.Room(ctx, size); err != nil {
			return nil, err
		}
	}
	return texts, nil
}

// transform replaces the values in place, and returns the orders and places of those to tokenize.
func (r *execution) transform(ctx context.Context, rows []paging.Entry[row]) (orders []token.Order, places []*string, err error) {
	size, accesses, treatments := 0, audit.Accesses{Usual: catalog.AccessBy(r.reader)}, r.reader.Treatments()
	for _, row := range rows {
		for i, values := range row.Item.cells {
			output := &treatments[i]
			for j, value := range values {
				if output.Applies.Tokenizes() {
					orders = append(orders, row.Item.order(output, value))
					places, values[j] = append(places, &values[j]), standIn
				} else if values[j], err = r.call.TransformColumn(ctx, output.Applies, output.Stored, value); err != nil {
					return nil, nil, err
				} else if output.Applies.Program != nil && values[j] == value { // A script need not mask.
					accesses.Set(row.Item.user, accesses.Of(row.Item.user).With(audit.Access{Shown: audit.ColumnsNamed(output.Name)}))
				}
				if size += len(values[j]); size > maxPageBytes {
					return nil, nil, errPageTooLarge
				}
				if len(orders) > maxPageTokens {
					return nil, nil, errTooManyTokens
				}
				if err := r.call.Room(ctx, size+len(orders)*mintingBytes); err != nil {
					return nil, nil, err
				}
			}
		}
	}
	r.call.Trail.Describe(accesses)
	return orders, places, nil
}

// order asks for a token. One from a source's row has no user in the store, and stands for itself.
func (r row) order(output *catalog.Treatment, value string) token.Order {
	order := token.Order{Transformer: output.Applies, Policy: output.Protects, Value: value}
	if output.Stored != nil {
		order.User, order.Column, order.Origin = r.user, output.Stored, r.origin
	}
	return order
}

// isArray reports whether a row holds a list for the column. It is false of a query's, which is nil.
func (r *execution) isArray(column *catalog.Column) bool {
	return column != nil && (column.IsArray || r.softDeleted && !column.IsSystem)
}

// cellText is a column's one value, or the JSON of its values.
func (r *execution) cellText(output *catalog.Treatment, values []string) string {
	if !r.isArray(output.Stored) {
		return values[0]
	}
	valueType := output.Stored.Type
	if output.Applies.Type != catalog.Passthrough {
		valueType = output.Applies.Output.To.Values
	}
	list := []byte{'['}
	for _, value := range values {
		switch {
		case output.Applies.Program == nil:
			list = valueType.AppendJSON(list, value)
		case value == "": // That is how a script drops an element.
			continue
		case output.Applies.Tokenizes() || valueType == nil:
			list = datatype.AppendQuoted(list, value)
		default:
			// A script's result need not be of the type that it declares.
			if canonical, err := valueType.Parse(value); err == nil {
				list = valueType.AppendJSON(list, canonical)
			} else {
				list = datatype.AppendQuoted(list, value)
			}
		}
		list = append(list, ',')
	}
	return string(append(bytes.TrimSuffix(list, []byte(",")), ']'))
}
