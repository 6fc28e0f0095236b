package console

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

const (
	peoplePath = home + "/people"
	// shownEvents is how many erasures, matches or events of a history a page lists.
	shownEvents = 50
)

var findLabels = labels{{"column", "column", "Column"}, {"value", "value", "Value"}}

type erasure struct {
	ID   ident.ID  `json:"id"`
	Time time.Time `json:"time"`
}

type peoplePage struct {
	Columns       []option
	Column, Value string
	// Searched tells a search that found nobody from none at all.
	Searched bool
	Found    excerpt[ident.ID]
	Erasures excerpt[erasure]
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
		var found struct {
			IDs []ident.ID `json:"user_ids"`
		}
		err := v.post("/admin/users/actions/find", map[string]string{"column": page.Column, "value": page.Value}, &found)
		if err == nil && len(found.IDs) == 1 {
			return v.redirect(personPath(found.IDs[0]))
		}
		v.report(findLabels.explain(err))
		page.Searched, page.Found = err == nil, excerptOf(found.IDs)
	}
	var all []*catalog.Column
	erasures, err := everyPage[erasure](v, "/admin/erasures")
	if err := cmp.Or(err, columns.list(v, &all)); err != nil {
		return err
	}
	for _, column := range all {
		page.Columns = append(page.Columns, option{column.Name, column.Name})
	}
	slices.SortStableFunc(erasures, func(a, b erasure) int { return b.Time.Compare(a.Time) })
	page.Erasures = excerptOf(erasures)
	return v.render(page, "people")
}

func personPath(id ident.ID) string { return peoplePath + "/" + id.String() }

func exportAPIPath(id ident.ID) string { return "/admin/users/" + id.String() + "/export" }

// person is all that is held about one user.
type person struct {
	ID          ident.ID    `json:"id"`
	Created     time.Time   `json:"created"`
	Updated     time.Time   `json:"updated"`
	Values      []heldValue `json:"values"`
	SoftDeleted []heldValue `json:"soft_deleted_values"`
	History     []event     `json:"history"`
	Warning     string      `json:"warning"`
}

type heldValue struct {
	Column   string          `json:"column"`
	Value    json.RawMessage `json:"value"`
	Purposes []struct {
		Purpose string    `json:"purpose"`
		Expires time.Time `json:"expires"`
	} `json:"purposes"`
}

// Text is a string without its quotes, and anything else as JSON.
func (h heldValue) Text() (text string) {
	if json.Unmarshal(h.Value, &text) != nil {
		return string(h.Value)
	}
	return text
}

type event struct {
	Time     time.Time `json:"time"`
	Action   string    `json:"action"`
	Who      string    `json:"who"`
	Resource string    `json:"resource"`
	Columns  []string  `json:"columns"`
}

// Latest returns the history, newest first.
func (p person) Latest() excerpt[event] {
	return excerptOf(slices.SortedStableFunc(slices.Values(p.History), func(a, b event) int { return b.Time.Compare(a.Time) }))
}

func showPerson(v *visit) error {
	id, err := v.id()
	if err != nil {
		return err
	}
	var held person
	if err := v.get(exportAPIPath(id), &held); err != nil {
		return err
	}
	return v.render(held, "person")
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
		return err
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
