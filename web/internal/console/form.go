package console

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/sluice-vault/sluice/internal/catalog"
	"github.com/sluice-vault/sluice/internal/data/ident"
)

// form reads what was posted. It only converts: what is valid is for the API to say.
type form struct {
	values url.Values
	// faults are the fields that could not be converted.
	faults []string
}

func (f *form) reject(name, reason string) { f.faults = append(f.faults, name+": "+reason) }

func (f *form) err() error {
	if f.faults == nil {
		return nil
	}
	return &refusal{Status: http.StatusBadRequest, Message: f.faults[0], Each: f.faults}
}

// text undoes the CRLF that browsers send for each line break.
func (f *form) text(name string) string { return strings.ReplaceAll(f.values.Get(name), "\r\n", "\n") }

func (f *form) trimmed(name string) string { return strings.TrimSpace(f.text(name)) }

func (f *form) checked(name string) bool { return f.values.Has(name) }

// lines reads a list with an item to a line. It is never nil, which the API would take for left out.
func (f *form) lines(name string) []string {
	items := []string{}
	for line := range strings.Lines(f.text(name)) {
		if line = strings.TrimSpace(line); line != "" {
			items = append(items, line)
		}
	}
	return items
}

// number reads an empty field as 0.
func (f *form) number(name string) int64 {
	number, err := strconv.ParseInt(cmp.Or(f.trimmed(name), "0"), 10, 64)
	if err != nil {
		f.reject(name, "must be a whole number")
	}
	return number
}

// json reads an empty field as null.
func (f *form) json(name string) (raw json.RawMessage) {
	if err := json.Unmarshal([]byte(cmp.Or(f.trimmed(name), "null")), &raw); err != nil {
		f.reject(name, "is not JSON: "+err.Error())
	}
	return raw
}

func (f *form) id(name string) (id ident.ID) {
	if id.UnmarshalText([]byte(f.text(name))) != nil {
		f.reject(name, "must be an id")
	}
	return id
}

// choose reads a select of definitions.
func choose[T catalog.Definition](f *form, name string, into *catalog.Ref[T]) {
	*into = catalog.Ref[T]{ID: f.id(name)}
}

// rows reads a list whose rows all use the same names. The key is a field that every row has.
func rows[Row any](f *form, key string, read func(*form) Row) []Row {
	list := make([]Row, len(f.values[key]))
	for i := range list {
		row := form{values: url.Values{}}
		for name, values := range f.values {
			if i < len(values) {
				row.values.Set(name, values[i])
			}
		}
		list[i] = read(&row)
		for _, fault := range row.faults {
			f.faults = append(f.faults, strings.Replace(fault, ":", "["+strconv.Itoa(i)+"]:", 1))
		}
	}
	return list
}
