package console

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
	"github.com/sluice-vault/sluice/internal/data/paging"
	"github.com/sluice-vault/sluice/storage"
	"github.com/sluice-vault/sluice/web/internal/report"
)

const (
	peoplePath = home + "/people"
	// shownEvents is how many matches, or events of a history, a page lists.
	shownEvents = 50
)

var findLabels = labels{{"column", "column", "Column"}, {"value", "value", "Value"}}

type peoplePage struct {
	Columns       []option
	Column, Value string
	// Searched is set if a search was made, even one that found nobody.
	Searched bool
	// SoftDeleted is set if no live value matched, so that retained ones were searched.
	SoftDeleted bool
	Found       excerpt[ident.ID]
	Erasures    paging.Page[storage.Erasure]
}

// excerpt is the start of a list that can be too long to show.
type excerpt[T any] struct {
	Shown []T
	Total int
}

func excerptOf[T any](all []T) excerpt[T] {
	return excerpt[T]{all[:min(len(all), shownEvents)], len(all)}
}

// Cut reports whether any are left out.
func (e excerpt[T]) Cut() bool { return e.Total > len(e.Shown) }

// showPeople searches if it was posted to, so that no value is ever in a URL.
func showPeople(v *visit) error {
	page := peoplePage{Column: cmp.Or(v.form.text("column"), "email"), Value: v.form.trimmed("value")}
	if v.posted() {
		ids, err := page.find(v)
		if err == nil && len(ids) == 1 {
			return v.redirect(personPath(ids[0]))
		}
		if err == nil && len(ids) == 0 {
			page.SoftDeleted = true
			ids, err = page.find(v)
		}
		v.report(findLabels.explain(err))
		page.Searched, page.Found = err == nil, excerptOf(ids)
	}
	var all []*catalog.Column
	if err := cmp.Or(columns.list(v, &all), v.get(link("/admin/erasures", "sort_order", "descending"), &page.Erasures)); err != nil {
		return err
	}
	for _, column := range all {
		page.Columns = append(page.Columns, option{column.Name, column.Name})
	}
	return v.render(page, "people")
}

func (p peoplePage) find(v *visit) ([]ident.ID, error) {
	var found struct {
		IDs []ident.ID `json:"user_ids"`
	}
	err := v.post("/admin/users/actions/find", map[string]any{"column": p.Column, "value": p.Value, "soft_deleted": p.SoftDeleted}, &found)
	return found.IDs, err
}

func personPath(id ident.ID) string { return peoplePath + "/" + id.String() }

func exportAPIPath(id ident.ID) string { return "/admin/users/" + id.String() + "/export" }

type personPage struct {
	report.Person
	// Latest is the history, newest first.
	Latest excerpt[report.Event]
}

// valueText gives a string without its quotes, and anything else as JSON.
func valueText(value json.RawMessage) (text string) {
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

// explainAbsence rewords a 404, since an incident still links to people who have been erased.
func explainAbsence(err error) error {
	if refused, ok := errors.AsType[*refusal](err); ok && refused.Status == http.StatusNotFound {
		return refuse(http.StatusNotFound, "Nothing is held under this id. The person was erased, or was deleted and no value is retained, or it was never a person's id.")
	}
	return err
}

func showPerson(v *visit) error {
	id, err := v.id()
	if err != nil {
		return err
	}
	var held report.Person
	if err := v.get(exportAPIPath(id), &held); err != nil {
		return explainAbsence(err)
	}
	slices.Reverse(held.History)
	return v.render(personPage{held, excerptOf(held.History)}, "person")
}

// exportPerson reads the whole reply first, so that a failure is never saved as the person's file.
func exportPerson(v *visit) error {
	id, err := v.id()
	if err != nil {
		return err
	}
	var (
		document json.RawMessage
		readable bytes.Buffer
	)
	if err := v.get(exportAPIPath(id), &document); err != nil {
		return explainAbsence(err)
	}
	if err := json.Indent(&readable, document, "", "  "); err != nil {
		return err
	}
	v.writer.Header().Set("Content-Type", "application/json")
	v.writer.Header().Set("Content-Disposition", `attachment; filename="person-`+id.String()+`.json"`)
	_, _ = readable.WriteTo(v.writer) // A browser that has gone cannot be told.
	return nil
}

func erasePerson(v *visit) error {
	id, err := v.id()
	if err != nil {
		return err
	}
	if !v.form.checked("sure") {
		return refuse(http.StatusBadRequest, "Nothing was erased. Go back, and tick the box to confirm.")
	}
	if err := v.call(http.MethodDelete, link("/authn/users/"+id.String(), "erase", "true"), nil, nil); err != nil {
		return err
	}
	return v.redirect(link(peoplePath, "done", "erased"))
}
