package accessor

import (
	"context"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/token"
)

// render transforms the rows' values, and writes each row as JSON.
func (r *read) render(ctx context.Context, rows []paging.Entry[row]) ([]string, error) {
	if sizeOf(rows) > maxPageBytes {
		return nil, errPageTooLarge
	}
	if err := r.transform(ctx, rows); err != nil {
		return nil, err
	}
	texts := make([]string, len(rows))
	var text []byte
	for i, row := range rows {
		text = append(text[:0], '{')
		for j := range r.accessor.Columns {
			output := &r.accessor.Columns[j]
			text = append(datatype.AppendQuoted(text, output.Column.To.Name), ':')
			text = append(datatype.AppendQuoted(text, r.cellText(output, row.Item.cells[j])), ',')
		}
		text[len(text)-1] = '}'
		texts[i] = string(text)
	}
	return texts, nil
}

// transform replaces the values in place. Tokens come last and together, so
// that a failure leaves none behind.
func (r *read) transform(ctx context.Context, rows []paging.Entry[row]) (err error) {
	var (
		orders []token.Order
		places []*string
		size   int
	)
	for _, row := range rows {
		for i, values := range row.Item.cells {
			output := &r.accessor.Columns[i]
			for j, value := range values {
				if output.Applies.Tokenizes() {
					orders = append(orders, token.Order{
						Transformer: output.Applies, Policy: output.Protects, Value: value, User: row.Item.user, Column: output.Column.To,
					})
					places = append(places, &values[j])
				} else if values[j], err = r.call.Transform(ctx, output.Applies, value); err != nil {
					return err
				}
				if size += len(values[j]); size > maxPageBytes {
					return errPageTooLarge
				}
			}
		}
	}
	tokens, err := r.tokens.Mint(ctx, r.call, orders)
	if err != nil {
		return err
	}
	for i, place := range places {
		*place = tokens[i]
	}
	return nil
}

// cellText is a column's one value, or the JSON of its values.
func (r *read) cellText(output *catalog.Output, values []string) string {
	if !r.isArray(output.Column.To) {
		return values[0]
	}
	valueType := output.Column.To.Type
	if output.Applies.Type != catalog.Passthrough {
		valueType = output.Applies.Output.To.Values
	}
	list := []byte{'['}
	for _, value := range values {
		switch {
		case output.Applies.Program == nil:
			list = valueType.AppendJSON(list, value)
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
	list[len(list)-1] = ']'
	return string(list)
}
