package accessor

import (
	"encoding/json"
	"net/url"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/internal/data/record"
	"github.com/sluice-vault/sluice/internal/data/selector"
	"github.com/sluice-vault/sluice/internal/fault"
)

// maxUnpaged is the most rows that a call without paging parameters returns.
const maxUnpaged = 10_000

// read is one call of an accessor.
type read struct {
	execution
	accessor *catalog.Accessor

	selectorValues []json.RawMessage
	selector       *selector.Bound
	params         paging.Params
	// sortSlots and sortTypes describe a position. They end with the id.
	sortSlots []record.Slot
	sortTypes []*datatype.Type
	// from is the cursor that the page starts at.
	from cursor
	// executes is set unless the call is a free page of an earlier execution.
	executes bool
}

// prepare checks everything that the caller sent, before anything is counted.
func (r *read) prepare(selectorValues []json.RawMessage, query url.Values) error {
	params, err := paging.Parse(query)
	if err != nil {
		return err
	}
	if r.params = params; !params.Given {
		r.params.Limit = maxUnpaged
	}
	if params.Filter != "" {
		return fault.Invalid.New("filter: an accessor is narrowed by its selector alone")
	}
	r.selectorValues = selectorValues
	if r.selector, err = r.accessor.Selection.Bind(selectorValues); err != nil {
		return fault.In(err, "selector_values")
	}
	if err := r.prepareSort(params.SortKeys); err != nil {
		return fault.In(err, "sort_key")
	}
	return fault.In(r.resume(params.Cursor), "%s", params.CursorName())
}

func (r *read) prepareSort(keys []string) error {
	if keys == nil {
		keys = []string{"id"}
	}
	for _, key := range keys {
		column, found := catalog.Named[*catalog.Column](r.call.Catalog, key)
		if !found || !r.sortable(column) {
			return fault.Invalid.New("%.128q is not id, created, updated or one of the accessor's single-valued columns", key)
		}
		if slices.Contains(r.sortSlots, column.Slot) {
			return fault.Invalid.New("%q is listed twice", key)
		}
		r.sortSlots, r.sortTypes = append(r.sortSlots, column.Slot), append(r.sortTypes, column.Type)
	}
	if r.sortSlots[len(r.sortSlots)-1] != record.SlotID {
		return fault.Invalid.New("must end in id, as in created,id")
	}
	return nil
}

func (r *read) sortable(column *catalog.Column) bool {
	if column.Slot == record.SlotID || column.Slot == record.SlotCreated || column.Slot == record.SlotUpdated {
		return true
	}
	return !r.isArray(column) && slices.ContainsFunc(r.accessor.Columns, func(output catalog.Output) bool { return output.Column.To == column })
}
