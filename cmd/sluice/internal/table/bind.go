package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sluice-vault/sluice/internal/data/batch"
	"github.com/sluice-vault/sluice/internal/data/datatype"
	"github.com/sluice-vault/sluice/internal/text/spelling"
)

// binding gives each header of a file to a field, or to none.
type binding struct {
	*opening
	headers []string
	// fields has one for each column of the options, or nil.
	fields     []*field
	conditions []*field
	// strangers are the headers of which the options say nothing.
	strangers []int
}

func (o *opening) bind() error {
	b := &binding{opening: o, headers: o.table.format.headers(), fields: make([]*field, len(o.options.Columns))}
	if len(b.headers) == 0 { // JSON with no object has no keys to find.
		return nil
	}
	if !b.common.spreadsheet && o.names.claimed(b.headers) == 0 && slices.ContainsFunc(b.headers, mentionsEmail.MatchString) {
		return errors.New("its keys hold emails, so they are values and not headers; make a list of objects of it, as jq '[to_entries[] | .value + {email: .key}]' does")
	}
	if err := cmp.Or(b.bindMapped(), b.bindConditions(), b.bindOthers()); err != nil {
		return err
	}
	strangers := b.headersAt(b.strangers)
	if len(strangers) > 0 && (!o.options.OnlyKnown || len(b.bound()) == 0) {
		b.askAboutStrangers()
	} else if len(strangers) > 0 {
		o.notice("Left out: %s.", listed(strangers))
	}
	fields := b.bound()
	for _, f := range fields {
		o.table.Columns = append(o.table.Columns, f.Column)
	}
	o.table.fields = slices.Concat(fields, b.conditions)
	if err := b.bindKey(); len(o.questions.Causes) == 0 {
		return err
	}
	return nil
}

// bound returns the fields of the columns that the file has, in its order.
func (b *binding) bound() []*field {
	fields := slices.DeleteFunc(slices.Clone(b.fields), func(f *field) bool { return f == nil })
	slices.SortStableFunc(fields, func(x, y *field) int { return cmp.Compare(x.from[0], y.from[0]) })
	return fields
}

func (b *binding) headersAt(places []int) (headers []string) {
	for _, at := range places {
		headers = append(headers, b.headers[at])
	}
	return headers
}

// placesOf finds a header that a flag names. In JSON, where objects may spell a key in their own ways, it finds all.
func (b *binding) placesOf(header string) (places []int) {
	var exact []int
	for at, candidate := range b.headers {
		if candidate != "" && fold(candidate) == fold(header) {
			places = append(places, at)
		}
		if candidate == header {
			exact = append(exact, at)
		}
	}
	if exact != nil && b.common.spreadsheet {
		return exact
	}
	return places
}

func (b *binding) require(flag, header string) ([]int, error) {
	switch places := b.placesOf(header); {
	case len(places) == 0:
		return nil, fmt.Errorf("%s: the file has no header %.64q%s", flag, header, cmp.Or(spelling.Hint(header, b.headers), "; it has "+listed(b.headers)))
	case len(places) > 1 && b.common.spreadsheet:
		return nil, fmt.Errorf("%s: the file has the header %.64q twice; rename one", flag, header)
	default:
		return places, nil
	}
}

func (b *binding) bindMapped() error {
	for i, m := range b.options.Map {
		parts := []string{m.Header}
		if b.placesOf(m.Header) == nil {
			parts = strings.Split(m.Header, "+")
		}
		f := &field{Column: b.options.Columns[b.names.mapped[i]], joined: len(parts) > 1}
		for _, part := range parts {
			places, err := b.require("--map", trim(part))
			if err != nil {
				return err
			}
			f.from = append(f.from, places...)
		}
		b.fields[b.names.mapped[i]] = f
	}
	return nil
}

func (b *binding) bindConditions() error {
	for _, c := range b.options.Conditions {
		places, err := b.require(consentFlag(c.Refuses), c.Header)
		if err != nil {
			return err
		}
		if !c.Refuses && speaksOfRefusal(c.Header) {
			return fmt.Errorf("--purpose-if: a yes under %.64q would grant the purpose to those who refused it; pass --purpose-unless in its place", c.Header)
		}
		answer := Column{Name: fmt.Sprintf("%.64q", c.Header), Type: datatype.Native("boolean")}
		b.conditions = append(b.conditions, &field{Column: answer, from: places, style: style{isCondition: true, refuses: c.Refuses}})
	}
	return nil
}

// bindOthers goes by the headers' own spelling. A mapping wins over that, both for its header and for its column.
func (b *binding) bindOthers() error {
	mapped := slices.Clone(b.fields)
	for at, header := range b.headers {
		takes := func(f *field) bool { return f != nil && slices.Contains(f.from, at) }
		column := b.names.find(header)
		switch {
		case column == ignored || slices.ContainsFunc(mapped, takes):
		case header == "" && b.common.spreadsheet:
			b.bindNameless(at)
		case column == unknown || mapped[column] != nil || b.isForeignID(at):
			if !slices.ContainsFunc(b.conditions, takes) {
				b.strangers = append(b.strangers, at)
			}
		case b.fields[column] == nil:
			b.fields[column] = &field{Column: b.options.Columns[column], from: []int{at}}
		case b.common.spreadsheet:
			return fmt.Errorf("%stwo headers name the column %s; choose one with --map, or rename the other", b.headerPlace(), b.options.Columns[column].Name)
		default:
			b.fields[column].from = append(b.fields[column].from, at)
		}
	}
	return nil
}

// bindNameless tells a column that has no header, such as a row number, from the spill of an unquoted delimiter.
func (b *binding) bindNameless(at int) {
	if hasNamedAfter := countFilled(b.headers[at:]) > 0; hasNamedAfter && 2*b.survey.of(at).filled > b.survey.rows {
		b.strangers = append(b.strangers, at)
	} else {
		b.table.nameless = append(b.table.nameless, at)
	}
}

// isForeignID is true of another system's ids, which cannot be ours.
func (b *binding) isForeignID(at int) bool {
	column := b.names.find(b.headers[at])
	return column >= 0 && b.options.Columns[column].Name == batch.IDColumn && b.survey.of(at).filled > 0 && !b.survey.of(at).hasUUID
}

func (b *binding) headerPlace() string {
	if g, isGrid := b.table.format.(*grid); isGrid && g.header.line > 0 {
		return fmt.Sprintf("line %d: ", g.header.line)
	}
	return ""
}

// bindKey takes the name of a column, or else the header that fills one.
func (b *binding) bindKey() error {
	key := b.options.Key
	if key == "" {
		return nil
	}
	var found *field
	column, places := b.names.find(key), b.placesOf(key)
	if column >= 0 {
		found = b.fields[column]
	}
	for _, f := range b.bound() {
		if found == nil && !f.joined && slices.Contains(places, f.from[0]) {
			found = f
		}
	}
	switch {
	case found != nil:
		found.style.isKey, b.table.Key = true, found.Name
		return nil
	case len(places) > 0:
		return fmt.Errorf("--key: the header %.64q is left out; give it a column with --map", key)
	case column == unknown:
		return fmt.Errorf("--key: %q is neither id nor a column of the mutator%s", key, spelling.Hint(key, b.names.all()))
	default:
		return fmt.Errorf("--key: the file has no column %q", key)
	}
}
