package mutator

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/fault"
)

// field is one column of a batch: the id, or a column of the mutator.
type field struct {
	column     *catalog.Column
	normalizer *catalog.Transformer
}

func (f *field) isID() bool { return f.column.Slot == record.SlotID }

func (f *field) isUnique() bool { return f.isID() || f.column.IndexType == catalog.IndexUnique }

// read is readValues for a cell. The common kind is spared the way through JSON.
func (f *field) read(cell string) ([]string, error) {
	if f.column.IsArray || f.normalizer != nil {
		return readValues(f.column, datatype.AppendQuoted(nil, cell), f.normalizer)
	}
	value, err := f.column.Type.Parse(cell)
	return []string{value}, err
}

// claim is a value that no other row may have: a key, or a unique value. It is in the form that its column compares.
type claim struct {
	field *field
	value string
}

func (f *field) claim(value string) claim { return claim{f, f.column.Comparable(value)} }

// row is a row of a batch, checked and normalized.
type row struct {
	id  ident.ID // nil unless the row gives one
	key claim
	// pastedKey is the key before it was tidied, if that changed it. Format 1 stored addresses so.
	pastedKey claim
	claims    []claim
	// values has those of each field, and nil where the cell is empty or is the id.
	values [][]string
	consent
	bad *batch.BadRow
}

func (im *importing) checkRequest() error {
	request := im.request
	if len(request.Rows) > MaxRecords {
		return errBatchTooLarge
	}
	if err := im.findPurposes(); err != nil {
		return err
	}
	for _, name := range request.Columns {
		if err := im.addField(name); err != nil {
			return fault.In(err, "columns")
		}
	}
	switch {
	case request.Key != "" && im.key == nil:
		return fault.Invalid.New("key: %.128q is not among the columns", request.Key)
	case im.key != nil && im.key.column.IsArray:
		return fault.Invalid.New("key: %s is an array, and a key is one value", catalog.Label(im.key.column))
	}
	return nil
}

func (im *importing) addField(name string) error {
	next := new(field)
	if input, found := im.input(name); found {
		next.column, next.normalizer = input.Column.To, normalizerOf(input)
	} else if strings.EqualFold(name, batch.IDColumn) {
		next.column, _ = catalog.InSlot[*catalog.Column](im.call.Catalog, record.SlotID)
	} else {
		return fault.Invalid.New("%.128q is not a column of %s", name, catalog.Label(im.mutator))
	}
	if slices.ContainsFunc(im.fields, func(f *field) bool { return f.column == next.column }) {
		return fault.Invalid.New("%s is given twice", catalog.Label(next.column))
	}
	if im.fields = append(im.fields, next); strings.EqualFold(name, im.request.Key) {
		im.key = next
	}
	return nil
}

func (im *importing) parseRows(ctx context.Context) (rows []row, err error) {
	rows = make([]row, len(im.request.Rows))
	for i, cells := range im.request.Rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if rows[i], err = im.parseRow(ctx, cells); err != nil {
			if rows[i].bad, err = invalidRow(err); err != nil {
				return nil, err
			}
		}
	}
	return rows, nil
}

// invalidRow tells a fault of one row from a failure of the whole batch.
func invalidRow(err error) (*batch.BadRow, error) {
	if shown, ok := errors.AsType[*fault.Error](err); ok && shown.Kind == fault.Invalid {
		return &batch.BadRow{Cause: batch.Invalid, Message: shown.Message}, nil
	}
	return nil, err
}

func (im *importing) parseRow(ctx context.Context, cells []string) (row, error) {
	if columns := len(im.fields) + len(im.purposesIf); len(cells) != columns {
		return row{}, fault.Invalid.New("has %d cells for %d columns", len(cells), columns)
	}
	given, err := im.parseConsent(cells[len(im.fields):])
	if err != nil {
		return row{}, err
	}
	r := row{values: make([][]string, len(im.fields)), consent: given}
	for i, f := range im.fields {
		if cells[i] == "" {
			continue
		}
		values, err := f.read(cells[i])
		if err == nil {
			err = im.normalizeValues(ctx, f.column, values, f.normalizer)
		}
		if err == nil {
			err = f.column.CheckDistinct(values)
		}
		if err == nil {
			err = im.put(&r, i, values)
		}
		if err != nil {
			return row{}, fault.In(err, "%s", f.column.Name)
		}
		if f == im.key && f.column.Type.Kind == datatype.Text && cells[i] != values[0] && f.column.Type.Tidy(cells[i]) == values[0] {
			r.pastedKey = f.claim(cells[i])
		}
	}
	switch {
	case im.key != nil && r.key.value == "":
		return row{}, fault.Invalid.New("%s: is the key, and is empty", im.key.column.Name)
	case r.id.IsNil() && !slices.ContainsFunc(r.values, func(values []string) bool { return values != nil }):
		return row{}, fault.Invalid.New("has no value to import")
	}
	return r, nil
}

func (im *importing) put(r *row, at int, values []string) error {
	f := im.fields[at]
	if !f.isID() {
		r.values[at] = values
	} else if r.id, _ = ident.Parse(values[0]); r.id.IsNil() {
		return fault.Invalid.New("cannot be the nil UUID")
	}
	if f == im.key {
		r.key = f.claim(values[0])
	}
	if f == im.key || f.isUnique() {
		for _, value := range values {
			r.claims = append(r.claims, f.claim(value))
		}
	}
	return nil
}

// editsOf returns what a row writes, which holds until the next call. Edits are too large to keep for every row.
func (im *importing) editsOf(r row) []edit {
	im.edits = im.edits[:0]
	for i, values := range r.values {
		switch column := im.fields[i].column; {
		case values == nil:
		case column.Constraints.PartialUpdates:
			im.edits = append(im.edits, edit{column: column, partial: true, add: operand{values: values}, grant: r.grant})
		default:
			im.edits = append(im.edits, edit{column: column, set: operand{values: values}, grant: r.grant})
		}
	}
	return im.edits
}
